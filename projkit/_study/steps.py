"""The steps of one run, one at a time."""

import functools
import itertools
from collections.abc import Generator
from typing import Any, cast

import numpy as np

from projkit._base.errors import InputError, ProjectionError
from projkit._base.types import Array, Settings
from projkit._model.iterator import (
    Iterator,
    Linear,
    ManySetsIterator,
    Step,
    class_of,
    first_state,
    is_linear,
    one_step,
)
from projkit._schemes.linear import RRR
from projkit._search.candidates import Start
from projkit._search.plan import checked_seed, for_start, make_plan
from projkit._study.linear import linear_step
from projkit._study.sets import Sets, Studied, copied, formulation_in, sets_of, squared_norm

_HUGE = 1e100  # Its square is still far from overflow.


class DivergenceError(ProjectionError):
    """The iterate has grown beyond all use."""


class Iterate:
    """One step of :func:`iterate`. Its arrays are read-only, and later steps leave them alone.

    Attributes
    ----------
    iteration
        The number of the step, from 1.
    projections
        The projections so far. With many sets, one on each counts as two, as in :func:`compare`.
    x
        The iterate after the step.
    """

    def __init__(
        self, sets: Sets, iteration: int, projections: int, x: Array, a: Array | None, b: Array
    ) -> None:
        self.iteration, self.projections, self.x = iteration, projections, x
        self._sets, self._a, self._b = sets, a, b  # With no a, b is an estimate for many sets.

    @functools.cached_property
    def _pair(self) -> tuple[Array, ...]:
        if self._a is None:
            return tuple(map(_kept, self._sets.around(self._b)))
        return self._a, self._b

    @property
    def a(self) -> Array:
        """The step's point on A. In Douglas–Rachford it is the shadow of the previous x.

        A scheme over many sets gives one estimate, and ``a`` and ``b`` are its projections.
        """
        return self._pair[0]

    @property
    def b(self) -> Array:
        """The step's point on B."""
        return self._pair[1]

    @functools.cached_property
    def gap(self) -> float:
        """The root mean square of ``b - a``. For a :class:`Problem` it is as in :func:`solve`."""
        return self._sets.gap(self.a, self.b)

    @functools.cached_property
    def estimates(self) -> dict[str, Array]:
        """The variables of a :class:`Problem` by name, and otherwise ``"a"`` and ``"b"``."""
        return self._sets.estimates(self.a, self.b, self._b if self._a is None else None)

    def __repr__(self) -> str:
        return f"<Iterate {self.iteration}, with a gap of {self.gap:.3g}>"


def iterate(
    problem: Studied,
    iterator: Iterator | type[Iterator] = RRR,
    *,
    start: Start | None = None,
    seed: int | None = None,
    settings: Settings | None = None,
) -> Generator[Iterate, None, None]:
    """Every step of one run, in double precision. It never restarts, and never ends.

    Parameters
    ----------
    problem
        A :class:`Problem`, a :class:`TwoSets`, or a list of projections of real or complex arrays.
        Each is a function, or has a method ``prox`` as PyProximal's operators do. If a scheme over
        two sets is given any other number, x has a row for each: A is their product, and B says
        that the rows agree.
    iterator
        Any iterator, or its class to let the problem choose ``beta``.
    start
        The first x, exactly. For a :class:`Problem` it is arrays by name, which every replica
        takes, or the flat ``x`` of an earlier step. Known entries win, and what is left out or NaN
        is drawn at random. The problem's ``warm_start`` is not used.
    seed
        Decides whatever is random. With no ``start``, the run is that of :func:`solve` with this
        seed and ``plain=True``.
    settings
        As for :func:`solve`, unless ``problem`` is a list.
    """
    run = Run(problem, iterator, settings)
    return run.steps(*run.begin(start, checked_seed(seed)))


