"""Recover the two masks of a Life-like gate from snapshots at nonconsecutive times."""

from typing import Any

import projkit as pk
from projkit_life._constraint import Gate
from projkit_life._problem import Life
from projkit_life._published import tables as _tables

__all__ = ["Gate", "Life", "instance"]


def instance(*sources: Any, **options: Any) -> pk.Instance:
    """Return snapshots as an instance to solve. ``options`` are those of :class:`Life`.

    The sources are as for :func:`projkit_ca.instance`, with a grid for each time.
    """
    kind = Life(**options)
    return pk.Instance(kind, kind.read(sources))


@pk.hookimpl
def projkit_problems() -> list[type[pk.ProblemType]]:
    return [Life]


@pk.hookimpl
def projkit_constraints() -> list[type[pk.Constraint]]:
    return [Gate]


@pk.hookimpl
def projkit_tables() -> list[pk.Table]:
    return _tables()
