"""What a step works on: arrays, two projections, and a way to measure progress."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from projkit._base.errors import ProjectionError
from projkit._base.metric import with_metric
from projkit._base.types import Array, Arrays, Settings
from projkit._engine.base import Readings
from projkit._model.constraints.constraint import Constraint, checked_point, real_point
from projkit._schemes.iterator import Projection, Step


class Space(ABC):
    """A problem as a step sees it. It keeps all of an engine's state but the iterator's own.

    Its methods are those of :class:`Engine`, where their names are the same.

    Attributes
    ----------
    dtype
        The type in which the iterate is kept, or None for whatever the step returns.
    order
        Unless it is None, the replica that each entry of an array stands for.
    """

    dtype: "np.dtype[Any] | None" = None
    order: Array | None = None
    readings: Readings

    @abstractmethod
    def configure(self, settings: Settings) -> None: ...

    @abstractmethod
    def start(self, rng: "np.random.Generator", given: Arrays) -> Array:
        """Begin afresh, and return the first iterate."""

    @abstractmethod
    def project_a(self, x: Array) -> Array: ...

    @abstractmethod
    def project_b(self, x: Array, weights: Array | None = None) -> Array: ...

    def metric(self) -> Array | float:
        """Return the weight of each entry of an iterate."""
        return 1.0

    def pair(self) -> tuple[Projection, Projection]:
        """Return the two projections as a step is given them."""
        return with_metric(self.project_a, self.metric), with_metric(self.project_b, self.metric)

    @abstractmethod
    def take(self, step: Step) -> None:
        """Keep a step's solution estimates."""

    @abstractmethod
    def observe(self, step: Step, age: int) -> bool:
        """Measure the step that was just taken, and say whether its estimates merit a check."""

    def cause_of_nan(self, nearest: Array) -> str | None:
        """Return what is at fault for NaN or infinity in a projection, if the space can tell."""
        return None

    @property
    @abstractmethod
    def projections(self) -> int: ...

    @abstractmethod
    def state(self) -> dict[str, Array]: ...

    @abstractmethod
    def restore(self, state: Arrays) -> None: ...

    def wiring(self) -> Array:
        """Return the variable of each replica."""
        raise ValueError("its state is of a kind that this problem cannot have")


class PlainSpace(Space, Readings):
    """A space in NumPy, which also serves schemes over many sets, and `iterate`.

    Its methods that are given a step's points change nothing, so a look at those can be put off.
    """

    def __init__(self, tolerance: float | None, eager: bool) -> None:
        self._tolerance = math.inf if eager or tolerance is None else tolerance
        self._state: dict[str, Array] = {}
        self._projections = 0

    @property
    def readings(self) -> Readings:  # type: ignore[override]
        return self

    def observe(self, step: Step, age: int) -> bool:
        self._state["gap"] = np.array(self._measure(step, age))
        return self.gap < self._tolerance

    def _measure(self, step: Step, age: int) -> float:
        return self.gap_between(step.on_a, step.on_b)

    @abstractmethod
    def gap_between(self, on_a: Array, on_b: Array) -> float: ...

    @abstractmethod
    def estimates_at(self, on_a: Array, on_b: Array, point: Array | None) -> dict[str, Array]:
        """Return arrays by name. ``point`` is the estimate, if the scheme visits many sets."""

    @abstractmethod
    def each(self) -> list[Projection]:
        """Return the projections for a scheme over many sets."""

    @abstractmethod
    def unreplicated(self, x: Array) -> Array:
        """Return the iterate for a scheme over many sets, from one for a scheme over two."""

    @abstractmethod
    def step_at(self, estimate: Array) -> Step:
        """Return the points of the two sets by which such a scheme's estimate is measured."""

    @property
    def projections(self) -> int:
        return self._projections

    @property
    def gap(self) -> float:
        return float(self._state["gap"])

    def state(self) -> dict[str, Array]:
        return self._state | {"projections": np.array(self._projections)}

    def restore(self, state: Arrays) -> None:
        self._state = {"gap": np.array(np.nan)} | {k: array.copy() for k, array in state.items()}
        self._projections = int(self._state.pop("projections", 0))