class Run:
    """A scheme on some sets, which can be started many times, though only once at a time."""

    def __init__(
        self, problem: Studied, iterator: Iterator | type[Iterator], settings: Settings | None
    ) -> None:
        self.is_single = issubclass(class_of(iterator), ManySetsIterator)
        if own := formulation_in(problem):
            plan = make_plan([own], iterator, settings, 0, True, "numpy")
            settings = plan.schedules[0].portfolio[0]
            iterator = for_start(plan.iterator, settings)
        elif settings:
            raise InputError("a list of functions has no settings; give them to the iterator")
        self.iterator = iterator() if isinstance(iterator, type) else iterator
        self.settings = settings or {}
        self.sets = sets_of(problem, self.settings, self.is_single)
        self._projections = self.sets.each() if self.is_single else self.sets.pair()
        self._who = f"the iterator {self.iterator.name!r}"

    def begin(self, start: Start | None, seed: int) -> tuple[Array, Any]:
        """The first x, and the iterator's first state."""
        rng = np.random.default_rng([seed, 0, 0])  # As for the first start of a search.
        x, self.sets.calls = self.sets.start(start, rng, self.is_single), 0
        return _kept(x), first_state(self.iterator, x.copy(), rng)

    def steps(self, x: Array, state: Any) -> Generator[Iterate, None, None]:
        take, sets, most = self._step_function(), self.sets, _HUGE**2
        for_two = len(self._projections) if self.is_single else 2  # Calls that count as two.
        for number in itertools.count(1):
            try:
                (after, a, b), state = take(x, state, number - 1)
            except ValueError as error:
                if "read-only" not in str(error):
                    raise
                raise ProjectionError(f"{self._who} wrote to x; work on a copy") from error
            if after.shape != x.shape or not squared_norm(after) < most:
                raise self._fault(x, after, a, b, number)
            x = after
            if sets.adapts:
                sets.adapt(Step(x, a, b), number)
            yield Iterate(sets, number, 2 * sets.calls // for_two, x, a, b)

    def _step_function(self) -> Any:
        """A function of x, the state and the age, whatever the kind of iterator.

        It gives x, a and b, or x, None and an estimate; and then the state. They are copies, unless
        the scheme is linear, since a step may keep its arrays in its state and change them later.
        """
        iterator = self.iterator
        if isinstance(iterator, ManySetsIterator):

            def over_many(x: Array, state: Any, age: int) -> Any:
                match iterator.step(x, self._projections, state, age):
                    case (after, estimate, state):
                        x = _kept(after)
                        return (x, None, x if estimate is after else _kept(estimate)), state
                raise ProjectionError(f"{self._who} must return x, an estimate and its state")

            return over_many
        if is_linear(iterator):
            return linear_step(cast(Linear, iterator), *self._projections)
        step = one_step(iterator, *self._projections)

        def over_two(x: Array, state: Any, age: int) -> Any:
            match step(x, state, age):
                case ((after, a, b), state):
                    return (_kept(after), _kept(a), _kept(b)), state
            raise ProjectionError(
                f"{self._who} must return a Step, and its state too if it has one"
            )

        return over_two

    def _fault(self, x: Array, after: Array, a: Array | None, b: Array, number: int) -> Exception:
        """Only x is checked at each step, since NaN in a projection comes to show there."""
        if after.shape != x.shape:
            return ProjectionError(f"{self._who} returned shape {after.shape}, not {x.shape}")
        points = {} if a is None else {"A": a, "B": b}
        bad = [name for name, point in points.items() if not np.isfinite(point).all()]
        if not (bad or np.isnan(after).any()):
            return DivergenceError(f"{self._who} diverges: x passed {_HUGE:g} in step {number}")
        who = f"a projection, or {self._who}," if a is None else self._who
        if bad:  # The one that came first has spoilt the other.
            who = f"the projection on {bad[-1 if getattr(self.iterator, 'swapped', 0) else 0]}"
        return ProjectionError(f"{who} returned NaN or infinity in step {number}")


def _kept(array: Array) -> Array:
    """A copy that nothing can change."""
    copy = copied(array)
    copy.setflags(write=False)
    return copy
