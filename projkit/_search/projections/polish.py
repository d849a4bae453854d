"""Finish the projections' candidates by a descent, now and then.

RRR finds the basin of an answer long before it converges there. So at counts of iterations that the
seed decides, a stretch of descent begins at the present estimates, and its end is offered. The
iteration itself goes on undisturbed. After each stretch the projections run for its nominal time,
divided by the polish's share, and before the first for that of a short one. The share falls as the
search goes on, since a descent that helps at all mostly does so soon.
"""

import math
from contextlib import suppress

import numpy as np

from projkit._base.arrays import under, within
from projkit._base.errors import InputError
from projkit._base.types import Array, Arrays
from projkit._descent.continuity import is_continuous, may_be_continuous
from projkit._descent.descent import (
    FEWEST_EVALUATIONS,
    Descent,
    seconds_an_evaluation,
    seconds_to_judge,
)
from projkit._model.problems.formulation import Formulation
from projkit._search.candidates import Call
from projkit._search.plan import NEVER, Plan

# An easy problem is solved before the first stretch, and so never waits for SciPy to be imported.
FIRST_SECONDS = 0.01
FIRST_SHARE, LAST_SHARE, HALVED_AFTER_SECONDS = 1.0, 0.1, 0.25


class Polish:
    """The descents on one problem.

    Attributes
    ----------
    due
        The count of iterations at which the next stretch is to be taken.
    evaluations
        Those of the energy, so far. Each projects on both sets.
    """

    def __init__(self, problem: Formulation, plan: Plan, seconds_an_iteration: float) -> None:
        self._problem, self._backend, self._each = problem, plan.backend, seconds_an_iteration
        least = FEWEST_EVALUATIONS * seconds_an_evaluation(problem, seconds_an_iteration)
        least += seconds_to_judge(problem)
        first = math.ceil(max(FIRST_SECONDS, least / FIRST_SHARE) / seconds_an_iteration)
        self.due = first if plan.polish and may_be_continuous(problem) else NEVER
        self.evaluations = 0
        self._descent: Descent | None = None
        self._unfinished: Arrays = {}

    def prepare(self, iterations: int) -> bool:
        """Make the descent if it is due, or find that there is to be none. Say whether it did."""
        if self._descent or iterations < self.due:
            return False
        with suppress(InputError, MemoryError):  # The search need not fail for want of its memory.
            if is_continuous(self._problem):
                self._descent = Descent(self._problem, self._backend)
        if not self._descent:
            self.due = NEVER
        return True

    def polished(self, estimates: Arrays, iterations: int, call: Call) -> Arrays:
        """Return the end of a stretch that goes on with the last descent, or else begins anew."""
        assert self._descent
        stretch = call(self._descent.stretch, self._unfinished or estimates, bool(self._unfinished))
        self._unfinished = {} if stretch.is_over else stretch.estimates
        self.evaluations += stretch.evaluations
        share = max(LAST_SHARE, FIRST_SHARE / (1 + iterations * self._each / HALVED_AFTER_SECONDS))
        self.due = iterations + max(1, math.ceil(stretch.seconds / share / self._each))
        return dict(stretch.estimates)

    def state(self) -> dict[str, Array]:
        counts = np.array([self.due, self.evaluations])
        return {"counts": counts, **under("unfinished/", self._unfinished)}

    def restore(self, state: Arrays, is_own: bool) -> None:
        self.due, self.evaluations = state["counts"].tolist()
        self._unfinished = within(state, "unfinished/") if is_own else {}
