"""A linear iterator, in the form that the fused loop runs.

Let y be the point that is projected on A, p its projection, and v the concur estimate of a
variable. The projection on B is an average, so every linear iterator comes to three lines:

    u  = own_y·y + own_p·p                            each replica's own part of its next value
    v′ = average(vote_y·y + vote_p·p) + vote_v·v      each variable, from its replicas' votes
    y′ = u + (shift_new·v′ + shift_old·v)             each replica, shifted by its variable

Only u is stored for each replica, and the shift for each variable. The last line is done as a
kernel reads y′, and the first two as it writes p, so an iteration makes one pass over the state.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._schemes.iterator import Coefficients, Linear, ScheduledIterator, coefficients_at

PERIOD = 2048
"""A schedule is worked out for this many iterations at a time."""


class Formula(NamedTuple):
    """The coefficients of those lines, an idle vote's weight, and a swapped scheme's next e."""

    own_y: float
    own_p: float
    vote_y: float
    vote_p: float
    idle: float
    vote_v: float
    shift_new: float
    shift_old: float
    inner_x: float


PLACE = Formula(*range(len(Formula._fields)))
"""Where each is in a row of the loop's table."""


def formula_of(now: Coefficients, following: Coefficients, swapped: bool, idle: float) -> Formula:
    """Return the three lines for the step x′ = a·x + b·P₁x + c·P₂(d·P₁x + e·x).

    If A comes first, y is x itself. The votes are the argument of P₂, and c times their average is
    the shift.

    If B comes first, then v = P₁x and y = d·v + e·x. Put x = (y − d·v)/e into x′ = a·x + b·v + c·p.
    The average of that is v′, in which the terms in v pass through unchanged, and y′ is
    d·v′ + e·x′, with the d and e of the following step. So the loop runs half a step ahead: the
    estimate that belongs with p is v, not v′.
    """
    a, b, c, d, e = now
    if not swapped:
        return Formula(
            a, b, vote_y=e, vote_p=d, idle=idle, vote_v=0, shift_new=c, shift_old=0, inner_x=e
        )
    of_y, of_v = a / e, b - a * d / e
    return Formula(
        own_y=following.inner_x * of_y,
        own_p=following.inner_x * c,
        vote_y=of_y,
        vote_p=c,
        idle=idle,
        vote_v=of_v,
        shift_new=following.inner_first,
        shift_old=following.inner_x * of_v,
        inner_x=following.inner_x,
    )


def table(iterator: Linear, first: int, idle: float) -> Array:
    """Return a row for each step of the period from this age, or one if all are alike."""
    if isinstance(iterator, ScheduledIterator):
        schedule = _schedule(iterator, first)
    else:
        schedule = np.array([coefficients_at(iterator, 0)] * 2, float).T
    if not np.isfinite(schedule).all():
        raise InputError(f"the coefficients of {iterator.name} must be finite numbers")
    if iterator.swapped and not schedule[-1].all():
        raise InputError(f"{iterator.name} is swapped, so its inner_x must be 0 always or never")
    now, following = Coefficients(*schedule[:, :-1]), Coefficients(*schedule[:, 1:])
    return np.column_stack(np.broadcast_arrays(*formula_of(now, following, iterator.swapped, idle)))


def _schedule(iterator: ScheduledIterator, first: int) -> Array:
    """Return a column of coefficients for each age of a period, and one more."""
    ages = np.arange(first, first + PERIOD + 1)
    with suppress(Exception), np.errstate(all="raise", under="ignore"):
        at_once = np.array(np.broadcast_arrays(*coefficients_at(iterator, ages * 1.0), ages)[:-1])
        ends = [coefficients_at(iterator, age) for age in (first, first + PERIOD)]
        if np.abs(at_once.T[::PERIOD] - ends).max() < 1e-12:
            return at_once
    # It was written for one age at a time, perhaps with `if` or `math`.
    return np.array([coefficients_at(iterator, age) for age in ages.tolist()], float).T
