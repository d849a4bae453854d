"""The one table of a problem's listed values.

``np.arange(-0.3, 0.35, 0.1)`` holds 5.6e-17, where another constraint on the same variable may list
0. Both mean one value. So when a problem is built, values that differ only by rounding are given
one spelling, and its constraints and known entries are rewritten with it. From then on the
projections, ``contains``, the clauses and the comparison of answers all compare exactly.

Each value has a *reach*, which is the error that making its list could have left in it. A whole
number has none. The values are taken in the order of their reach, and each joins the nearest
earlier one if it reaches that. Only the lists on arrays that some discrete set joins are compared.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from projkit._base.types import Array, Arrays
from projkit._model.constraints.constraint import Constraint, relisted, wired_ports
from projkit._model.constraints.listed import Listing, least_gap, nearest_places
from projkit._model.constraints.slack import EPSILON, ROUNDING
from projkit._model.constraints.variables import (
    Variable,
    Variables,
    as_pairs,
    entries,
    with_entries,
)

Match = Callable[[Array], Array]


class _Values(NamedTuple):
    """Sorted values, the reach of each, and the spelling that it is given."""

    values: Array
    reaches: Array
    spellings: Array

    def match(self, x: Array) -> Array:
        """Return ``x``, with the table's spelling for each entry that has one."""
        if not (self.values.size and x.size):
            return x
        places = nearest_places(self.values, x)
        is_near = np.abs(x - self.values[places]) <= self.reaches[places]
        matched = np.where(is_near, self.spellings[places], x)
        return matched if x.dtype.kind == "c" else matched.real


class ValueTable:
    """The values that some constraints list. It is empty if they are all whole numbers."""

    def __init__(self, variables: Variables, constraints: Iterable[Constraint] = ()) -> None:
        self._variables = entries(variables)
        self._firsts = [variable.span.start for variable in self._variables]
        self._of_array: dict[str, _Values] = {}
        listings = {each: own for each in constraints if (own := each._listing()) is not None}
        lists = [values for own in listings.values() for values in own.lists]
        if not listings or not any(map(_has_fraction, lists + [v.known for v in self._variables])):
            return
        self._is_listed = np.zeros(self._variables[-1].span.stop, bool)
        for constraint in listings:
            self._is_listed[self._positions(constraint)] = True
        for arrays, members in self._joined(listings):
            known = [v.array(v.known)[self._listed_in(v)] for v in arrays]
            table = _tabulated([listings[each] for each in members], known)
            self._of_array |= {variable.name: table for variable in arrays}

    def _positions(self, constraint: Constraint) -> Array:
        """A reference to another registry is reported when the replicas are made."""
        ports = wired_ports(constraint).values()
        positions = np.concatenate([port.refs["position"].ravel() for port in ports])
        return np.asarray(positions.clip(max=self._is_listed.size - 1))

    def _arrays_at(self, positions: Array) -> set[Variable]:
        places = np.unique(np.searchsorted(self._firsts, positions, side="right")) - 1
        return {self._variables[index] for index in places}

    def _joined(
        self, constraints: Iterable[Constraint]
    ) -> list[tuple[set[Variable], list[Constraint]]]:
        """Return each group of arrays that the constraints join, with its constraints."""
        groups: list[tuple[set[Variable], list[Constraint]]] = []
        for constraint in constraints:
            arrays, members = self._arrays_at(self._positions(constraint)), [constraint]
            for group in [group for group in groups if group[0] & arrays]:
                groups.remove(group)
                group[1].extend(members)
                arrays, members = arrays | group[0], group[1]
            groups.append((arrays, members))
        return groups

    def _listed_in(self, variable: Variable) -> Array:
        return self._is_listed[variable.span][:: 1 + variable.is_complex].reshape(variable.shape)

    def match_at(self, position: int) -> Match:
        """Return the function that spells values for the entry at a position."""
        (variable,) = self._arrays_at(np.array([position]))
        return self._of_array.get(variable.name, _NO_VALUES).match

    def constraint(self, constraint: Constraint) -> Constraint:
        """Return the constraint with the table's spellings. That is itself if it has them."""
        if not self._of_array:
            return constraint
        return relisted(constraint, self.match_at(self._positions(constraint)[0]))

    def variables(self, variables: Variables) -> Variables:
        """Return the registry with the table's spellings of its known values."""
        changed = []
        for variable in (each for each in self._variables if each.name in self._of_array):
            known = self._matched(variable, variable.array(variable.known)).ravel()
            known = as_pairs(known) if variable.is_complex else known
            if not np.array_equal(known, variable.known, equal_nan=True):
                changed.append(attrs.evolve(variable, known=known))
        return with_entries(variables, changed) if changed else variables

    def arrays(self, arrays: Arrays) -> Arrays:
        """Return values of all the variables, with the table's spellings."""
        listed = [variable for variable in self._variables if variable.name in self._of_array]
        return {**arrays} | {v.name: self._matched(v, np.asarray(arrays[v.name])) for v in listed}

    def _matched(self, variable: Variable, given: Array) -> Array:
        if given.dtype.kind not in "fc":
            return given
        return np.where(
            self._listed_in(variable), self._of_array[variable.name].match(given), given
        )


