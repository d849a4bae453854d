"""Scores: how far a candidate is from an answer, as a number that is better when lower."""

import math
import numbers
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from projkit._base.checks import positive
from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._model.replicas.replicas import Replicas


@attrs.frozen
class KeyScore:
    """The score of many keys at once, which opens a problem to annealing and exhaustive search.

    Parameters
    ----------
    function, constants
        ``function(keys, *constants)`` gives a number for each row of ``keys``. A row holds the
        unknown entries of the problem's ``key``, in order, as bytes. The rows come in multiples of
        64, and each column is contiguous. If numba has compiled the function, annealing runs with
        no call to Python.
    goal
        No answer's key scores more than this. The verifier sees every key that scores no more, and
        an exhaustive search that finds no answer among those calls the problem infeasible.
    nanoseconds
        About how long one key takes. Methods share a search by this figure and never by the clock,
        so that a seed decides the outcome.
    """

    function: Callable[..., ArrayLike]
    constants: tuple[Any, ...] = attrs.field(default=(), repr=False)
    goal: float = attrs.field(default=0.0, kw_only=True, converter=float)
    nanoseconds: float = attrs.field(default=200.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"a KeyScore needs a function, not {reprlib.repr(self.function)}")
        positive("nanoseconds", self.nanoseconds)


class ScoredKey(NamedTuple):
    """A key's score, and the ``positions`` of its unknown entries among all the variables."""

    score: KeyScore
    replicas: Replicas
    positions: Array


def checked_score(value: object) -> float:
    """Return what a problem's ``score`` returned, as a float. NaN is the worst of all."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_):
        raise InputError(f"score must return one number, not {reprlib.repr(value)}")
    return math.inf if math.isnan(value) else float(value)
