"""Whatever is studied, as projections for a step and as ways to read that step."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from projkit._base.errors import InputError, ProjectionError
from projkit._base.metric import metric, with_metric
from projkit._base.types import Array, Arrays, Settings
from projkit._engine.base import stride
from projkit._engine.stepped.many_sets import separate_sets
from projkit._engine.stepped.replicas import ReplicaSpace
from projkit._engine.stepped.space import frozen
from projkit._model.constraint import Constraint, checked_point
from projkit._model.divided import Divided
from projkit._model.formulation import AnyProblem, Formulation, formulation_of
from projkit._model.iterator import Projection, Step
from projkit._model.two_sets import Undivided, as_function
from projkit._plugins.instance import Instance
from projkit._search.candidates import Start, checked_guess

Studied: TypeAlias = AnyProblem | Instance | Sequence[Any]


class Sets(ABC):
    """A problem or a list of functions. Reading a step changes nothing, so it can be put off.

    Each projection returns an array that nothing else holds.
    """

    calls = 0  # Of the functions that a step is given.
    adapts = False

    @abstractmethod
    def start(self, given: Start | None, rng: "np.random.Generator", is_single: bool) -> Array:
        """Begin afresh, and return x: a single point, or else one for the :meth:`pair`."""

    @abstractmethod
    def pair(self) -> Sequence[Projection]:
        """The projections on A and B."""

    @abstractmethod
    def each(self) -> Sequence[Projection]:
        """The projections of a single point on each set."""

    @abstractmethod
    def around(self, point: Array) -> tuple[Array, Array]:
        """The points of A and B by which a single point is measured."""

    @abstractmethod
    def gap(self, a: Array, b: Array) -> float: ...

    @abstractmethod
    def estimates(self, a: Array, b: Array, point: Array | None) -> dict[str, Array]:
        """Arrays by name. ``point`` is the estimate of a scheme over many sets."""

    def adapt(self, step: Step, age: int) -> None:  # noqa: B027
        """Let a step over the pair change the weights, if the problem ``adapts``."""


class Functions(Sets):
    """Plain functions. Two are A and B. With any other number, x has a row for each of them."""

    def __init__(self, named: Mapping[str, Any], draw: Callable[[Any], Array] | None) -> None:
        self._each, self._draw = [self._guarded(*pair) for pair in named.items()], draw
        self._is_pair = len(named) == 2

    def _guarded(self, name: str, given: Any) -> Projection:
        """The function, which may not change its argument, and whose result is the caller's own.

        A function may fill the same array at each call. A copy guards against that, but costs as
        much as a cheap projection. So it is spared if nothing else refers to the result.
        """
        if isinstance(given, type) and issubclass(given, Constraint):
            raise InputError(f"{name} is a class; use projection({given.__name__}, shape, ...)")
        function = as_function(name, given)

        def project(x: Array, *weights: Array) -> Array:
            self.calls += 1
            x = np.asarray(x)
            try:
                nearest = function(frozen(x) if x.flags.writeable else x, *weights)
            except ValueError as error:
                if "read-only" not in str(error):
                    raise
                raise ProjectionError(f"{name} wrote to its input; work on a copy") from error
            is_usual = type(nearest) is np.ndarray and nearest.dtype is x.dtype
            if is_usual and nearest.shape == x.shape and nearest.base is None:
                unshared = object()
                if sys.getrefcount(nearest) == sys.getrefcount(unshared):
                    return nearest
            return copied(checked_point(name, nearest, x.shape))

        return project

    def start(self, given: Start | None, rng: "np.random.Generator", is_single: bool) -> Array:
        if given is None and self._draw is None:
            raise InputError("a list of functions needs start=, an array to begin from")
        x = point_of(self._draw(rng) if given is None and self._draw else given, "the start")
        if not x.ndim:
            raise InputError("the start must be an array; write one number as [x]")
        return x if is_single or self._is_pair else np.stack([x] * len(self._each))

    def pair(self) -> Sequence[Projection]:
        return self._each if self._is_pair else (self.divide, self._concur)

    def each(self) -> Sequence[Projection]:
        return self._each

    def divide(self, x: Array) -> Array:
        calls = self.calls
        rows = [project(x[n]) for n, project in enumerate(self._each)]
        self.calls = calls + 1
        return np.stack(rows)

    def _concur(self, x: Array, weights: Array | None = None) -> Array:
        self.calls += 1
        return np.stack([np.average(x, 0, weights)] * len(x))

    def around(self, point: Array) -> tuple[Array, Array]:
        rows = np.stack([point] * len(self._each))
        nearest = self.divide(rows)
        self.calls -= 1  # Looking is no part of the scheme's work.
        return (nearest[0], nearest[1]) if self._is_pair else (nearest, rows)

    def gap(self, a: Array, b: Array) -> float:
        return math.sqrt(squared_norm(b - a) / a.size)

    def estimates(self, a: Array, b: Array, point: Array | None) -> dict[str, Array]:
        return {"a": a, "b": b if self._is_pair else b[0]}


def squared_norm(array: Array) -> float:
    return float(np.vdot(array, array).real)


def copied(array: Array) -> Array:
    """A copy in double precision."""
    array = np.asarray(array)
    return array.astype(complex if array.dtype.kind == "c" else float)


def point_of(given: Any, who: str) -> Array:
    """One array in double precision, which may come as the estimates of two sets do."""
    if isinstance(given, Mapping) and (names := [name for name in "xba" if name in given]):
        given = given[names[0]]
    try:
        x = np.array(given, complex if np.iscomplexobj(given) else float)
    except (TypeError, ValueError):
        raise InputError(f"{who} must be an array of numbers") from None
    if not (x.size and np.isfinite(x).all()):
        raise InputError(f"{who} must be an array of finite numbers, and not empty")
    return x


class Constraints(Sets):
    """A :class:`Problem`, on the replicas of the NumPy engine."""

    def __init__(self, problem: Divided, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._space, self._replicas = ReplicaSpace(problem, eager=False), problem.replicas
        self._space.configure(settings)
        self._gap_weights = np.where(self._replicas.pinned, 0, self._replicas.weights(settings))

    def start(self, given: Start | None, rng: "np.random.Generator", is_single: bool) -> Array:
        shape = (self._replicas.known.size if is_single else self._replicas.size,)
        is_x = isinstance(given, np.ndarray) and given.shape == shape
        is_x = is_x and list(self._problem.shapes.values()) != [shape]
        x = self._space.start(rng, {} if is_x or given is None else self._values(given))
        self._first = self._space.known.copy()
        self._replicas.project_averages(self._first, np.zeros(self._first.size))
        self.adapts = bool(self._settings.get("adapt")) and not is_single
        if is_x:
            if np.iscomplexobj(x := point_of(given, "the start")):
                raise InputError("a problem's x is real; give complex values by their names")
            return x
        return self._space.unreplicated(x) if is_single else x

    def _values(self, given: Start) -> Arrays:
        replicas = self._replicas
        values = values_of(given, self._problem, "the start")
        return replicas.split(np.where(replicas.is_known, replicas.known, values))

    def pair(self) -> Sequence[Projection]:
        return [*map(self._counted, self._space.pair())]

    def each(self) -> Sequence[Projection]:
        no_kernels = [None] * len(self._replicas.blocks)
        return [*map(self._counted, separate_sets(self._space, no_kernels, self._settings))]

    def _counted(self, project: Projection) -> Projection:
        def counted(x: Array, *weights: Array) -> Array:
            self.calls += 1
            return project(x, *weights)

        return with_metric(counted, lambda: metric(project))

    def around(self, point: Array) -> tuple[Array, Array]:
        return self._space.step_at(point)[1:]

    def gap(self, a: Array, b: Array) -> float:
        return math.sqrt(self._gap_weights @ (b - a) ** 2 / self._replicas.instances)

    def estimates(self, a: Array, b: Array, point: Array | None) -> dict[str, Array]:
        replicas, values = self._replicas, np.array(self._first if point is None else point)
        values[replicas.wiring] = b
        return replicas.split(np.where(replicas.is_known, replicas.known, values))

    def adapt(self, step: Step, age: int) -> None:
        if age % stride(age) == 0:
            self._space.observe(step, age)


def values_of(given: Start, problem: Divided, who: str) -> Array:
    """Arrays by name as a flat vector of all the variables, with NaN for what is left out."""
    return problem.replicas.join(checked_guess(given, [problem], who))


def formulation_in(problem: Studied) -> Formulation | None:
    """That of a problem, or None for a list of functions."""
    if isinstance(problem, Instance):
        if len(problem.problems) != 1:
            raise InputError("this instance has several formulations; pass one of its .problems")
        problem = problem.problems[0]
    if isinstance(problem, AnyProblem):
        return formulation_of(problem)
    if isinstance(problem, str) or not isinstance(problem, Sequence) or not problem:
        raise InputError("give a Problem, a TwoSets, or a list of projection functions")
    return None


def sets_of(problem: Studied, settings: Settings, is_single: bool) -> Sets:
    """``is_single`` says that x will be a single point, with no replicas."""
    own = formulation_in(problem)
    if isinstance(own, Divided):
        iterated = own.for_starts([settings])
        assert isinstance(iterated, Divided)
        return Constraints(iterated.variant() if is_single else iterated, settings)
    if isinstance(own, Undivided):
        return Functions({"project_a": own.project_a, "project_b": own.project_b}, own.start)
    assert isinstance(problem, Sequence)
    return Functions({f"function {n}": each for n, each in enumerate(problem, 1)}, None)
