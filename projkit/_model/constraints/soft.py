"""Constraints that guide a search, and that an answer may break."""

from typing import Any

import attrs

from projkit._model.constraints.constraint import Constraint, Wrapper, check_is_constraint
from projkit._model.constraints.deferred import Deferred


@attrs.frozen(eq=False)
class Soft(Wrapper):
    """A constraint that only guides the search. An answer may break it, and no proof uses it.

    The projections treat it as any other, and the default score counts its broken instances.
    ``Soft(deferred)`` makes all of some :class:`Deferred` constraints soft.
    """

    constraint: Any  # It may be Deferred, but a problem unwraps that before it projects.

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.constraint, Deferred):
            check_is_constraint(self.constraint)


class SoftDeferred(Deferred):
    """Deferred constraints that are known to be soft before they are made."""

    def __init__(self, deferred: Deferred) -> None:
        super().__init__(lambda: deferred, deferred.replicas)


def unwrapped(constraint: Constraint) -> Constraint:
    """Return the constraint without any :class:`Soft` around it."""
    while isinstance(constraint, Soft):
        constraint = constraint.constraint
    return constraint
