"""The course of a search: alternatives in turn, restarts, and the portfolio of settings.

Nothing here looks at a clock, so a search depends on its seed alone, wherever it pauses.
"""

import secrets
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from projkit._engine import BACKENDS, make_engine
from projkit._errors import InputError, unknown, whole
from projkit._iterators import Iterator, fields
from projkit._problem import AnyProblem, Problem, checked_settings
from projkit._trace import Recorder, under, within
from projkit._types import Array, Arrays, Settings

GROWTH = 1.2
SHORTEST_TURN = 256
NEVER = 2**62


@attrs.frozen
class Course:
    """The settings that one problem's starts take in turn, and the length of the first start."""

    portfolio: Sequence[Settings]
    patience: int | None


@attrs.frozen
class Plan:
    """Everything that decides a search, with the problems' defaults already looked up."""

    iterator: Iterator
    courses: Sequence[Course]
    seed: int
    plain: bool
    backend: str

    def iterator_fields(self) -> dict[str, Any]:
        return {name: getattr(self.iterator, name) for name in fields(self.iterator)}

    def document(self) -> dict[str, Any]:
        """The plan in JSON's types."""
        return {
            "iterator": self.iterator.name,
            "fields": self.iterator_fields(),
            "courses": [attrs.asdict(course) for course in self.courses],
            "seed": self.seed,
            "plain": self.plain,
            "backend": self.backend,
        }

    @classmethod
    def of_document(cls, document: Mapping[str, Any], iterator: type[Iterator]) -> "Plan":
        courses = [
            Course([tupled(settings) for settings in course["portfolio"]], course["patience"])
            for course in document["courses"]
        ]
        scheme = iterator(**document["fields"])
        return cls(scheme, courses, document["seed"], document["plain"], document["backend"])


def tupled(settings: Settings) -> dict[str, Any]:
    """Settings from JSON, which has lists for tuples."""
    return {k: tuple(value) if isinstance(value, list) else value for k, value in settings.items()}


