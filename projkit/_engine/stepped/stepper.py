"""The engine for any scheme that is not fused: it calls the iterator's step on a space."""

from functools import partial
from typing import Any

import numpy as np

from projkit._base.arrays import under, within
from projkit._base.errors import InputError, ProjectionError
from projkit._base.metric import metric, with_metric
from projkit._base.types import Array, Arrays, Settings
from projkit._engine.base import STEPPED, Engine, Speed, stride
from projkit._engine.stepped import saving
from projkit._engine.stepped.space import PlainSpace, Space
from projkit._model.constraints.constraint import checked_point
from projkit._schemes.iterator import (
    Iterator,
    LinearIterator,
    ManySetsIterator,
    Projection,
    ScheduledIterator,
    Step,
    coefficients_at,
    first_state,
    one_step,
)

_HUGE = 1e15  # Its square is near the end of single precision.


class Stepper(Engine):
    """Holds the iterate and the iterator's state, and steps from one observation to the next.

    Attributes
    ----------
    take_step
        The iterator's step on the space, as a function of x, the state and the age.
    """

    kind = STEPPED
    sees_every_step = False

    def __init__(self, space: Space, speed: Speed) -> None:
        self._space, self.readings, self.speed, self._age = space, space.readings, speed, 0

    def configure(self, iterator: Iterator, settings: Settings) -> None:
        self._iterator, self._who = iterator, f"the iterator {iterator.name!r}"
        self._space.configure(settings)
        self.take_step = one_step(iterator, *self._sets())

    def _sets(self) -> list[Projection]:
        return list(self._space.pair())

    def start(self, rng: "np.random.Generator", given: Arrays) -> None:
        self._begin(self.first_point(rng, given), rng)

    def first_point(self, rng: "np.random.Generator", given: Arrays) -> Array:
        """Begin afresh in the space, and return the first x."""
        return self._space.start(rng, given)

    def _begin(self, x: Array, rng: "np.random.Generator") -> None:
        self._x, self._age = x, 0
        self._memory = first_state(self._iterator, x.copy(), rng)

    def advance(self, limit: int) -> bool:
        end = self._age + limit
        while self._age < end:
            count = min(end - self._age, self._stride - self._age % self._stride)
            step = self._checked_steps(count)
            self._x, self._age = step.x, self._age + count
            if self._look(step):
                return True
        return False

    @property
    def _stride(self) -> int:
        return 1 if self.sees_every_step else stride(self._age)

    def _look(self, step: Step) -> bool:
        self._space.take(step)
        return self._age % self._stride == 0 and self._space.observe(step, self._age)

    def _steps(self, count: int) -> Step:
        """Take so many steps, keep the iterator's state, and return the last."""
        x, memory, dtype = self._x, self._memory, self._space.dtype
        for age in range(self._age, self._age + count):
            (x, on_a, on_b), memory = self.take_step(x, memory, age)
            x = np.asarray(x, dtype)
        self._memory = memory
        return Step(x, on_a, on_b)

    def _checked_steps(self, count: int) -> Step:
        """Take steps, and check only the last, since NaN lasts and a check costs a whole sum."""
        try:
            step = self._steps(count)
            for part in step:
                checked_point(self._who, part, self._x.shape)
        except ProjectionError:
            self._find_fault(count)
            raise
        return step

    def _find_fault(self, count: int) -> None:
        """Take the steps again with every array checked, and raise at the first that is bad."""

        def checked(name: str, project: Projection, x: Array, *weights: Array) -> Array:
            nearest = project(checked_point(self._who, x, self._x.shape), *weights)
            if np.abs(x).max() > _HUGE:
                raise ProjectionError(f"{self._who} diverges; try a smaller step")
            if not np.isfinite(nearest).all():
                cause = self._space.cause_of_nan(nearest) or name
                raise ProjectionError(f"{cause} failed, or returned NaN or infinity")
            return nearest

        self._space.start(np.random.default_rng(0), {})  # Its averages may have been spoilt.
        sets = self._sets()
        names = ["project_a", "project_b"] if len(sets) == 2 else ["a projection"] * len(sets)
        take_step = one_step(
            self._iterator,
            *(_wrapped(each, checked, name) for name, each in zip(names, sets, strict=True)),
        )
        x, memory = self._x, first_state(self._iterator, self._x.copy(), np.random.default_rng(0))
        for age in range(self._age, self._age + count):
            (x, _, _), memory = take_step(x, memory, age)
            checked_point(self._who, x, self._x.shape)

    @property
    def age(self) -> int:
        return self._age

    @property
    def projections(self) -> int:
        return self._space.projections

    def state(self) -> dict[str, Array]:
        # In the order of the problem, so that files outlive the layout and the choice of engine.
        order = self._space.order
        inverse = None if order is None else np.argsort(order)
        memory = saving.flattened(self._memory, self._who)
        return {
            **self._space.state(),
            **under("memory/", {name: _reordered(a, inverse) for name, a in memory.items()}),
            "x": _reordered(self._x, inverse),
            "age": np.array(self._age),
        }

    def restore(self, state: Arrays) -> None:
        order = self._space.order
        own = [name for name in state if name in ("x", "age") or name.startswith("memory/")]
        self._space.restore({name: array for name, array in state.items() if name not in own})
        x = np.array(_reordered(state["x"], order), self._space.dtype)
        self._begin(x, np.random.default_rng(0))
        self._age = int(state["age"])
        if memory := within(state, "memory/"):
            arrays = {name: _reordered(array, order) for name, array in memory.items()}
            self._memory = saving.rebuilt(arrays, like=self._memory)

    def adopt(self, state: Arrays) -> None:
        """Work out x from the state of the fused loop, in the notation of its ``formula.py``."""
        iterator, wiring = self._iterator, self._space.wiring()
        if not isinstance(iterator, LinearIterator | ScheduledIterator):
            raise InputError(f"{iterator.name} was a linear iterator when this search was saved")
        x, on_b = (state["u"] + state["shift"][wiring]).astype(float), state["estimate"]
        if iterator.swapped:
            own = coefficients_at(iterator, int(state["age"]))
            x = (x - own.inner_first * state["estimate"][wiring]) / own.inner_x
            on_b = state["previous"]
        kept: dict[str, Any] = {name: state[name] for name in ("adaptive_weights", "age", "gap")}
        self.restore(kept | {"x": x, "estimate": on_b, "projections": np.array(2 * state["age"])})


