"""The standard convex sets that are not just linear equations or bounds."""

from functools import cached_property

import attrs
import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import PINNED, Kernel
from projkit._model.constraints.slack import allowance, slack_field
from projkit.sets._base import (
    Along,
    is_length,
    kernel_of,
    mobility,
    number_or_each,
    require,
    require_even,
)
from projkit.sets._continuous.quadric import BISECTIONS, Round


def _squares(x: Array) -> Array:
    """Return each row's squared length, as a column."""
    return np.asarray(np.einsum("ij,ij->i", x.conj(), x).real)[:, None]


def _split_by_pins(x: Array, weights: Array) -> tuple[Array, Array | float]:
    """Return the rows with 0 for their pinned entries, and the squared length of those."""
    if weights.max(initial=0) < PINNED:
        return x, 0.0
    free = np.where(weights < PINNED, x, 0)
    return free, _squares(x - free)


def _shortening(length: Array, wanted: Array) -> Array:
    """Return the share of ``length`` to take off, so that it is at most ``wanted``."""
    return np.asarray(np.maximum(length - wanted, 0) / np.where(length > 0, length, 1))


@attrs.frozen(eq=False)
class Ball(Round):
    """‖x − center‖ ≤ radius. Refuses uneven weights."""

    _padding = 0

    def check_metric(self, weights: Array) -> None:
        require_even(self, weights)

    def project(self, x: Array, weights: Array) -> Array:
        # The free entries lie in a smaller ball, of the radius that the pinned ones leave.
        free, held = _split_by_pins(x - self._center, weights)
        radius = np.sqrt(np.maximum(self._radius**2 - held, 0))
        return np.asarray(x - _shortening(np.sqrt(_squares(free)), radius) * free)

    def contains(self, x: Array) -> Array:
        lengths, radius = np.linalg.norm(x - self._center, axis=1), self._radius[:, 0]
        return np.asarray(lengths <= radius + self._allowance())

    def kernel(self) -> Kernel:
        from projkit.sets._kernels.convex import ball

        return kernel_of(ball, self._radius, self._for_kernel(self._center))


@attrs.frozen(eq=False)
class Simplex(Along):
    """x ≥ 0, and its sum is ``total``."""

    total: float | Array = attrs.field(default=1.0, converter=number_or_each)
    slack: float = slack_field()

    per_instance = ("total",)
    _padding = 0

    def _check(self) -> None:
        require(self, is_length(self._total), "a finite total of 0 or more")

    @cached_property
    def _total(self) -> Array:
        return self._column("total", self.total)

    def project(self, x: Array, weights: Array) -> Array:
        # The nearest point is max(x − level / weights, 0), and its positive entries are those with
        # the largest x · weights. Any other choice of them needs a lower level to reach the total.
        is_free, give = weights < PINNED, mobility(weights)
        free = np.where(is_free, x, 0)
        total = self._total - (x - free).sum(axis=1, keepdims=True)
        order = np.arange(len(x))[:, None], np.where(is_free, -x * weights, np.inf).argsort(axis=1)
        gives = give[order].cumsum(axis=1)
        levels = (free[order].cumsum(axis=1) - total) / np.where(gives > 0, gives, 1)
        return np.where(is_free, np.maximum(x - levels.max(axis=1, keepdims=True) * give, 0), x)

    def contains(self, x: Array) -> Array:
        slack = allowance(self.slack, np.abs(x).sum(axis=1), size=self._total[:, 0])
        adds_up = np.abs(x.sum(axis=1) - self._total[:, 0]) <= slack
        return np.asarray(adds_up & (x.min(axis=1) >= -slack))

    def kernel(self) -> Kernel:
        from projkit.sets._kernels.convex import simplex

        return kernel_of(simplex, self._total)


@attrs.frozen(eq=False)
class Cone(Along):
    """‖x[:-1]‖ ≤ x[-1], the second-order cone. Refuses uneven weights."""

    slack: float = slack_field()

    def check_metric(self, weights: Array) -> None:
        require_even(self, weights)

    def project(self, x: Array, weights: Array) -> Array:
        # The free entries keep their direction, so only their length and the height are sought.
        (free, held), height = _split_by_pins(x[:, :-1], weights[:, :-1]), x[:, -1:]
        length, is_fixed = np.sqrt(_squares(free)), weights[:, -1:] >= PINNED
        wanted = np.maximum(length + height, 0) / 2
        if np.any(held):
            wanted = _on_hyperbola(length, height, held)
        wanted = np.where(is_fixed, np.sqrt(np.maximum(height**2 - held, 0)), wanted)
        wanted = np.where(np.sqrt(length**2 + held) <= height, length, np.minimum(wanted, length))
        raised = np.where(is_fixed, height, np.maximum(height, np.sqrt(wanted**2 + held)))
        return np.hstack([x[:, :-1] - _shortening(length, wanted) * free, raised])

    def contains(self, x: Array) -> Array:
        slack = allowance(self.slack, np.linalg.norm(x, axis=1))
        return np.asarray(np.linalg.norm(x[:, :-1], axis=1) <= x[:, -1] + slack)

    def kernel(self) -> Kernel:
        from projkit.sets._kernels.convex import cone

        return Kernel(cone(BISECTIONS))


def _on_hyperbola(length: Array, height: Array, held: Array | float) -> Array:
    """Return the r of the point (r, √(r² + held)) nearest to (length, height), which lies below it.

    The slope of the squared distance changes sign once between 0 and ``length``.
    """
    short, step = np.zeros_like(length), length
    for _ in range(BISECTIONS):
        step = step / 2
        trial = short + step
        is_falling = (2 * trial - length) * np.sqrt(trial**2 + held) < height * trial
        short = np.where(is_falling, trial, short)
    return short