def make_plan(
    problems: Sequence[AnyProblem],
    iterator: Iterator | type[Iterator],
    settings: Settings | None,
    seed: int | None,
    plain: bool,
    backend: str,
) -> Plan:
    """Check a request, and fill in what it leaves out. ``settings`` override every default."""
    if backend not in BACKENDS:
        raise unknown("backend", backend, BACKENDS)
    scheme = iterator() if isinstance(iterator, type) else iterator
    if not isinstance(scheme, Iterator):
        raise InputError(f"{iterator!r} is not an iterator; pass one such as projkit.RRR")
    chosen = dict(settings or {})
    if "beta" in fields(scheme):
        if not (isinstance(iterator, type) and scheme.beta_is_time_step):
            chosen.setdefault("beta", _beta(scheme))
    elif chosen.pop("beta", None) is not None:
        warnings.warn(f"the iterator {scheme.name!r} has no beta; ignoring it", stacklevel=3)
    courses = [_course(problem, scheme, chosen, plain) for problem in problems]
    return Plan(scheme, courses, checked_seed(seed), plain, backend)


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one that is short enough to type."""
    return secrets.randbelow(10**9) if seed is None else whole("the seed", seed, least=0)


def _beta(iterator: Any) -> Any:
    return iterator.beta


def _with_beta(iterator: Any, settings: Settings) -> Iterator:
    scheme: Iterator = iterator
    return attrs.evolve(iterator, beta=settings["beta"]) if "beta" in settings else scheme


def _course(problem: AnyProblem, iterator: Iterator, chosen: Settings, plain: bool) -> Course:
    has_beta = "beta" in fields(iterator)
    divided = isinstance(problem, Problem)
    portfolio = []
    for change in (problem.portfolio if isinstance(problem, Problem) and not plain else ()) or [{}]:
        first = {"beta": _beta(iterator) if has_beta else None}
        settings = checked_settings(problem, {**first, **problem.settings, **change, **chosen})
        if not has_beta:
            del settings["beta"]
        else:
            _with_beta(iterator, settings)  # The iterator judges its range.
            settings["beta"] = float(settings["beta"])
        portfolio.append(settings)
    if chosen.get("adapt") and not divided:
        raise InputError("adapt needs constraints to weigh, and this problem has just two sets")
    restarts = not plain or _warm_start(problem) is not None
    return Course(portfolio, int(problem.patience) if restarts else None)


def _warm_start(problem: AnyProblem) -> Any:
    return problem.warm_start if isinstance(problem, Problem) else None


class Track:
    """The successive starts on one problem."""

    def __init__(self, problem: AnyProblem, plan: Plan, index: int, threads: int, trace: bool):
        self.problem, self._plan, self._index = problem, plan, index
        self._course = plan.courses[index]
        self.engine = make_engine(
            problem, plan.iterator, eager=not plan.plain, backend=plan.backend, threads=threads
        )
        self.recorder = Recorder() if trace else None
        self.starts = self.iterations = self._past_projections = self._length = 0

    @property
    def settings(self) -> Settings:
        """Those of the present start."""
        portfolio = self._course.portfolio
        return portfolio[max(self.starts - 1, 0) % len(portfolio)]

    @property
    def projections(self) -> int:
        return self._past_projections + (self.engine.projections if self.starts else 0)

    def advance(self, limit: int) -> Arrays | None:
        """Do up to ``limit`` iterations, and return the answer if one is verified."""
        engine = self.engine
        if not self.starts or engine.age >= self._length:
            self.restart()
        age = engine.age
        limit = min(limit, self._length - age)
        if self.recorder:
            limit = min(limit, self.recorder.spacing - self.iterations % self.recorder.spacing)
        due = engine.advance(limit)
        self.iterations += engine.age - age
        if self.recorder:
            self.recorder.record(self.iterations, engine)
        if not due:
            return None
        if _warm_start(self.problem) and engine.gap < (self.problem.tolerance or 0):
            self._length = engine.age  # This batch has nothing more to teach.
        return self.answer()

    def answer(self) -> Arrays | None:
        return self.problem._answer(self.engine.estimates(), self.settings)

    def restart(self) -> None:
        rng = np.random.default_rng([self._plan.seed, self._index, self.starts])
        warm_start, patience = _warm_start(self.problem), self._course.patience
        given = (
            warm_start(rng, self.engine.estimates() if self.starts else None) if warm_start else {}
        )
        growth = GROWTH ** min(self.starts // len(self._course.portfolio), 200)
        self._length = NEVER if patience is None else min(round(patience * growth), NEVER)
        self._past_projections = self.projections
        self.starts += 1
        self._configure()
        self.engine.start(rng, given)

    def _configure(self) -> None:
        self.engine.configure(_with_beta(self._plan.iterator, self.settings), self.settings)

    def state(self) -> dict[str, Array]:
        counts = self.starts, self.iterations, self._past_projections, self._length
        state = {"counts": np.array(counts)}
        if self.starts:
            state |= under("engine/", self.engine.state())
        if self.recorder:
            state |= under("trace/", self.recorder.state())
        return state

    def restore(self, state: Arrays) -> None:
        counts = state["counts"].tolist()
        self.starts, self.iterations, self._past_projections, self._length = counts
        if self.starts:
            self._configure()
            self.engine.restore(within(state, "engine/"))
        if self.recorder and "trace/spacing" in state:
            self.recorder.restore(within(state, "trace/"))


class Search:
    """Gives each alternative formulation a turn, until one of them yields a verified answer."""

    def __init__(
        self, problems: Sequence[AnyProblem], plan: Plan, *, threads: int = 1, trace: bool = False
    ) -> None:
        self.plan = plan
        self.tracks = [Track(p, plan, i, threads, trace) for i, p in enumerate(problems)]
        self.answer: Arrays | None = None
        self.seconds = 0.0
        self._turn, self._turn_ends = 0, SHORTEST_TURN if len(problems) > 1 else NEVER

    @property
    def track(self) -> Track:
        """The one whose turn it is."""
        return self.tracks[self._turn]

    @property
    def iterations(self) -> int:
        return sum(track.iterations for track in self.tracks)

    @property
    def starts(self) -> int:
        return sum(track.starts for track in self.tracks)

    def advance(self, limit: int) -> None:
        """Do up to ``limit`` iterations."""
        done = self.iterations
        if done >= self._turn_ends:
            self._turn = (self._turn + 1) % len(self.tracks)
            self._turn_ends = done + max(SHORTEST_TURN, done // 16)
        self.answer = self.track.advance(min(limit, self._turn_ends - done))

    def state(self) -> dict[str, Array]:
        state = {
            "turn": np.array([self._turn, self._turn_ends]),
            "seconds": np.array(self.seconds),
            "solved": np.array(self.answer is not None),
        }
        for index, track in enumerate(self.tracks):
            state |= under(f"track{index}/", track.state())
        return state

    def restore(self, state: Arrays) -> None:
        self._turn, self._turn_ends = state["turn"].tolist()
        self.seconds = float(state["seconds"])
        for index, track in enumerate(self.tracks):
            track.restore(within(state, f"track{index}/"))
        self.answer = self.track.answer() if state["solved"] else None
