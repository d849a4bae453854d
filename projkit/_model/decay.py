"""The setting ``decay``, by which a scheme over two sets slowly forgets its past gaps.

A step gains the term ε·(a − x), where a is its point on A, or on B if the scheme is swapped. A
linear scheme takes that into its coefficients, and so stays in the fused loop.
"""

from typing import Any

import attrs
import numpy as np

from projkit._base.types import Array
from projkit._model.iterator import (
    Coefficients,
    Iterator,
    LinearIterator,
    Projection,
    ScheduledIterator,
    StatefulIterator,
    Step,
    coefficients_at,
    first_state,
    is_linear,
    one_step,
)
from projkit._model.swapped import is_swapped


def with_decay(scheme: Iterator, rate: float) -> Iterator:
    """The scheme with the further term."""
    kind: Any = _OfStep
    if is_linear(scheme):
        kind = _OfSchedule if isinstance(scheme, ScheduledIterator) else _OfLinear
    decaying: Iterator = kind(scheme, rate, scheme.name, is_swapped(scheme))
    return decaying


def without_decay(iterator: Iterator) -> tuple[Iterator, float]:
    """The scheme that :func:`with_decay` was given, and the rate. Any other has the rate 0."""
    return (iterator.scheme, iterator.rate) if isinstance(iterator, _Decaying) else (iterator, 0.0)


@attrs.frozen
class _Decaying:
    scheme: Any
    rate: float
    name: Any
    swapped: Any

    def coefficients(self, age: Any = 0) -> Coefficients:
        own = coefficients_at(self.scheme, age)
        return own._replace(x=own.x - self.rate, first=own.first + self.rate)


class _OfLinear(_Decaying, LinearIterator):
    pass


class _OfSchedule(_Decaying, ScheduledIterator):
    pass


class _OfStep(_Decaying, StatefulIterator):
    def init(self, x: Array, rng: "np.random.Generator") -> Any:  # type: ignore[override]
        return first_state(self.scheme, x, rng)

    def step(  # type: ignore[override]
        self, x: Array, project_a: Projection, project_b: Projection, state: Any, age: int
    ) -> tuple[Step, Any]:
        match taken := one_step(self.scheme, project_a, project_b)(x, state, age):
            case ((after, on_a, on_b), state) if all(np.shape(p) == x.shape for p in taken[0]):
                first = on_b if self.swapped else on_a
                return Step(after + self.rate * (first - x), on_a, on_b), state
        return taken  # It is malformed, which whoever takes the steps will report.
