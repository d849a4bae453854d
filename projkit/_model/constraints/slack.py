"""How far from a continuous set a member may be. The docstring of ``projkit.sets`` states it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from projkit._base.checks import positive
from projkit._base.types import Array

SLACK = 1e-6
ROUNDING = 1e-12
EPSILON = 2.0**-52

_surroundings = ContextVar("surroundings", default=(math.inf, 0.0))


def checked_slack(slack: float) -> float:
    return 0.0 if slack == 0 else positive("slack", slack)


def slack_field() -> Any:
    return attrs.field(default=SLACK, kw_only=True, converter=checked_slack)


@contextmanager
def surrounded_by(width: float, magnitude: float) -> Iterator[None]:
    """Tell the sets with no size of their own what their problem says of their variables.

    That is the least ``width`` that a range or another set gives them, and the ``magnitude`` of
    their largest value in the candidate.
    """
    token = _surroundings.set((width, magnitude))
    try:
        yield
    finally:
        _surroundings.reset(token)


def allowance(
    slack: float,
    terms: ArrayLike,
    *,
    size: ArrayLike = 0,
    offset: ArrayLike = 0,
    gain: ArrayLike = 1,
) -> Array:
    """Return the error that is allowed in a sum whose terms' magnitudes add up to ``terms``.

    ``size`` is the set's own, such as a radius. A plane or a cone has none, and gives 0. It then
    takes its ``offset`` from the origin, or if that is 0 too, the size of the point. Those depend
    on where the origin is, so the default slack is also held to the width of the surroundings.
    ``gain`` turns a length in the variables into the units of the sum.
    """
    terms, has_size = np.asarray(terms), np.greater(size, 0)
    width, magnitude = _surroundings.get()
    extent = np.where(has_size, size, np.multiply(gain, width) if width < math.inf else math.inf)
    # One instance may lie at a cone's apex, where it is as uncertain as the others around it.
    point = np.maximum(terms, SLACK * np.multiply(gain, min(width, magnitude)))
    scale = np.where(has_size, size, np.where(np.greater(offset, 0), offset, point))
    if slack == SLACK:
        scale = np.minimum(scale, extent)
    # Far from the origin the numbers are coarse, but that must not excuse a part of the set's size.
    last_bits = np.clip(extent / 1000, EPSILON * terms, 32 * EPSILON * terms)
    relative = ROUNDING * np.minimum(size, terms)
    return np.asarray(slack * np.minimum(scale, 1) + last_bits + relative)
