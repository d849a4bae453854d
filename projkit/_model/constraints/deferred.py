"""Constraints that are made only when something needs them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from projkit._base.checks import check_functions, whole
from projkit._model.constraints.constraint import Constraint


class Deferred(Sequence[Constraint]):
    """The ``constraints`` or ``lean`` of a large :class:`Problem`, made when they are first needed.

    Only the projections need replicas, and laying out millions takes seconds and gigabytes. So the
    other methods begin at once. In an ``auto`` search the projections join when their share of the
    work would pay for that, or are left out, with a note, if they would pass the memory limit.

    The problem needs its own ``decode``, ``verify``, ``score``, ``key`` and ``portfolio``, and its
    settings must name no port. The other methods see its variables only as far as the last that is
    in the key, so add those first, and let ``decode`` read no others. They are also made to
    check a candidate that has all the variables, unless they are wrapped in :class:`Soft`.

    Parameters
    ----------
    make
        A function of no arguments that returns the constraints.
    replicas
        About how many slots they have in all.
    """

    def __init__(self, make: Callable[[], Iterable[Constraint]], replicas: int) -> None:
        check_functions(make=make)
        self._make, self.replicas = make, whole("replicas", replicas)

    @cached_property
    def _made(self) -> tuple[Constraint, ...]:
        return tuple(self._make())

    def __getitem__(self, index: Any) -> Any:
        return self._made[index]

    def __len__(self) -> int:
        return len(self._made)

    def __add__(self, more: Iterable[Constraint]) -> tuple[Constraint, ...]:
        """Return a tuple, as the sum would be if the constraints were not deferred."""
        return *self, *more

    def __repr__(self) -> str:
        return f"<Deferred: about {self.replicas:,} replicas>"
