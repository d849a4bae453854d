"""The compiled loop.

Let y be the point that is projected on A, and p its projection. Every linear iterator comes to

    u  = keep·y + move·p                      for each replica
    v′ = average(back·y + out·p) + echo·v     for each variable
    y′ = u + (new·v′ + old·v)                 for each replica, from its variable

where v is the concur estimate. The last line is put off until the next sweep reaches the tile, so
an iteration reads and writes the state once, and does the rest of its work in the first-level cache.
"""

from typing import Any, NamedTuple

import numpy as np

from projkit._compile.cache import compiled, inline
from projkit._compile.simd import (
    WIDTH,
    Lanes,
    Tile,
    call_kernel,
    full,
    load,
    mask_from,
    maximum,
    tile_at,
    total,
    where,
)
from projkit._constraint import PINNED
from projkit._engine import base
from projkit._engine.tiling import Layout, Runs
from projkit._types import Array

FORMULA = ("keep", "move", "back", "out", "echo", "new", "old")

CONTROL = np.dtype(
    [(name, np.float64) for name in (*FORMULA, "adapt", "tolerance", "gap")]
    + [(name, np.int64) for name in ("swapped", "instances", "age", "credit", "price", "allowance")]
)

stride = inline(base.stride)


class Work(NamedTuple):
    """The arrays that a search changes. Those that :class:`Runs` read have a row of padding."""

    control: Array
    kernels: Array  # for each constraint: the addresses of its kernel and of its constants
    state: Array  # u
    nearest: Array  # p; kept for every tile only when the iteration is observed
    metric: Array
    emphasis: Array  # each instance's adaptive weight, or 0 in a lane that only fills its tile
    residual: Array  # each instance's squared gap
    tally: Array
    squares: Array  # the squared gap of each slot of each band
    outbox: Array  # weighted values on their way to the average (padded)
    estimate: Array  # v (padded)
    previous: Array  # v one iteration ago (padded)
    shift: Array  # new·v′ + old·v (padded)
    inverse: Array  # 1 / the weight of the replicas of each variable, or 0 if it is known
    key: Array  # positions of the variables that decide the answer
    seen: Array  # hashes of their rounded values, for the candidates already tried


@inline
def collect(runs: Runs, row: int, source: Array) -> Lanes:
    """One row of a sparse map."""
    lanes, i = full(source, 0), np.uint64(runs.start[np.uint64(row)])
    while True:
        lanes = where(mask_from(runs.mask[i]), lanes + load(source, runs.source[i]), lanes)
        if runs.last[i]:
            return lanes
        i += np.uint64(1)


@inline
def slot_at(layout: Layout, index: int) -> Any:
    return layout.slots[np.uint64(index)]


@inline
def of_variable(layout: Layout, index: int, values: Array) -> Any:
    """The entry of a padded array for the variable of a shared slot."""
    return values[np.uint64(layout.variables[np.uint64(index)] + WIDTH)]


@inline
def metric_of(layout: Layout, work: Work, tile: int, slots: int) -> Tile:
    return tile_at(work.metric, layout.metric_row[np.uint64(tile)], slots)


@compiled
def sweep(layout: Layout, work: Work, first: int, last: int, observed: bool) -> None:
    """Finish the last iteration, project on A, and post the reflections, for some bands."""
    control = work.control[0]
    keep, move = full(work.state, control.keep), full(work.state, control.move)
    back, out = full(work.state, control.back), full(work.state, control.out)
    emphasis = tile_at(work.emphasis, 0, 0)
    for band in layout.bands[first:last]:
        slots, shared, linked, order = band.slots, band.shared, band.linked, band.order
        code, constants = work.kernels[band.block, 0], work.kernels[band.block, 1]
        sums = tile_at(work.tally, band.tally, slots)
        for t in range(band.tiles):
            row, link = band.row + t * slots, band.link + t * linked
            y = tile_at(work.state, row, slots)
            p = tile_at(work.nearest, row if observed else band.row, slots)
            weights = metric_of(layout, work, band.tile + t, slots)
            outbox = tile_at(work.outbox, 1 + link, linked)

            for i in range(shared):
                y[slot_at(layout, order + i)] += of_variable(layout, order + i, work.shift)
            for i in range(linked):
                y[slot_at(layout, order + shared + i)] += collect(
                    layout.gather, link + i, work.shift
                )
            for i in range(linked - band.held, linked):
                s = slot_at(layout, order + shared + i)
                known = collect(layout.gather, link + i, work.estimate)
                y[s] = where(weights[s] < PINNED, y[s], known)

            call_kernel(code, y, weights, p, constants)

            g = emphasis[band.tile + t]
            g_back, g_out = g * back, g * out
            for i in range(shared):
                s = slot_at(layout, order + i)
                point, near = y[s], p[s]
                sums[i] = sums[i] + g_back * point + g_out * near
                y[s] = keep * point + move * near
            for i in range(linked):
                s = slot_at(layout, order + shared + i)
                point, near = y[s], p[s]
                outbox[i] = weights[s] * (g_back * point + g_out * near)
                y[s] = keep * point + move * near

        weights = metric_of(layout, work, band.tile, slots)
        for i in range(shared):
            weighted = weights[slot_at(layout, order + i)] * sums[i]
            work.outbox[np.uint64(WIDTH + band.total + i)] = total(weighted)
            sums[i] = 0