_NO_VALUES = _Values(np.empty(0), np.empty(0), np.empty(0))


def _has_fraction(values: Array) -> bool:
    return bool((np.abs(values - values.round()) > 0).any())


def _errors(values: Array) -> Array:
    """Return the error that making a list could have left in each of its values.

    Each step may have rounded once, at the size of the largest value. A value that is far smaller
    than one such error did not come from that.
    """
    sizes = np.abs(values)
    largest = sizes.max(initial=0)
    error = min((16 + values.size) * EPSILON * largest, ROUNDING * largest, 0.01)
    return np.where(sizes >= EPSILON * largest / 64, error, 0)


def _tabulated(listings: Sequence[Listing], known: Sequence[Array]) -> _Values:
    """Return the table for some sets, and for the known entries that they are wired to."""
    given = [values for listing in listings for values in listing.lists]
    vectors, clues = [each for each in given if each.ndim == 1], [*map(_distinct, known)]
    columns = [_distinct(column) for each in given if each.ndim > 1 for column in each.T]
    values = np.unique(np.concatenate([*vectors, *columns, *clues]))
    if any(listing.has_whole_numbers for listing in listings):
        values = np.union1d(values, values.real.round() + 0.0)
    reaches = np.zeros(values.size)
    for each in *vectors, *columns, *clues:
        np.maximum.at(reaches, np.searchsorted(values, each), _errors(each))
    for each in vectors:  # Its values are meant to differ, so none may come near another.
        np.minimum.at(reaches, np.searchsorted(values, each), least_gap(each) / 1000)
    last_bit = 2 * EPSILON * np.abs(values)
    reaches = np.where(values == values.round(), 0, np.maximum(reaches, last_bit))

    spellings, of_clues = values.copy(), set(np.concatenate(clues).tolist())
    for group in _groups(values, reaches):
        # A whole number is the plainest spelling, and then a known value, which users look for.
        spellings[group] = min(
            values[group].tolist(),
            key=lambda v: (v != np.round(v), v not in of_clues, len(repr(v))),
        )
    return _Values(values, reaches, spellings)


def _distinct(values: Array) -> Array:
    return np.unique(values[~np.isnan(values)])


def _groups(values: Array, reaches: Array) -> list[list[int]]:
    """Return the places of each group of several sorted values that are one but for rounding."""
    firsts = np.searchsorted(values.real, values.real - reaches)
    ends = np.searchsorted(values.real, values.real + reaches, side="right")
    order = np.argsort(reaches, kind="stable")
    ranks, has_joined = np.argsort(order), np.zeros(values.size, bool)
    groups: dict[int, list[int]] = {}
    for index in order[(ends - firsts)[order] > 1].tolist():
        near = np.arange(firsts[index], ends[index])
        near = near[(ranks[near] < ranks[index]) & ~has_joined[near]]
        distances = np.abs(values[near] - values[index])
        if near.size and distances.min() <= reaches[index]:
            first = int(near[distances.argmin()])
            groups.setdefault(first, [first]).append(index)
            has_joined[index] = True
    return list(groups.values())
