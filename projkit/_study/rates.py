"""The linear rate that some errors show."""

import math

import numpy as np

from projkit._base.types import Array


def linear_rate(errors: Array) -> float:
    """Return the factor for each step, by least squares on the logarithms of the later half.

    An error may swing through 0 as it falls, as the shadow of a spiral does. So the fit is to those
    that no later error exceeds, if there are enough of them.
    """
    steps = np.arange(max(min(len(errors) // 2, len(errors) - 3), 0), len(errors))
    steps = steps[(errors[steps] > 0) & np.isfinite(errors[steps])]
    tail = errors[steps]
    is_peak = tail >= np.maximum.accumulate(tail[::-1])[::-1]
    if is_peak.sum() >= max(3, len(tail) / 10):
        steps = steps[is_peak]
    if len(steps) < 2:
        return math.nan
    return float(np.exp(np.polyfit(steps, np.log(errors[steps]), 1)[0]))