@compiled
def concur(layout: Layout, work: Work, first: int, last: int) -> None:
    """Average the outbox into some rows of variables."""
    control = work.control[0]
    echo, new, old = control.echo, control.new, control.old
    estimate, previous = tile_at(work.estimate, 1, 0), tile_at(work.previous, 1, 0)
    shift, inverse = tile_at(work.shift, 1, 0), tile_at(work.inverse, 0, 0)
    for row in range(first, last):
        before, share = estimate[row], inverse[row]
        average = collect(layout.scatter, row, work.outbox) * share + echo * before
        after = where(share > 0, average, before)
        previous[row], estimate[row] = before, after
        shift[row] = new * after + old * before


@compiled
def measure(layout: Layout, work: Work, first: int, last: int) -> None:
    """After an observed iteration, find the squared gap of each instance and slot of some bands."""
    on_b = work.previous if work.control[0].swapped else work.estimate
    emphasis, residuals = tile_at(work.emphasis, 0, 0), tile_at(work.residual, 0, 0)
    for band in layout.bands[first:last]:
        slots, shared, linked, order = band.slots, band.shared, band.linked, band.order
        sums = tile_at(work.tally, band.tally, slots)
        for t in range(band.tiles):
            p = tile_at(work.nearest, band.row + t * slots, slots)
            weights = metric_of(layout, work, band.tile + t, slots)
            real = emphasis[band.tile + t] > 0
            residual = full(p, 0)
            for i in range(shared + linked):
                s = slot_at(layout, order + i)
                if i < shared:
                    concurred = full(p, of_variable(layout, order + i, on_b))
                else:
                    link = band.link + t * linked + i - shared
                    concurred = collect(layout.gather, link, on_b)
                gap = where(real & (weights[s] < PINNED), concurred - p[s], 0)
                sums[s] += gap * gap
                residual += weights[s] * gap * gap
            residuals[band.tile + t] = residual
        for s in range(slots):
            work.squares[band.tally + s] = total(sums[s])
            sums[s] = 0


@compiled
def weigh(layout: Layout, work: Work) -> None:
    """Add up the weights of each variable's replicas, after they have changed."""
    emphasis = tile_at(work.emphasis, 0, 0)
    for band in layout.bands:
        slots, shared, linked, order = band.slots, band.shared, band.linked, band.order
        mass = full(emphasis, 0)
        for t in range(band.tiles):
            weights = metric_of(layout, work, band.tile + t, slots)
            outbox = tile_at(work.outbox, 1 + band.link + t * linked, linked)
            mass += emphasis[band.tile + t]
            for i in range(linked):
                outbox[i] = weights[slot_at(layout, order + shared + i)] * emphasis[band.tile + t]
        weights = metric_of(layout, work, band.tile, slots)
        for i in range(shared):
            weighted = weights[slot_at(layout, order + i)] * mass
            work.outbox[WIDTH + band.total + i] = total(weighted)
    inverse = tile_at(work.inverse, 0, 0)
    for row in range(work.inverse.size // WIDTH):
        mass = collect(layout.scatter, row, work.outbox)
        inverse[row] = where(mass > 0, 1 / mass, 0)


@inline
def is_new_candidate(work: Work) -> bool:
    """Whether the rounded key has not been tried. Without a key, any estimate counts as new."""
    if work.key.size == 0:
        return True
    code = np.uint64(0xCBF29CE484222325)
    for position in work.key:
        rounded = np.int64(np.floor(work.estimate[position + WIDTH] + 0.5))
        code = (code ^ np.uint64(rounded)) * np.uint64(0x9E3779B97F4A7C15)
    place = (code >> np.uint64(40)) % np.uint64(work.seen.size)
    is_new: bool = work.seen[place] != code
    work.seen[place] = code
    return is_new


@compiled
def judge(layout: Layout, work: Work) -> bool:
    """Finish an observation: find the gap, adapt the weights, and say whether to check now."""
    control = work.control[0]
    emphasis, residuals = tile_at(work.emphasis, 0, 0), tile_at(work.residual, 0, 0)
    tiles = work.residual.size // WIDTH
    lanes = full(residuals, 0)
    for t in range(tiles):
        lanes += residuals[t]
    mean = total(lanes) / control.instances
    control.gap = np.sqrt(mean)
    if control.adapt > 0 and mean > 0:
        rate = 1 - (1 - control.adapt) ** np.float64(stride(control.age))
        for t in range(tiles):
            g = emphasis[t]
            adapted = maximum(g + rate * (residuals[t] / mean - g), base.LEAST_EMPHASIS)
            emphasis[t] = where(g > 0, adapted, 0)
        weigh(layout, work)
    if not control.tolerance <= control.gap < np.inf:
        return True
    # Iterations earn credit and checks spend it, which bounds the share of time that checks take.
    control.credit = min(control.credit + stride(control.age), control.allowance)
    if control.credit >= control.price and is_new_candidate(work):
        control.credit -= control.price
        return True
    return False


@compiled
def advance(layout: Layout, work: Work, limit: int) -> bool:
    """Do up to ``limit`` iterations. Return True, early, if the estimates merit a check."""
    control = work.control[0]
    # Typed as plain integers: numba would compile each function again for a literal 0.
    none, bands, rows = np.int64(0), layout.bands.size, work.inverse.size // WIDTH
    for _ in range(limit):
        control.age += 1
        observed = control.age & (stride(control.age) - 1) == 0
        sweep(layout, work, none, bands, observed)
        concur(layout, work, none, rows)
        if observed:
            measure(layout, work, none, bands)
            if judge(layout, work):
                return True
    return False
