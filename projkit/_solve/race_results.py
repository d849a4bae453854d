"""What the searches of a race have reported: their progress, and their answers, merged."""

import functools
import operator
from collections.abc import Sequence
from typing import cast

import attrs

from projkit._plugins.instance import Solvable, outlines_of
from projkit._search.candidates import Candidate, Offer
from projkit._search.policies import Collect
from projkit._search.result import Progress, Result, Status
from projkit._search.turns import Turns
from projkit._solve.outcome import with_answer
from projkit._solve.request import _identity


@attrs.frozen
class Report:
    """From the search with this seed: verified answers, and its progress or else its result.

    It ``has_all`` the answers if it has proved that there are no more.
    """

    seed: int
    answers: Sequence[Candidate]
    progress: Progress | None = None
    result: Result | None = None
    has_all: bool = False


class _NoTurns:
    """The race itself has no start to end when an answer is taken."""

    def end_start_of(self, offer: Offer) -> None:
        pass


class Standings:
    """Keeps the first ``wanted`` distinct answers, and tells them apart as one search does."""

    def __init__(self, problem: Solvable, wanted: int | None) -> None:
        self.results: list[Result] = []
        self.proof: Result | None = None
        self._problem, self._wanted = problem, wanted
        identity = functools.partial(_identity, problem)
        self._kept = Collect(wanted or 1, identity, outlines_of(problem))
        self._finders: list[int] = []
        self._latest: dict[int, Progress] = {}

    def take(self, report: Report) -> None:
        if report.result:
            self.results.append(report.result)
            self.proof = self.proof or (report.result if report.has_all else None)
        if report.progress:
            self._latest[report.seed] = report.progress
        for answer in report.answers:
            if self._kept.is_satisfied:
                break
            if self._kept.take(answer, cast(Turns, _NoTurns()), operator.call):
                self._finders.append(report.seed)

    @property
    def has_enough(self) -> bool:
        """Whether the answers that were asked for are in, or all that there are."""
        return self._kept.is_satisfied or self.proof is not None

    def progress(self) -> Progress:
        """Return the work of all the searches, with the least gap and the best score of any."""
        every = self._latest.values()
        closest = min(every, key=lambda each: (not each.starts, each.gap))
        scores = [each.best_score for each in every if each.best_score is not None]
        return attrs.evolve(
            closest,
            iterations=sum(each.iterations for each in every),
            starts=sum(each.starts for each in every),
            evaluations=sum(each.evaluations for each in every),
            best_score=min(scores, default=None),
            answers=len(self._finders) if self._wanted else max(each.answers for each in every),
        )

    def with_answers(self, result: Result) -> Result:
        """Return the race's result with the merged answers, each under the seed that found it."""
        if not self._finders:
            return result if self._wanted is None else attrs.evolve(result, solutions=())
        result = attrs.evolve(
            result, status=Status.SOLVED, best=None, best_score=None, best_solution=None
        )
        each = tuple(
            with_answer(self._problem, attrs.evolve(result, seed=seed), answer)
            for seed, answer in zip(self._finders, self._kept.answers, strict=True)
        )
        return attrs.evolve(each[0], solutions=each)
