"""The two-mask gate of the paper's appendix."""

import itertools

import attrs
import numpy as np

import projkit as pk


@attrs.frozen(eq=False)
class Gate(pk.Constraint):
    """All slots are bits, and ``y = 1`` exactly when w₁·x₁ ≥ b₁ and w₂·x₂ ≤ b₂."""

    x1: pk.Port
    w1: pk.Port
    x2: pk.Port
    w2: pk.Port
    y: pk.Port
    bounds: tuple[int, int]

    discrete = True

    @property
    def _area(self) -> int:
        return int(self.x1.refs.shape[-1])

    def project(self, x: pk.Array, weights: pk.Array) -> pk.Array:
        # What a 1 costs more than a 0, in each slot.
        x1, w1, x2, w2, y = np.split(weights * (1 - 2 * x), self._area * np.arange(1, 5), axis=1)
        lower, upper = _Count(x1, w1, self.bounds[0]), _Count(x2, w2, self.bounds[1] + 1)
        alive = np.maximum(y, 0) + lower.reach + upper.miss
        dead = np.maximum(-y, 0) + np.minimum(lower.miss, upper.reach)
        lives = alive < dead
        starves = ~lives & (lower.miss <= upper.reach)
        crowded = ~lives & ~starves
        bits = [*lower.bits(lives, starves), *upper.bits(crowded, lives), lives]
        return np.hstack(bits, dtype=float)

    def contains(self, x: pk.Array) -> pk.Array:
        x1, w1, x2, w2, y = np.split(x, self._area * np.arange(1, 5), axis=1)
        lower, upper = (x1 * w1).sum(axis=1), (x2 * w2).sum(axis=1)
        alive = (lower >= self.bounds[0]) & (upper <= self.bounds[1])
        return np.asarray(np.isin(x, (0, 1)).all(axis=1) & (y[:, 0] == alive))

    def members(self) -> pk.Array | None:
        if self._area > 4:
            return None
        points = np.array(list(itertools.product((0.0, 1.0), repeat=4 * self._area + 1)))
        return points[self.contains(points)]

    def kernel(self) -> pk.Kernel:
        from projkit_life._kernel import gate

        return pk.Kernel(gate(self._area, *self.bounds))


class _Count:
    """The cheapest ways for w·x to reach a threshold and to miss it, beyond plain rounding."""

    def __init__(self, x: pk.Array, w: pk.Array, threshold: int) -> None:
        self._x, self._w, self._threshold = x, w, threshold
        # What the product 1 costs more than the product 0, on each edge.
        self._extra = np.maximum(x, w) + np.maximum(np.minimum(x, w), 0)
        self.reach = self._cost(self._cheapest(threshold) | (self._extra < 0))
        self.miss = self._cost(self._cheapest(threshold - 1) & (self._extra < 0))
        self.reach[:] += np.inf if threshold > x.shape[1] else 0
        self.miss[:] += np.inf if threshold == 0 else 0

    def _cheapest(self, count: int) -> pk.Array:
        chosen = np.full(self._extra.shape, count >= self._extra.shape[1])
        if 0 < count < self._extra.shape[1]:
            edges = np.argpartition(self._extra, count, axis=1)[:, :count]
            np.put_along_axis(chosen, edges, True, axis=1)
        return chosen

    def _cost(self, on: pk.Array) -> pk.Array:
        changed = on != (self._extra < 0)
        return np.asarray((np.abs(self._extra) * changed).sum(axis=1, keepdims=True))

    def bits(self, reach: pk.Array, miss: pk.Array) -> tuple[pk.Array, pk.Array]:
        """Return the nearest x and w. Some rows must ``reach`` the threshold, or ``miss`` it."""
        on = (self._extra < 0) | (reach & self._cheapest(self._threshold))
        on &= ~miss | self._cheapest(self._threshold - 1)
        x, w = self._x, self._w
        return on | ((x < 0) & (x <= w)), on | ((w < 0) & (w < x))