class ManySetsStepper(Stepper):
    """The same for a scheme over many sets. One projection on each counts as two, as A and B do."""

    _space: PlainSpace
    _calls = 0

    def _sets(self) -> list[Projection]:
        def counted(project: Projection, x: Array) -> Array:
            self._calls += 1
            return project(x)

        sets = [_wrapped(each, counted) for each in self._space.each()]
        self._count = len(sets)
        return sets

    def first_point(self, rng: "np.random.Generator", given: Arrays) -> Array:
        self._calls = 0
        return self._space.unreplicated(super().first_point(rng, given))

    def _look(self, step: Step) -> bool:
        return super()._look(self._space.step_at(step.on_b))

    @property
    def projections(self) -> int:
        return 2 * self._calls // self._count

    def state(self) -> dict[str, Array]:
        return super().state() | {"calls": np.array(self._calls)}

    def restore(self, state: Arrays) -> None:
        super().restore(state)
        self._calls = int(state["calls"])


def stepper_for(iterator: Iterator, space: Space, speed: Speed) -> Stepper:
    """Return the kind of stepper that an iterator needs."""
    return (ManySetsStepper if isinstance(iterator, ManySetsIterator) else Stepper)(space, speed)


def _wrapped(project: Projection, wrapper: Projection, *first: object) -> Projection:
    """Return ``wrapper(*first, project, x)`` as a projection with the same metric."""
    return with_metric(partial(wrapper, *first, project), partial(metric, project))


def _reordered(array: Array, order: Array | None) -> Array:
    """Return the array with its replicas in this order, along its last axis of that size."""
    if order is None or order.size not in array.shape:
        return array
    return array.take(order, axis=-1 - array.shape[::-1].index(order.size))
