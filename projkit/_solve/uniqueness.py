"""After a search, ask the SAT solver whether there is another answer, or any at all."""

import signal
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs

from projkit._base.checks import positive
from projkit._base.errors import InputError
from projkit._parallel.process import catching
from projkit._plugins.instance import Instance, Solvable, outlines_of
from projkit._plugins.problem_type import ProblemType
from projkit._search.result import Result, Status, bare
from projkit._search.search import Search
from projkit._solve.budget import OutOfTime
from projkit._solve.outcome import concluded
from projkit._solve.request import Request, check_applies

Run = Callable[[Request], tuple[Result, Search]]


class _Finding(NamedTuple):
    """The solver's answers, whether it proved that there are no more, and if not, the reason."""

    answers: tuple[Result, ...] = ()
    is_complete: bool = False
    doubt: str = ""
    was_interrupted: bool = False


@attrs.define
class _Solver:
    """Runs searches by the method ``sat``, which have so many ``seconds`` between them."""

    run: Run
    seconds: float
    seed: int
    spent: float = 0.0

    def find(self, problem: Solvable, count: int, **wishes: Any) -> _Finding:
        left, began = max(self.seconds - self.spent, 1e-9), time.monotonic()
        wishes |= {"method": "sat", "solutions": count, "time_limit": left, "seed": self.seed}
        too_long = f"it needs more than {self.seconds:g} s; raise --check-time"
        try:
            proof, search = self.run(Request(problem=problem, **wishes))
        except OutOfTime:
            return _Finding(doubt=too_long)
        except (InputError, OSError) as error:
            return _Finding(doubt=str(error))
        self.spent += time.monotonic() - began
        doubt = too_long if self.spent >= self.seconds else "it was interrupted"
        if search.failure or search.turns.notes:
            doubt = str(search.failure or search.turns.notes[-1]).rstrip(".")
        was_interrupted = proof.status is Status.INTERRUPTED
        return _Finding(proof.solutions or (), proof.proved, doubt, was_interrupted)


def check_provable(request: Request) -> None:
    """Refuse a check that cannot be made, before the search."""
    if (seconds := seconds_asked(request)) is None:
        return
    positive("the check time", seconds)
    tightens = any(problem.tighter for problem in outlines_of(request.problem))
    if tightens and not _has_rivals(request.problem):
        raise InputError("uniqueness needs a fixed target, and this problem tightens its own")
    try:
        check_applies(request.problem, "sat")
    except InputError as reason:
        raise InputError(f"uniqueness cannot be checked, since {reason}") from None


def seconds_asked(request: Request) -> float | None:
    """Return the time for the check, if the request or a problem type's options ask for one."""
    if request.check_unique:
        return request.check_time
    kind = request.problem.kind if isinstance(request.problem, Instance) else None
    return getattr(kind, "check_time", None) if getattr(kind, "check_unique", False) else None


def _has_rivals(problem: Solvable) -> bool:
    """Return whether a problem type says for itself which answers differ."""
    return isinstance(problem, Instance) and type(problem.kind).rivals is not ProblemType.rivals


def finished(request: Request, searched: Result, run: Run) -> Result:
    """Return a search's result, concluded by its problem type, and checked if that was asked for.

    The check's verdict is the last note. If the search found nothing, the check may find an answer.
    """
    problem, seconds = request.problem, seconds_asked(request)
    # The steps share this block, so that a signal that cuts one short ends the later ones too.
    with catching(signal.SIGINT, found=lambda: True):
        result = concluded(problem, searched)
        if seconds is None or result.status in (Status.INTERRUPTED, Status.INFEASIBLE):
            return result
        solver, finding = _Solver(run, seconds, result.seed), None
        if not result.solved:
            finding = solver.find(problem, 1 if _has_rivals(problem) else 2)
            if finding.answers or finding.is_complete:
                result = concluded(problem, _settled(searched, finding, request.solutions))
        if result.solved:
            result = _with_uniqueness(result, _other_answers(solver, problem, result, finding))
        elif finding:
            result = _without_answer(result, finding)
        return concluded(problem, result, "explain")


def _settled(searched: Result, finding: _Finding, wanted: int | None) -> Result:
    """Return an unsolved search's result, once the solver has an answer or a proof of none."""
    if not finding.answers:
        return attrs.evolve(searched, status=Status.INFEASIBLE, proved=True)
    first = finding.answers[0]
    listed = None if wanted is None else finding.answers[:wanted]
    result = attrs.evolve(searched, solutions=listed)
    for caveat in first.caveats:
        result = result.with_caveat(caveat)
    return result.with_answer(
        first.values,
        first.solution,
        method=first.method,
        score=first.score,
        estimates=first.estimates,
    )


def _other_answers(
    solver: _Solver, problem: Solvable, result: Result, finding: _Finding | None
) -> _Finding:
    """Seek an answer besides the result's. ``finding`` is what the solver has so far."""
    if isinstance(problem, Instance) and (rivals := problem.kind.rivals(problem.data, result)):
        return solver.find(Instance(*rivals), 1)
    if len(listed := result.solutions or ()) > 1:
        finding = _Finding(listed)
    finding = finding or solver.find(problem, 2, start=result.estimates or None)
    if len(finding.answers) < 2:
        return finding._replace(answers=())
    first, second, *_ = finding.answers
    return _Finding((first if _report(second) == _report(result) else second,))


def _report(result: Result) -> dict[str, Any]:
    return result.solution or bare(result.values)


def _with_uniqueness(result: Result, others: _Finding) -> Result:
    facts: dict[str, Any] = {"unique": None, "verdict": f"The check is undecided: {others.doubt}."}
    if others.answers:
        verdict = "Not unique: there is another answer."
        facts = {"unique": False, "alternative": _report(others.answers[0]), "verdict": verdict}
    elif others.is_complete:
        facts = {"unique": True, "verdict": "Unique: a SAT solver proved that there is no other."}
    return attrs.evolve(
        result,
        unique=facts["unique"],
        proved=result.proved or others.is_complete,
        solution=result.solution and result.solution | facts,  # That is all that `--out` keeps.
        notes=(*result.notes, facts["verdict"]),
    )


def _without_answer(result: Result, finding: _Finding) -> Result:
    verdict = f"The check is undecided: {finding.doubt}."
    if finding.is_complete:
        verdict = "A SAT solver proved that there is no answer."
    status = Status.INTERRUPTED if finding.was_interrupted else result.status
    return attrs.evolve(result, status=status, notes=(*result.notes, verdict))
