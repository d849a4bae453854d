"""Kernels for the continuous sets. Each follows its set's ``project``."""

from collections.abc import Callable
from functools import cache

from projkit._base.types import Array
from projkit._model.constraints.constraint import PINNED
from projkit.lanes import (
    Lanes,
    Tile,
    anywhere,
    full,
    inline,
    maximum,
    minimum,
    rint,
    scratch,
    sqrt,
    where,
)
from projkit.sets._torus import SMALLEST_TURN


@inline
def direction(component: Lanes, length: Lanes, slot: int) -> Lanes:
    """Return one component of a unit vector. That of a zero vector is the first axis."""
    return where(length > 1e-15, component / length, 1 if slot == 0 else 0)


@inline
def mobility(weights: Tile, slot: int) -> Lanes:
    return where(weights[slot] < PINNED, 1 / weights[slot], 0)


def box(x: Tile, weights: Tile, out: Tile, bounds: Array) -> None:
    """The constants are the lower bounds, and then the upper ones."""
    for slot in range(len(x)):
        out[slot] = minimum(maximum(x[slot], bounds[slot]), bounds[len(x) + slot])


def plane(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
    """The constants are the offset, the least excess to remove (0 or −∞), and the normal."""
    excess, give = full(x, -constants[0]), full(x, 0)
    for slot in range(len(x)):
        excess += constants[2 + slot] * x[slot]
        give += mobility(weights, slot) * constants[2 + slot] * constants[2 + slot]
    step = where(give > 0, maximum(excess, constants[1]) / give, 0)
    for slot in range(len(x)):
        out[slot] = x[slot] - step * mobility(weights, slot) * constants[2 + slot]


@cache
def subspace(equations: int) -> Callable[..., None]:
    """The constants are the targets, the matrix, and the matrix that corrects for residuals."""

    def project(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
        slots, residuals = len(x), scratch(x, equations)
        for i in range(equations):
            residuals[i] = -constants[i]
        for slot in range(slots):
            value = x[slot]
            for i in range(equations):
                residuals[i] += constants[equations + i * slots + slot] * value
        for slot in range(slots):
            first, nearest = equations * (1 + slots + slot), x[slot]
            for i in range(equations):
                nearest -= constants[first + i] * residuals[i]
            out[slot] = nearest

    return project


def sphere(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
    """The constants are the radius and the centre."""
    square = full(x, 0)
    for slot in range(len(x)):
        off = x[slot] - constants[1 + slot]
        square += off * off
    for slot in range(len(x)):
        center = constants[1 + slot]
        out[slot] = center + constants[0] * direction(x[slot] - center, sqrt(square), slot)


def circles(x: Tile, weights: Tile, out: Tile, radii: Array) -> None:
    """Each pair of slots is a complex number, and goes to its own radius."""
    for i in range(len(x) // 2):
        real, imaginary = x[2 * i], x[2 * i + 1]
        length = sqrt(real * real + imaginary * imaginary)
        out[2 * i] = radii[i] * direction(real, length, 0)
        out[2 * i + 1] = radii[i] * direction(imaginary, length, 1)


def signs(x: Tile, weights: Tile, out: Tile, radii: Array) -> None:
    for slot in range(len(x)):
        out[slot] = radii[slot] * direction(x[slot], abs(x[slot]), 0)


def apart(x: Tile, weights: Tile, out: Tile, distance: Array) -> None:
    n, square = len(x) // 2, full(x, 0)
    for i in range(n):
        square += (x[i] - x[n + i]) * (x[i] - x[n + i])
    length, share = sqrt(square), weights[n] / (weights[0] + weights[n])
    for i in range(n):
        a, b = x[i], x[n + i]
        push = maximum(distance[0] - length, 0) * direction(a - b, length, i)
        out[i], out[n + i] = a + share * push, b - (1 - share) * push


def apart_on_torus(x: Tile, weights: Tile, out: Tile, constants: Array, turns: Tile) -> None:
    """It follows ``Torus.push``, and the constants are ``Torus.constants``."""
    n, stretch = len(x) // 2, full(x, 1)
    squares, periods, inverses = 1, 1 + n, 1 + 2 * n
    for i in range(n):
        offset = (x[i] - x[n + i]) * constants[inverses + i]
        turns[i] = offset - rint(offset)
    for _ in range(n):
        free, rest = full(x, 0), full(x, 0) + constants[0]
        for i in range(n):
            size = maximum(abs(turns[i]), SMALLEST_TURN)
            is_free = stretch * size < 0.5
            free += where(is_free, constants[squares + i] * size * size, 0)
            rest -= where(is_free, 0, constants[squares + i] * 0.25)
        wanted = where(free > 0, sqrt(maximum(rest, 0) / free), 0)
        if not anywhere(wanted > stretch):
            break
        stretch = maximum(stretch, wanted)
    share = weights[n] / (weights[0] + weights[n])
    for i in range(n):
        size = maximum(abs(turns[i]), SMALLEST_TURN)
        growth = constants[periods + i] * (minimum(stretch * size, 0.5) - size)
        push = where(turns[i] < 0, -growth, growth)
        out[i], out[n + i] = x[i] + share * push, x[n + i] - (1 - share) * push


@cache
def bilinear(bisections: int) -> Callable[..., None]:
    """The constants are c and its sign."""

    def project(x: Tile, weights: Tile, out: Tile, constants: Array) -> None:
        n, p, q = len(x) // 2, full(x, 0), full(x, 0)
        w_scale, x_scale = sqrt(weights[0]), sqrt(weights[n]) * constants[1]
        for i in range(n):
            u, v = x[i] * w_scale, x[n + i] * x_scale
            p, q = p + (u + v) * (u + v), q + (u - v) * (u - v)
        p, q, level = sqrt(p), sqrt(q), 4 * constants[0] * w_scale * x_scale
        short, step = full(x, 0), (p + q) / 2
        for _ in range(bisections):
            step *= 0.5
            trial = short + step
            short = where((2 * trial - q) * sqrt(level + trial * trial) < p * trial, trial, short)
        long = sqrt(level + short * short)
        for i in range(n):
            u, v = x[i] * w_scale, x[n + i] * x_scale
            plus, minus = long * direction(u + v, p, i), short * direction(u - v, q, i)
            out[i], out[n + i] = (plus + minus) / (2 * w_scale), (plus - minus) / (2 * x_scale)

    return project
