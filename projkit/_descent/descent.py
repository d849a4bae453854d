"""Go down a problem's energy with SciPy's L-BFGS, in stretches that are short enough for a turn."""

import math
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from projkit._base.blas import blas_threads
from projkit._base.errors import ProjectionError
from projkit._base.types import Array, Arrays
from projkit._descent.energy import Energy, energy_of
from projkit._model.constraints.function import FunctionConstraint
from projkit._model.constraints.real_form import as_declared
from projkit._model.problems.formulation import Formulation
from projkit._model.problems.replica_problem import ReplicaProblem

STRETCH_SECONDS = 0.05
FEWEST_EVALUATIONS = 60  # in a stretch, since each begins with no memory of the curvature
MEMORY = 10

# A descent has stalled if the last quarter of its evaluations, and ten at least, have not brought
# the energy below this share of what it was. One that tends to 0 does better, however slowly.
STALLED, LEAST_PATIENCE = 0.9, 10


class Stretch(NamedTuple):
    """What a stretch of descent came to. Unless it ``is_over``, another should go on from there."""

    estimates: Arrays
    is_over: bool
    evaluations: int
    seconds: float


def seconds_an_evaluation(problem: Formulation, seconds_an_iteration: float) -> float:
    """Estimate the seconds of an evaluation: its projections, its sums, and SciPy's work."""
    unknowns = sum(map(math.prod, problem.shapes.values()))
    return seconds_an_iteration + 1e-8 * problem.size + 6.5e-5 + 1e-7 * unknowns


def seconds_to_judge(problem: Formulation) -> float:
    """Estimate the seconds to judge the end of a stretch, which count as part of it.

    That is little, unless a function's own ``contains`` is called in Python for each instance.
    """
    blocks = problem.replicas.blocks if isinstance(problem, ReplicaProblem) else ()
    kinds = [(as_declared(block.constraint), len(block.wiring)) for block in blocks]
    return 2e-5 * sum(
        n for own, n in kinds if isinstance(own, FunctionConstraint) and own._contains
    )


class Descent:
    """The descent on one problem. Making it may compile."""

    def __init__(self, problem: Formulation, backend: str = "auto") -> None:
        from scipy.optimize import minimize

        self._energy = energy_of(problem, backend)
        self.seconds_an_evaluation = seconds_an_evaluation(problem, self._energy.seconds)
        self._seconds_to_judge = seconds_to_judge(problem)
        options: Any = {"maxcor": MEMORY, "ftol": 0, "gtol": 0}
        self._minimize = partial(minimize, jac=True, method="L-BFGS-B", options=options)

    def stretch(self, estimates: Arrays, is_continued: bool) -> Stretch:
        """Go down from some estimates, until the energy stalls or the stretch ends."""
        start, each = self._energy.point_of(estimates), self.seconds_an_evaluation
        most = max(FEWEST_EVALUATIONS, int(STRETCH_SECONDS / each))
        walk = _Walk(self._energy, start, most, earlier=most * is_continued)
        with suppress(_Stop):
            walk.begin()
            # A projection may be undefined at a trial point. That only ends the descent.
            with suppress(ProjectionError), np.errstate(all="ignore"), blas_threads(1):
                self._minimize(walk, np.zeros_like(start))
        count = len(walk.lowest)
        with suppress(ProjectionError):
            estimates = self._energy.estimates_of(walk.best)
        return Stretch(estimates, count < walk.most, count, count * each + self._seconds_to_judge)


class _Stop(Exception):
    """Ends SciPy's loop, whose own tests of progress depend on the problem's units."""


class _Walk:
    """The energy as SciPy sees it: a function of the move from the start.

    SciPy's first step has length 1, so the unit is a length that suits the start: that of the
    distances to the sets. The energy is in units of its first value.

    Attributes
    ----------
    best, lowest
        The point of least energy, and the least energy after each evaluation.
    """

    def __init__(self, energy: Energy, start: Array, most: int, earlier: int) -> None:
        self._energy, self._start, self.most, self._earlier = energy, start, most, earlier
        self.best, self.lowest = start, list[float]()

    def begin(self) -> None:
        self._first, gradient = self._evaluated(self._start)
        if not (gradient.any() and self._first > 0):
            raise _Stop
        self._unit = self._first / math.sqrt(gradient @ gradient)
        self._at_start = 1.0, gradient * (self._unit / self._first)

    def __call__(self, move: Array) -> tuple[float, Array]:
        if len(self.lowest) == 1 and not move.any():
            return self._at_start
        value, gradient = self._evaluated(self._start + self._unit * move)
        return value / self._first, gradient * (self._unit / self._first)

    def _evaluated(self, point: Array) -> tuple[float, Array]:
        value, gradient = self._energy(point)
        lowest = self.lowest
        if not lowest or value < lowest[-1]:
            self.best = point
        lowest.append(min(lowest[-1], value) if lowest else value)
        is_done = len(lowest) >= self.most or not 0 < value < math.inf
        if is_done or _has_stalled(lowest, self._earlier):
            raise _Stop
        return value, gradient


def _has_stalled(lowest: list[float], earlier: int) -> bool:
    """Return whether the recent evaluations have gained little, and the gains are not growing.

    They grow while a line search lengthens its step, as it must along a narrow valley. The
    ``earlier`` evaluations were in the stretch before.
    """
    patience = max(LEAST_PATIENCE, (earlier + len(lowest)) // 4)
    if len(lowest) <= patience or lowest[-1] < STALLED * lowest[-1 - patience]:
        return False
    return not lowest[-2] - lowest[-1] > 2 * (lowest[-3] - lowest[-2]) > 0
