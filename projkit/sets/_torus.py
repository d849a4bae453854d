"""Offsets between points on a torus, and the least push that makes one long enough."""

from typing import Any, NamedTuple, Self

import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import Constraint
from projkit._model.constraints.slack import ROUNDING
from projkit.sets._base import require

SMALLEST_TURN = 1e-15  # A component of 0 counts as this, so that it can be stretched too.


class Torus(NamedTuple):
    """A box whose opposite faces are one. A component in units of its period is in *turns*."""

    periods: Array

    @classmethod
    def of(cls, owner: Constraint, period: Any, dimensions: int) -> Self:
        shape = np.shape(period)
        need = f"one period, or one for each of its {dimensions} coordinates, not {shape}"
        require(owner, shape in {(), (1,), (dimensions,)}, need)
        periods = np.broadcast_to(period, dimensions)
        require(owner, ((periods > 0) & (periods < np.inf)).all(), "finite periods above 0")
        return cls(periods)

    def check_distance(self, owner: Constraint, distance: float) -> None:
        for most, reason in (
            (np.linalg.norm(self.periods) / 2, "no two points of this torus are further apart"),
            (self.periods.min(), "every point is that near to an image of itself"),
        ):
            need = f"a distance of at most {most:.12g}, not {distance:.12g}, since {reason}"
            require(owner, distance <= most * (1 + ROUNDING), need)

    def shortest(self, offsets: Array) -> Array:
        return np.asarray(offsets - self.periods * np.rint(offsets / self.periods))

    def constants(self, distance: Array) -> tuple[Array, Array, Array, Array]:
        """Return rows of the squared distance, and the periods' squares, values and inverses.

        The squares are relative to the longest period's, which keeps them within single precision.
        """
        periods, longest = self.periods[None], self.periods.max()
        return (distance / longest) ** 2, (periods / longest) ** 2, periods, 1 / periods

    def push(self, offsets: Array, distance: Array) -> Array:
        """Return the least change to each row of offsets that leaves every image at the distance.

        No component gains by going past half a turn. So all are stretched by one factor, and those
        that reach half a turn stop there. That is the nearest point, as the problem is convex in
        the components' squares. Each round finds the factor as if no more of them would stop, so it
        only grows, and it is right once no more do.
        """
        shortest, push = self.shortest(offsets), np.zeros_like(offsets)
        goals, squares, periods, inverses = self.constants(distance)
        near = np.linalg.norm(shortest, axis=1) < distance[:, 0]  # In a packing, few are.
        goal, turns = np.broadcast_to(goals, (len(near), 1))[near], shortest[near] * inverses
        sizes = np.maximum(np.abs(turns), SMALLEST_TURN)
        stretch = np.ones((len(sizes), 1))
        for _ in self.periods:
            is_free = stretch * sizes < 0.5
            free = np.sum(squares * sizes**2 * is_free, axis=1, keepdims=True)
            rest = goal - np.sum(squares * ~is_free, axis=1, keepdims=True) / 4
            wanted = np.sqrt(np.maximum(rest, 0) / np.where(free > 0, free, np.inf))
            if not (wanted > stretch).any():
                break
            stretch = np.maximum(stretch, wanted)
        growth = periods * (np.minimum(stretch * sizes, 0.5) - sizes)
        push[near] = np.where(turns < 0, -growth, growth)
        return push
