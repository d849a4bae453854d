"""What can be known of a problem with deferred constraints, without making them."""

from collections.abc import Callable, Mapping
from functools import cached_property

import attrs
import numpy as np

from projkit._base.types import Arrays
from projkit._model.divided import Divided, has_arrays
from projkit._model.formulation import Formulation

_SECONDS_A_REPLICA = 1e-7


@attrs.frozen(eq=False, kw_only=True)
class Outline(Divided):
    """A formulation with the key's variables, and no constraints.

    ``verify`` alone judges a candidate in other terms, or any if the constraints ``are_soft``. One
    that has ``all_shapes`` and passes ``verify`` must meet the constraints, so they are then made.
    """

    all_shapes: Mapping[str, tuple[int, ...]]
    are_soft: bool
    replica_count: int
    make_whole: Callable[[], Formulation]

    def fault_in(self, candidate: Arrays) -> str | None:
        if self.are_soft or not has_arrays(candidate, self.all_shapes):
            return None
        return self.whole().fault_in(candidate)

    def discrete_part(self, estimates: Arrays) -> bytes:
        return np.round(self._flat(estimates)[self.key]).tobytes() if self.key_score else b""

    @property
    def size(self) -> int:
        return self.replica_count

    @property
    def seconds_to_make(self) -> float:
        return _SECONDS_A_REPLICA * self.size

    def whole(self, beside: int = 0) -> Formulation:
        self.memory.check_counts(self.size + beside, 0)
        return self._whole

    @cached_property
    def _whole(self) -> Formulation:
        return self.make_whole()
