"""The arithmetic of comparing schemes over many instances.

A table of *costs* has a row for each instance and a column for each scheme, with infinity where a
scheme solved nothing. Instances differ too much for costs to be pooled, so each is first divided by
the least in its row. E. Dolan and J. Moré's performance profile is the distribution of those
ratios.
"""

from typing import NamedTuple

import numpy as np

from projkit._base.types import Array

FAILURE = 100.0
"""The ratio that a failure counts as in a mean. No success counts as more."""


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
    """Each cost over the least for its instance."""
    least = costs.min(axis=1, keepdims=True)
    is_solved = np.isfinite(costs)
    quotients = np.divide(costs, least, np.full(costs.shape, np.inf), where=is_solved & (least > 0))
    return np.where(is_solved & (costs == least), 1.0, quotients)


def mean_ratios(costs: Array) -> Array:
    """Each scheme's geometric mean ratio, over the instances that any scheme solved."""
    counted = ratios(costs)[np.isfinite(costs).any(axis=1)].clip(max=FAILURE)
    return np.asarray(
        np.exp(np.log(counted).mean(axis=0)) if counted.size else np.full(costs.shape[1], FAILURE)
    )


def sign_test(one: Array, other: Array) -> tuple[int, int, float]:
    """On how many instances each scheme costs less, and the chance of so uneven a split."""
    from scipy import stats

    wins, losses = int((one < other).sum()), int((other < one).sum())
    return (
        wins,
        losses,
        float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0,
    )


def growth(sizes: Array, costs: Array) -> Growth | None:
    """The closer of the two laws, on the instances that were solved, if those have two sizes."""
    kept = np.isfinite(costs) & (costs > 0) & (sizes > 0)
    if np.unique(sizes[kept]).size < 2:
        return None
    logs, fits = np.log(costs[kept]), []
    for is_exponential, axis in (False, np.log(sizes[kept])), (True, sizes[kept]):
        slope, height = np.polyfit(axis, logs, 1)
        misfit = round(float(np.square(slope * axis + height - logs).sum()), 9)
        rate = np.exp(slope) if is_exponential else slope
        fits.append((misfit, Growth(is_exponential, float(rate), float(np.exp(height)))))
    return min(fits)[1]
