"""What can be said of run lengths that are roughly exponential, and often cut off."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

# The spread is taken to be exponential until about this many successes say otherwise.
PRIOR_SUCCESSES = 8


@attrs.frozen
class Rate:
    """Work per success: all the work, failed trials included, divided by the successes.

    For exponential run lengths the total over the true mean follows a gamma law whose shape is the
    number of successes. ``shape`` is that number, corrected by the spread that was observed.
    """

    work: float
    successes: int
    shape: float

    @classmethod
    def of(cls, work: ArrayLike, solved: ArrayLike) -> "Rate":
        lengths, hits = np.asarray(work, float), np.asarray(solved, bool)
        total, count = float(lengths.sum()), int(hits.sum())
        if count == 0 or total == 0:
            return cls(total, count, count)
        # About count, if the lengths are exponential.
        squares = float(((lengths * count / total - hits) ** 2).sum())
        dispersion = (squares + PRIOR_SUCCESSES) / (count - 1 + PRIOR_SUCCESSES)
        return cls(total, count, count / dispersion)

    @property
    def mean(self) -> float | None:
        return self.work / self.successes if self.successes else None

    def interval(self) -> tuple[float, float]:
        """The 95% interval of the mean. With no success it has no upper end."""
        from scipy.special import gammaincinv

        if self.mean is None:
            return self.work / -math.log(0.05), math.inf
        high, low = self.mean * self.shape / gammaincinv(self.shape + 0.25, [0.025, 0.975])
        return float(low), float(high)

    def differs_from(self, other: "Rate") -> bool:
        """Whether the two means differ, at the 5% level."""
        from scipy.special import betainc

        if not (self.work and other.work and (self.successes or other.successes)):
            return False
        mine, theirs = (r.mean * r.shape if r.mean else r.work for r in (self, other))
        chance = betainc(self.shape + 0.5, other.shape + 0.5, mine / (mine + theirs))
        return bool(min(chance, 1 - chance) < 0.025)


def solved_by(work: ArrayLike, solved: ArrayLike) -> tuple[list[float], list[float]]:
    """The fraction solved against work, allowing for trials that were cut off (Kaplan–Meier)."""
    from scipy import stats

    data = stats.CensoredData.right_censored(np.asarray(work, float), ~np.asarray(solved, bool))
    curve = stats.ecdf(data).cdf
    return curve.quantiles.tolist(), curve.probabilities.tolist()


def median(work: ArrayLike, solved: ArrayLike) -> float | None:
    """The work by which half the trials are solved, if that many were."""
    if not np.any(solved):
        return None
    points = zip(*solved_by(work, solved), strict=True)
    return next((length for length, share in points if share >= 0.5 - 1e-9), None)


def share_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% interval for a success rate."""
    from scipy import stats

    interval = stats.binomtest(successes, trials).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)