class FunctionSpace(PlainSpace):
    """Projections that the user wrote, by name. ``draw`` makes a start from a random generator.

    Two are A and B. With any other number, x has a row for each: A is their product, and B says
    that the rows agree.
    """

    def __init__(
        self,
        functions: Mapping[str, Callable[..., Array]],
        draw: Callable[["np.random.Generator"], Array],
        tolerance: float | None = None,
        eager: bool = False,
    ) -> None:
        super().__init__(tolerance, eager)
        self._each = [partial(_own_result, name, each) for name, each in functions.items()]
        self._draw, self._is_pair = draw, len(functions) == 2

    def configure(self, settings: Settings) -> None:
        pass

    def start(self, rng: "np.random.Generator", given: Arrays) -> Array:
        point = given["x"] if given else np.asarray(self._draw(rng))
        x = self._replicated(checked_point("start", point, point.shape))
        self.restore({"a": x, "b": x})
        return x

    def _replicated(self, point: Array) -> Array:
        return point if self._is_pair else np.stack([point] * len(self._each))

    def unreplicated(self, x: Array) -> Array:
        return x if self._is_pair else x[0]

    def project_a(self, x: Array) -> Array:
        self._projections += 1
        if self._is_pair:
            return self._each[0](x)
        return np.stack([project(row) for project, row in zip(self._each, x, strict=True)])

    def project_b(self, x: Array, weights: Array | None = None) -> Array:
        self._projections += 1
        if self._is_pair:
            return self._each[1](x) if weights is None else self._each[1](x, weights)
        return self._replicated(np.average(x, 0, weights))

    def each(self) -> list[Projection]:
        return list(self._each)

    def step_at(self, estimate: Array) -> Step:
        x = self._replicated(estimate)
        return Step(x, self.project_a(x), self.project_b(x) if self._is_pair else x)

    def take(self, step: Step) -> None:
        self._state |= {"a": step.on_a, "b": step.on_b}

    def gap_between(self, on_a: Array, on_b: Array) -> float:
        return math.sqrt(squared_norm(on_b - on_a) / on_a.size)

    def estimates_at(self, on_a: Array, on_b: Array, point: Array | None) -> dict[str, Array]:
        return {"a": on_a, "b": self.unreplicated(on_b)}

    def velocities(self) -> dict[str, float]:
        return {"x": self.gap}

    def estimates(self) -> dict[str, Array]:
        return {name: self._state[name].copy() for name in "ab"}


def _own_result(name: str, project: Callable[..., Array], x: Array, *weights: Array) -> Array:
    """Return a copy of a projection, since a function may fill the same array at each call.

    NaN is left for the stepper to notice, since a check costs as much as a cheap projection.
    """
    x = np.asarray(x)
    nearest = left_alone(name, project, x, *weights)
    if type(nearest) is np.ndarray and nearest.shape == x.shape and nearest.dtype is x.dtype:
        return nearest.copy()
    nearest = checked_point(name, nearest, x.shape)
    return nearest.astype(np.result_type(nearest, x.real.dtype))


def squared_norm(array: Array) -> float:
    return float(np.vdot(array, array).real)


def frozen(x: Array) -> Array:
    view = np.asarray(x).view()
    view.flags.writeable = False
    return view


def projected_on(constraint: Constraint, x: Array, weights: Array) -> Array:
    """Return a constraint's checked projection of its replicas, which are real."""
    return real_point(constraint.name, projected(constraint.name, constraint.project, x, weights))


def projected(name: str, project: Callable[..., Array], x: Array, *more: Array) -> Array:
    """Return a user's projection of ``x``. Raise :class:`ProjectionError` if it is malformed."""
    return checked_point(name, left_alone(name, project, x, *more), np.shape(x))


def left_alone(name: str, function: Callable[..., Any], x: Array, *more: Any) -> Any:
    """Return ``function(x, *more)``. Raise :class:`ProjectionError` if it writes to an array."""
    try:
        return function(frozen(x) if x.flags.writeable else x, *more)
    except ValueError as error:
        # That is what writing to a read-only array raises. If so it recurs, but not on copies.
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in (x, *more)]
        if _fails(function, frozen(x), *more) and not _fails(function, *copies):
            raise ProjectionError(f"{name} wrote to its input; work on a copy") from error
        raise


def _fails(function: Callable[..., Any], *arguments: Any) -> bool:
    with suppress(ValueError):
        function(*arguments)
        return False
    return True


def check_size(x: Array, size: int) -> None:
    if np.shape(x) != (size,):
        raise ProjectionError(
            f"the iterator gave a projection shape {np.shape(x)}, for a point of shape {(size,)}"
        )
