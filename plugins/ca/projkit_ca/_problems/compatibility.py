"""What keeps a subclass working that was written against an earlier release.

It may have taken a name that we have since given to an option, or have overridden a method on
which a later one relies, or build its problem with ``Automaton.formulate``.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

import attrs

import projkit as pk
from projkit_ca._rule_kind import Rules
from projkit_ca.lattice import Network, Run
from projkit_ca.sliced import SlicedRule

_Options = TypeVar("_Options", "WorldOptions", "TableOptions")


class WorldOptions(NamedTuple):
    """The options that ``Reconstruction`` added to those of the first releases."""

    boundary: str | None
    flips: pk.Amount | None
    max_steps: int | None
    smallest: bool
    states: str | None


class TableOptions(NamedTuple):
    """The options that ``CA`` added likewise."""

    max_inputs: int | None
    family: str | None
    colours: int


def resolved(options: type[_Options], kind: Any, owner: type) -> _Options:
    """The options as ``owner`` means them."""
    return options._make(getattr(kind, name) for name in options._fields)


def agrees_with_verifier(kind: Any, method: str) -> bool:
    """Whether the last class to define either the method or ``accepts`` defines the method."""
    return method in next(vars(c) for c in type(kind).__mro__ if {method, "accepts"} & {*vars(c)})


def rules_in_words(kind: Any, data: pk.Arrays) -> str:
    """``rules_searched``, or nothing if a subclass has changed the formula that it describes."""
    for own in map(vars, type(kind).__mro__):
        for name in ("rules_searched", "family"):  # The second is an earlier name for the first.
            if inspect.isfunction(own.get(name)):
                return str(own[name](kind, data))
        if {"formula", "another"} & own.keys():
            break
    return ""


@attrs.frozen(eq=False, slots=False)
class SuppliedRules(Rules):
    """The arguments of ``Automaton.formulate``, as the `Rules` of a problem for the projections."""

    _function: Callable[[pk.Arrays], Callable[[pk.Array], pk.Array]]
    _constraint: Callable[[Network, Mapping[str, pk.Refs]], pk.Constraint]
    _lean: Callable[[Any, pk.Array], Sequence[pk.Constraint]] | None
    _sliced: SlicedRule | None

    def function(self, rule: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
        return self._function(rule)

    def constraint(self, network: Network, rule: Mapping[str, pk.Refs]) -> pk.Constraint:
        return self._constraint(network, rule)

    def lean(self, whole: Any, seen: pk.Array) -> Sequence[pk.Constraint]:
        return self._lean(whole, seen) if self._lean else ()

    def sliced(self) -> SlicedRule:
        assert self._sliced
        return self._sliced

    def defaults(self, steps: int, is_noisy: bool) -> dict[str, Any]:
        return {}

    def is_foldable(self, runs: Sequence[Run]) -> bool:
        return False

    def _not_supplied(self, *_: Any, **__: Any) -> NoReturn:
        raise NotImplementedError("an Automaton has its own slots, verifier and formula")

    slots, step, add_clauses = property(_not_supplied), _not_supplied, _not_supplied
