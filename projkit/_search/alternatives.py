"""The projections' part of a search: the alternative formulations, each with its restarts."""

from collections.abc import Sequence

import numpy as np

from projkit._base.arrays import under, within
from projkit._base.types import Array, Arrays
from projkit._engine.base import Speed
from projkit._model.formulation import Formulation
from projkit._search.candidates import Offer
from projkit._search.plan import Plan
from projkit._search.restarts import NEVER, Call, Restarts

SHORTEST_TURN = 256


class Alternatives:
    """Gives each alternative formulation its turn."""

    def __init__(
        self, problems: Sequence[Formulation], plan: Plan, threads: int, trace: bool
    ) -> None:
        self.all = [Restarts(p, plan, i, threads, trace) for i, p in enumerate(problems)]
        self.seconds_an_iteration = sum(r.seconds_an_iteration for r in self.all) / len(self.all)
        self._turn, self._turn_ends = 0, SHORTEST_TURN if len(problems) > 1 else NEVER

    @property
    def current(self) -> Restarts:
        """The alternative whose turn it is."""
        return self.all[self._turn]

    @property
    def iterations(self) -> int:
        return sum(each.iterations for each in self.all)

    @property
    def speed(self) -> Speed:
        """That of all the alternatives together."""
        speeds = [each.engine.speed for each in self.all]
        first, *others = {speed.engine for speed in speeds}
        causes = dict.fromkeys(cause for speed in speeds for cause in speed.causes)
        return Speed("mixed" if others else first, tuple(causes))

    def advance(self, limit: int, call: Call) -> list[Offer]:
        """Do up to ``limit`` iterations."""
        done = self.iterations
        if done >= self._turn_ends:
            self._turn = (self._turn + 1) % len(self.all)
            self._turn_ends = done + max(SHORTEST_TURN, done // 16)
        return self.current.advance(min(limit, self._turn_ends - done), call)

    def state(self) -> dict[str, Array]:
        state = {"turn": np.array([self._turn, self._turn_ends])}
        for index, each in enumerate(self.all):
            state |= under(f"track{index}/", each.state())
        return state

    def restore(self, state: Arrays) -> None:
        self._turn, self._turn_ends = state["turn"].tolist()
        for index, each in enumerate(self.all):
            each.restore(within(state, f"track{index}/"))
