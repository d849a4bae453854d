"""Independent searches at once, of which the first verified answer stops the rest."""

import math
import time
from typing import Any

import attrs

from projkit._base.checks import whole
from projkit._base.types import Settings
from projkit._display.progress import progress_line
from projkit._model.iterator import Iterator
from projkit._model.method import Method
from projkit._parallel.process import cores
from projkit._parallel.session import Session
from projkit._parallel.tasks import Stopped, tell, trial_seed
from projkit._plugins.instance import Solvable, kind_name
from projkit._search.candidates import Start
from projkit._search.plan import Plan
from projkit._search.result import Progress, Result, Status
from projkit._search.search import Effort
from projkit._solve.budget import run
from projkit._solve.outcome import result_of
from projkit._solve.race_results import Report, Standings
from projkit._solve.request import Request
from projkit._solve.solve import searched
from projkit._solve.uniqueness import check_provable, finished

REPORT_SECONDS = 0.1


@attrs.frozen
class _Racer:
    """One search of a race. Its request has no problem, since the workers share that."""

    request: Request
    plan: Plan
    is_heard: bool

    def __call__(self, problem: Solvable, stopped: Stopped) -> Report:
        seed, collects = self.plan.seed, self.request.solutions is not None
        told, told_at = 0, -math.inf

        def report(now: Progress) -> None:
            nonlocal told, told_at
            fresh = search.answers[told:] if collects else []
            if fresh or now.seconds >= told_at + REPORT_SECONDS:
                tell(Report(seed, fresh, attrs.evolve(now, estimates=dict)))
                told, told_at = told + len(fresh), now.seconds

        with attrs.evolve(self.request, problem=problem).search(self.plan) as search:
            status = run(
                search, self.request.budget, report if self.is_heard else None, None, stopped
            )
            result = result_of(problem, search, status)
            if not collects:
                return Report(seed, [], result=result)
            return Report(seed, search.answers, result=result, has_all=search.prover is not None)


def race(
    problem: Solvable,
    iterator: Iterator | type[Iterator] | None = None,
    *,
    method: str | type[Method] | None = None,
    start: Start | None = None,
    solutions: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
    max_iterations: float | None = None,
    time_limit: float | None = None,
    plain: bool = False,
    polish: bool | None = None,
    trace: bool = False,
    progress: bool = False,
    backend: str = "auto",
    check_unique: bool = False,
    check_time: float = 60.0,
) -> Result:
    """Like :func:`solve`, with a search on each of ``jobs`` cores or each thread of a cluster.

    Each search has the whole budget. The result counts the work of them all, and has the winner's
    seed, with which :func:`solve` finds the same answer. The time limit is the race's: a search
    that had to wait for a worker, or lost one, gets only what is left of it.

    With ``solutions``, the searches' distinct answers are merged as they come, until there are
    enough or one search proves that there are no more. Each has its finder's seed.
    """
    return raced(Request.among(locals()), jobs, scheduler)


def raced(request: Request, jobs: int | None, scheduler: str | None) -> Result:
    """The result of a race. The request's callback sees its progress, and cannot stop it."""
    check_provable(request)
    problem, budget, plan = request.problem, request.budget, request.plan()
    each = attrs.evolve(request, problem=(), start=None, threads=1, callback=None)
    wanted = None if request.solutions is None else whole("solutions", request.solutions)
    is_heard = bool(wanted or request.callback or request.progress)
    jobs = cores() if jobs is None and scheduler is None else jobs
    session, standings = Session.of(jobs, scheduler), Standings(problem, wanted)
    results = standings.results
    with session.guarded(), progress_line("racing", request.progress) as show:
        pool, seconds = session.opened(), budget.seconds or math.inf
        deadline = time.monotonic() + seconds

        def hear(report: Report) -> None:
            standings.take(report)
            show(str(now := standings.progress()))
            if request.callback:
                request.callback(now)

        def over() -> bool:
            # The searches time themselves, without their set-up. But one that is run again starts
            # its clock afresh, so after a loss ours counts too.
            return (
                session.stopped()
                or (standings.has_enough if wanted else any(map(_settles, results)))
                or any(result.seconds >= seconds for result in results)
                or (pool.losses > 0 and time.monotonic() > deadline)
            )

        seeds = [plan.seed, *(trial_seed(plan.seed, i) for i in range(1, pool.count))]
        racers = [_Racer(each, attrs.evolve(plan, seed=seed), is_heard) for seed in seeds]
        pool.listener = hear if is_heard else None
        for report in pool.run(problem, racers, over):
            standings.take(report)
        if not (results or standings.has_enough or session.stopped()):
            pool.require_some()
    whole_race = standings.with_answers(_combined(problem, plan, results, standings.proof))
    if whole_race.status not in (Status.SOLVED, Status.INFEASIBLE):
        status = Status.INTERRUPTED if session.stopped() else Status.UNSOLVED
        whole_race = session.ended(attrs.evolve(whole_race, status=status), has_results=False)
    elif session.failure:
        note = f"Another search of the race failed: {session.failure}"
        whole_race = attrs.evolve(whole_race, notes=(*whole_race.notes, note))
    elif session.stopped():  # The problem type's last word may be a long proof.
        note = "Interrupted, so the checks after the search were skipped."
        return attrs.evolve(whole_race, notes=(*whole_race.notes, note))
    return finished(request, whole_race, searched)


def _settles(result: Result) -> bool:
    """Whether the others can stop. On a problem that tightens, they may yet get further."""
    return (result.solved and not result.levels) or result.status is Status.INFEASIBLE


def _merit(result: Result) -> tuple[float, ...]:
    """Lower is better. Of answers that are equally good, the first to arrive wins."""
    if result.solved:
        # An answer with no score has not come as far as the level that has a goal.
        score = math.inf if result.score is None else result.score
        return (0, score, -result.levels) if result.levels else (0,)
    score = math.inf if result.best_score is None else result.best_score
    return 1 if result.status is Status.INFEASIBLE else 2, score, -result.seconds


def _combined(problem: Solvable, plan: Plan, results: list[Result], proof: Result | None) -> Result:
    """The proof, the winner, or else the search with the best candidate, with the work of all."""
    if not results:
        name = kind_name(problem)
        return Result(
            status=Status.INTERRUPTED, seed=plan.seed, problem=name, iterator=plan.iterator.name
        )
    work: dict[str, Any] = {k: sum(getattr(each, k) for each in results) for k in Effort._fields}
    return attrs.evolve(proof or min(results, key=_merit), **work)
