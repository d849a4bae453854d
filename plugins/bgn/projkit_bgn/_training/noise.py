"""Allowances for noise, and the relaxed data constraints that go with them."""

import math

import attrs
import numpy as np

import projkit as pk

amount = attrs.converters.optional(pk.Amount)


def count(text: str | None, whole: int) -> int:
    """Return how many out of ``whole`` an option stands for."""
    return 0 if text is None else pk.Amount(text).of(whole)


@attrs.frozen
class Allowance:
    """How many bits may be wrong in all, and how many items may be set aside."""

    bits: int = 0
    items: int = 0

    def share(self, fraction: float) -> "Allowance":
        """Return the allowance of a batch that holds this fraction of the items."""
        return Allowance(math.ceil(self.bits * fraction), math.ceil(self.items * fraction))

    def covers(self, errors: pk.Array) -> bool:
        """Return whether items with these numbers of wrong bits are a fit."""
        return bool(np.count_nonzero(errors) <= self.items or errors.sum() <= self.bits)

    def project(self, both: pk.Array, weights: pk.Array) -> pk.Array:
        """Return the nearest outputs that differ from the targets by no more than this allowance.

        ``both`` holds the outputs and then the targets, each with a column for each item. Exempt
        items and unknown targets (−1) leave their outputs free.
        """
        outputs, targets = both
        weight = weights[0] * (targets >= 0)
        nearest = np.where(targets < 0, outputs, targets)
        if self.items:
            exempt = _largest((weight * (outputs - targets) ** 2).sum(axis=0), self.items)
            nearest[:, exempt] = outputs[:, exempt]
        elif self.bits:
            flat = outputs.ravel(), weight.ravel(), nearest.ravel()
            nearest = pk.sets.Flips.nearest(*flat, self.bits).reshape(outputs.shape)
        return np.stack([nearest, targets])


def _largest(gains: pk.Array, most: int) -> pk.Array:
    """Return where the largest positive gains are."""
    positive = np.flatnonzero(gains > 0)
    if len(positive) <= most:
        return positive
    return positive[np.argpartition(-gains[positive], most)[:most]]


def flipping(data: pk.Array, weights: pk.Array) -> pk.Array:
    """Return the nearest outputs that differ from the targets in no more bits than the budget.

    ``data`` holds those three in turn. A target of −1 leaves its output free. The bits that gain
    most by it are flipped. This is compiled, which `projkit.sets.Flips.nearest` cannot be.
    """
    size, budget = len(data) // 2, int(data[-1])
    nearest, gains = data.copy(), np.zeros(size)
    for bit in range(size):
        if data[size + bit] >= 0:
            nearest[bit] = data[size + bit]
            gains[bit] = weights[bit] * (2 * data[bit] - 1) * (1 - 2 * data[size + bit])
    positive = gains[gains > 0]
    spare = len(positive) - budget - 1
    least = np.partition(positive, spare)[spare] if spare >= 0 else 0.0
    ties = budget - (positive > least).sum() if least > 0 else 0
    for bit in range(size):
        if gains[bit] > least or (gains[bit] == least and ties > 0):
            ties -= gains[bit] == least
            nearest[bit] = 1 - nearest[bit]
    return nearest
