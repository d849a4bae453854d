"""RRR with a schedule for β."""

from typing import Any

import attrs
import numpy as np

from projkit._schemes.fields import number, time_step
from projkit._schemes.iterator import Coefficients, ScheduledIterator


@attrs.frozen
class Scheduled(ScheduledIterator):
    """RRR whose step relaxes from ``initial`` to β: βₙ = β + (initial − β)·2^(−n / half_life).

    If the two are equal, it is RRR.

    J. Eckstein and D. P. Bertsekas, *On the Douglas–Rachford splitting method and the proximal
    point algorithm for maximal monotone operators*, Math. Program. 55 (1992), allow any such
    sequence.
    """

    name = "scheduled"
    beta_is_time_step = True
    beta: float = time_step(0.5)
    initial: float = time_step(1.0)
    half_life: float = number(200.0, lambda life: life > 0, "above 0", tune=(10, 10_000))

    def coefficients(self, age: Any) -> Coefficients:
        beta = self.beta + (self.initial - self.beta) * np.exp2(-age / self.half_life)
        return Coefficients(x=1, first=-beta, second=beta)
