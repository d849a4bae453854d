"""Iterators: formulas that combine two projections into one step."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeAlias

import attrs

from projkit._errors import Declared, InputError
from projkit._types import Array

Projection: TypeAlias = Callable[[Array], Array]


class Step(NamedTuple):
    """The next iterate, and the solution estimates on sets A and B, whose distance is the gap."""

    x: Array
    on_a: Array
    on_b: Array


class Iterator(Declared, ABC):
    """The settings of an iteration scheme. Subclass it as a frozen attrs class.

    A field called ``beta`` is what ``--beta`` sets.
    """

    name: ClassVar[str]
    """What ``--iterator`` calls it."""

    beta_is_time_step: ClassVar[bool] = False
    """Whether ``beta`` means what it does in RRR, so that a problem's own ``beta`` applies."""

    @abstractmethod
    def step(self, x: Array, project_a: Projection, project_b: Projection) -> Step:
        """One iteration from ``x``, which must be left as it is."""


class LinearIterator(Iterator):
    """A scheme of the form x′ = a·x + b·P₁x + c·P₂(d·P₁x + e·x), which runs in the compiled loop.

    P₁ projects on A and P₂ on B, unless the scheme is ``swapped``.
    """

    swapped: ClassVar[bool] = False
    """Whether P₁ projects on B."""

    @abstractmethod
    def coefficients(self) -> tuple[float, float, float, float, float]:
        """The numbers a, b, c, d and e."""

    def step(self, x: Array, project_a: Projection, project_b: Projection) -> Step:
        """One iteration from ``x``, by the formula."""
        a, b, c, d, e = self.coefficients()
        p1, p2 = (project_b, project_a) if self.swapped else (project_a, project_b)
        first = p1(x)
        second = p2(d * first + e * x)
        on_a, on_b = (second, first) if self.swapped else (first, second)
        return Step(a * x + b * first + c * second, on_a, on_b)


def _beta(default: float, allowed: Callable[[float], bool], words: str) -> float:
    def check(iterator: Iterator, _: Any, value: object) -> None:
        number = float(value) if isinstance(value, numbers.Real) else math.nan
        if not allowed(number):
            raise InputError(f"beta must be {words} for {iterator.name}, not {value!r}")

    return attrs.field(default=default, validator=check)


@attrs.frozen
class RRR(LinearIterator):
    """Relaxed-reflect-reflect: x′ = x + β·(P_B(2·P_A x − x) − P_A x)."""

    name = "rrr"
    beta_is_time_step = True
    beta: float = _beta(0.5, lambda beta: 0 < beta < 2, "above 0 and below 2")

    def coefficients(self) -> tuple[float, float, float, float, float]:
        return 1, -self.beta, self.beta, 2, -1


@attrs.frozen
class SwappedRRR(RRR):
    """RRR with the sets interchanged: x′ = x + β·(P_A(2·P_B x − x) − P_B x)."""

    name = "rrr-swapped"
    swapped = True


@attrs.frozen
class DouglasRachford(LinearIterator):
    """The average of x and its two reflections: x′ = (x + R_B R_A x) / 2, where R = 2·P − 1."""

    name = "dr"

    def coefficients(self) -> tuple[float, float, float, float, float]:
        return 1, -1, 1, 2, -1


@attrs.frozen
class RAAR(LinearIterator):
    """Luke's relaxed averaged alternating reflections: x′ = β·(x + R_B R_A x)/2 + (1 − β)·P_A x."""

    name = "raar"
    beta: float = _beta(0.9, lambda beta: 0 < beta <= 1, "above 0 and at most 1")

    def coefficients(self) -> tuple[float, float, float, float, float]:
        return self.beta, 1 - 2 * self.beta, self.beta, 2, -1


@attrs.frozen
class Alternating(LinearIterator):
    """Alternating projections: x′ = P_B P_A x."""

    name = "alternating"

    def coefficients(self) -> tuple[float, float, float, float, float]:
        return 0, 0, 1, 1, 0


@attrs.frozen
class DifferenceMap(Iterator):
    """Elser's difference map: x′ = x + β·(P_A f_B(x) − P_B f_A(x)).

    Here f_A(x) = P_A x − (P_A x − x)/β and f_B(x) = P_B x + (P_B x − x)/β. At β = −1 it is
    Douglas–Rachford, and at β = 1 the same with the sets interchanged.
    """

    name = "difference-map"
    beta: float = _beta(0.7, lambda beta: 0 < abs(beta) < 2, "between -2 and 2, and not 0")

    def step(self, x: Array, project_a: Projection, project_b: Projection) -> Step:
        near_a, near_b = project_a(x), project_b(x)
        on_a = project_a(near_b + (near_b - x) / self.beta)
        on_b = project_b(near_a - (near_a - x) / self.beta)
        return Step(x + self.beta * (on_a - on_b), on_a, on_b)


ITERATORS = (RRR, SwappedRRR, DouglasRachford, RAAR, DifferenceMap, Alternating)


def fields(iterator: Iterator | type[Iterator]) -> list[str]:
    """The names of an iterator's settings."""
    kind: Any = iterator if isinstance(iterator, type) else type(iterator)
    return [field.name for field in attrs.fields(kind)] if attrs.has(kind) else []
