"""The members of discrete sets, which are compared exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from projkit._base.arrays import in_chunks
from projkit._base.types import Array


class Listing(NamedTuple):
    """The values that a set gives its slots.

    Attributes
    ----------
    lists
        Each is a vector of values that are meant to differ, or a matrix with a member in each row.
    has_whole_numbers
        Whether it also has whole numbers that it does not list, as a set of bits does.
    is_finite
        Whether every slot of every member has one of those values.
    """

    lists: Sequence[Array] = ()
    has_whole_numbers: bool = False
    is_finite: bool = True


WHOLE_NUMBERS = Listing(has_whole_numbers=True)


def nearest_places(values: Array, x: Array) -> Array:
    """Return the place of the value that is nearest to each entry. Real values must be sorted."""
    if values.dtype.kind == "c" or x.dtype.kind == "c":

        def among(entries: Array) -> Array:
            return np.asarray(np.abs(entries[:, None] - values).argmin(axis=1))

        return in_chunks(among, values.size, x.ravel()).reshape(x.shape)
    above = np.searchsorted(values, x).clip(max=values.size - 1)
    below = (above - 1).clip(min=0)
    return np.where(x - values[below] > values[above] - x, above, below)


def member_places(x: Array, members: Array) -> Array:
    """Return the place of the member that equals each row, or −1. NaN in one matches anything."""
    is_free = np.isnan(members)

    def among(rows: Array) -> Array:
        fits = np.all(is_free | (rows[:, None] == members), axis=2)
        return np.where(fits.any(axis=1), fits.argmax(axis=1), -1)

    return in_chunks(among, members.size, x) if len(members) else np.full(len(x), -1)


def least_gap(values: Array) -> float:
    """Return the least distance between two different values, or infinity if there are none."""
    distinct = np.unique(values[~np.isnan(values)])
    if distinct.dtype.kind != "c" or distinct.size < 2:
        return float(np.abs(np.diff(distinct)).min(initial=np.inf))

    def gaps(some: Array) -> Array:
        distances = np.abs(some[:, None] - distinct)
        return np.asarray(distances.min(axis=1, initial=np.inf, where=distances > 0))

    return float(in_chunks(gaps, distinct.size, distinct).min())
