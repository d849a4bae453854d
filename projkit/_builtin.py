"""The core's own iterators and sets, registered as any plugin's are."""

from projkit import sets
from projkit._constraint import Constraint
from projkit._hooks import hookimpl
from projkit._iterators import ITERATORS, Iterator


@hookimpl
def projkit_iterators() -> tuple[type[Iterator], ...]:
    return ITERATORS


@hookimpl
def projkit_constraints() -> list[type[Constraint]]:
    return [getattr(sets, name) for name in sets.__all__]
