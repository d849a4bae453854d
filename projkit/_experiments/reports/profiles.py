"""The arithmetic of comparing schemes over many instances.

A table of *costs* has a row for each instance and a column for each scheme, with infinity where a
scheme solved nothing. Instances differ too much for costs to be pooled, so each is first divided by
the least in its row. E. Dolan and J. Moré's performance profile is the distribution of those
ratios.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from projkit._base.types import Array
from projkit._experiments.trials.permutation_test import SHUFFLES

_LEAST_WORK = 1e-9  # Stands for none, which has no logarithm.


class Growth(NamedTuple):
    """A fit of work against size: ``scale * rate ** size``, or else ``scale * size ** rate``."""

    is_exponential: bool
    rate: float
    scale: float

    def at(self, size: Array) -> Array:
        return np.asarray(
            self.scale * (self.rate**size if self.is_exponential else size**self.rate)
        )

    def __str__(self) -> str:
        return f"{self.rate:.4g}^size" if self.is_exponential else f"size^{self.rate:.2g}"


def ratios(costs: Array) -> Array:
    """Return each cost over the least for its instance."""
    least = costs.min(axis=1, keepdims=True)
    is_solved = np.isfinite(costs)
    quotients = np.divide(costs, least, np.full(costs.shape, np.inf), where=is_solved & (least > 0))
    return np.where(is_solved & (costs == least), 1.0, quotients)


def mean_ratios(work: Array, solved: Array) -> Array:
    """Return each scheme's geometric mean ratio over the instances that any solved, or NaN.

    The tables have the work of all the trials, and how many were solved.
    """
    logs = _log_costs(work, solved)[solved.any(axis=1)]
    if not logs.size:
        return np.full(work.shape[1], np.nan)
    return np.asarray(np.exp((logs - logs.min(axis=1, keepdims=True)).mean(axis=0)))


def _log_costs(work: Array, solved: Array) -> Array:
    """Return the logarithm of the work per solution, with the schemes along the last axis.

    A scheme that solved nothing is charged all its work for one solution, the least that its first
    could have cost. So that giving up early does not pay, that is at least any solver's whole work.
    """
    most = np.where(solved > 0, work, 0).max(axis=-1, keepdims=True)
    costs = np.where(solved > 0, work / np.maximum(solved, 1), np.maximum(work, most))
    return np.asarray(np.log(np.maximum(costs, _LEAST_WORK)))


class Duel(NamedTuple):
    """Two schemes on one instance. The arrays have a row for each seed, and a column for each.

    It ``is_exact`` if no trial owes anything to chance.
    """

    work: Array
    solved: Array
    is_exact: bool


def chance_of_lead(duels: Iterable[Duel]) -> float:
    """Return the chance that one of two equal schemes leads by as much, in the mean ratio.

    If they are equal, either could as well have had the other's trial with any seed. So the trials
    of each seed are exchanged at random, many times. Each stays with its own instance.
    """
    rng, lead, shuffled = np.random.default_rng(0), 0.0, np.zeros(SHUFFLES)
    for duel in duels:
        if not duel.solved.any():
            continue
        trials = np.stack([duel.work, duel.solved]).astype(float)
        sums = trials.sum(axis=1)
        lead += np.diff(_log_costs(*sums)).item()
        if not duel.is_exact:
            exchanged = rng.random((SHUFFLES, len(duel.work))) < 0.5
            dealt = sums[:, None] + exchanged @ (trials[..., ::-1] - trials)
            shuffled += np.diff(_log_costs(*dealt))[:, 0]
    return float(np.mean(np.abs(shuffled) >= abs(lead) - 1e-9))  # Rounding must not break ties.


def growth(sizes: Array, work: Array, solved: Array) -> Growth | None:
    """Return a fit of one scheme's work per solution, or None if it solved under two sizes.

    An unsolved instance needs more than the work that it had. So it counts too, with that work,
    wherever the fit would otherwise promise a solution for less.
    """
    costs, is_usable = work / np.maximum(solved, 1), (work > 0) & (sizes > 0)
    kept = is_usable & (solved > 0)
    if np.unique(sizes[kept]).size < 2:
        return None
    while True:
        fit = _closer_law(sizes[kept], costs[kept])
        with np.errstate(all="ignore"):  # A steep law can overflow far from the sizes that it fits.
            is_flattered = is_usable & ~kept & (fit.at(sizes) < costs)
        if not is_flattered.any():
            return fit
        kept |= is_flattered


def _closer_law(sizes: Array, costs: Array) -> Growth:
    logs, fits = np.log(costs), []
    for is_exponential, axis in (False, np.log(sizes)), (True, sizes):
        slope, height = np.polyfit(axis, logs, 1)
        misfit = round(float(np.square(slope * axis + height - logs).sum()), 9)
        rate = np.exp(slope) if is_exponential else slope
        fits.append((misfit, Growth(is_exponential, float(rate), float(np.exp(height)))))
    return min(fits)[1]
