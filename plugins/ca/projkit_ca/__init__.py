"""Recover a cellular automaton's lookup table from snapshots at nonconsecutive times."""

from typing import Any

import click

import projkit as pk
from projkit_ca import _published
from projkit_ca._commands import demo as _demo
from projkit_ca._methods.descend import Descend
from projkit_ca._methods.sieve import SieveMethod
from projkit_ca._problems.ca import CA
from projkit_ca._problems.reconstruction import Reconstruction
from projkit_ca._rule_kind import Rules
from projkit_ca._tables.constraints import LookupTable

__all__ = ["CA", "LookupTable", "Reconstruction", "Rules", "instance"]


def instance(*sources: Any, **options: Any) -> pk.Instance:
    """Return snapshots as an instance to solve. ``options`` are those of :class:`CA`.

    Each source is a path or an array that holds one run, with time as its first axis, such as a
    CellPyLib history. NaN, NA and masked cells are unknown. Rows may also be strings of 0, 1 and ?.
    A data frame's index gives the times, as the first column of a file does.
    """
    kind = CA(**options)
    return pk.Instance(kind, kind.read(sources))


@pk.hookimpl
def projkit_problems() -> list[type[pk.ProblemType]]:
    return [CA]


@pk.hookimpl
def projkit_constraints() -> list[type[pk.Constraint]]:
    return [LookupTable]


@pk.hookimpl
def projkit_methods() -> list[type[pk.Method]]:
    return [SieveMethod, Descend]


@pk.hookimpl
def projkit_tables() -> list[pk.Table]:
    return _published.tables()


@pk.hookimpl
def projkit_commands() -> list[click.Command]:
    return [_demo]
