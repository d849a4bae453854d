"""The words that an automaton accepts."""

import numbers
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._model.constraints.constraint import Kernel
from projkit._model.constraints.listed import WHOLE_NUMBERS, Listing
from projkit._model.constraints.variables import check_exact
from projkit.sat import TRUE, Formula, Slots
from projkit.sets._base import are_bits, are_small_integers, require
from projkit.sets._discrete.scalar import Scalar, padded_lists, scalar_kernel


def _name(state: object) -> str:
    """Return a state as text, which is the same for 1 and 1.0."""
    if not isinstance(state, numbers.Real | str):
        raise InputError(f"a state of Regular must be a number or a string, not {state!r}")
    if isinstance(state, str):
        return state
    is_whole = isinstance(state, numbers.Integral) or float(state).is_integer()
    return str(int(cast(Any, state))) if is_whole else f"{float(state):.17g}"


def _names(states: Any) -> Array:
    names: Array = np.vectorize(_name, [object])(np.asanyarray(states, object))
    return names.astype(str)


def _name_lists(states: Any, owner: Any) -> Array:
    return _names(padded_lists([states] if np.isscalar(states) else states, owner._blank))


def _triples(transitions: Any) -> tuple[tuple[str, float, str], ...]:
    try:
        triples = [(one, symbol, two) for one, symbol, two in transitions]
        symbols = [float(symbol) for _, symbol, _ in triples]
    except (TypeError, ValueError):
        raise InputError(
            "Regular needs transitions (state, symbol, next state), whose symbols are numbers"
        ) from None
    check_exact([symbol for _, symbol, _ in triples])
    states = [state for one, _, two in triples for state in (one, two)]
    strings = {state for state in states if isinstance(state, str)}
    for name in strings & {_name(state) for state in states if not isinstance(state, str)}:
        raise InputError(f"Regular has both the states {name} and {name!r}; rename one of them")
    pairs = zip(triples, symbols, strict=True)
    return tuple((_name(one), symbol, _name(two)) for (one, _, two), symbol in pairs)


@attrs.frozen(eq=False)
class Regular(Scalar):
    """Words that lead an automaton from the state ``start`` to one of those that are ``accepting``.

    ``transitions`` are triples of a state, a symbol and the next state. A state is a number or a
    string, and may have several next states for one symbol. Each instance may have its own start,
    and its own list of accepting states.

    A slot holds a symbol, which is a number. With ``one_hot`` it holds a bit: the last axis is then
    the symbol, counted from 0, and the one before it is the position. That suits symbols with no
    natural order.
    """

    transitions: tuple[tuple[str, float, str], ...] = attrs.field(converter=_triples, repr=False)
    start: Array = attrs.field(converter=_names)
    accepting: Array = attrs.field(converter=attrs.Converter(_name_lists, takes_self=True))  # type: ignore[misc]
    one_hot: bool = False

    per_instance: ClassVar[tuple[str, ...]] = ("start", "accepting")

    def _check(self) -> None:
        require(self, self.transitions, "some transitions")
        require(self, np.isfinite(self._symbols).all(), "finite symbols")
        if self.one_hot:
            fits = np.isin([symbol for _, symbol, _ in self.transitions], self._symbols).all()
            require(self, fits, f"symbols from 0 to {self._shape[-1] - 1}, to fit its last axis")
        named = {*self.start.flat} | {*self.accepting.flat} - {self._blank}
        for name in sorted(named.difference(self._states)):
            raise InputError(
                f"{self.name} has no transition from or to the state {name or repr('')}"
            )
        if not self._accepts(np.ones((1, self._positions, len(self._symbols)), bool)).all():
            raise InputError(
                f"{self.name} has no member: it accepts no word of {self._positions} symbols"
            )

    @property
    def _axes(self) -> tuple[int, ...]:
        if not self.one_hot or isinstance(self.axis, tuple):
            return super()._axes
        return -2 if self.axis == -1 else self.axis, -1

    @property
    def _positions(self) -> int:
        return self._slots // self._shape[-1] if self.one_hot else self._slots

    @property
    def discrete(self) -> bool:
        return self.one_hot or are_small_integers(self._symbols)

    def _by_instance(self, name: str, values: Array) -> Array:
        is_list = name == "accepting"
        return self._lists(name, values) if is_list else super()._by_instance(name, values)

    def _listing(self) -> Listing:
        return WHOLE_NUMBERS if self.one_hot else Listing([self._symbols])

    def _relisted(self, match: Callable[[Array], Array]) -> Self:
        firsts, symbols, seconds = zip(*self.transitions, strict=True)
        triples = zip(firsts, match(np.array(symbols)), seconds, strict=True)
        return self._evolved({"transitions": list(triples)})

    @property
    def _blank(self) -> str:
        """What pads the lists of accepting states. It is the name of no state."""
        names = {name for one, _, two in self.transitions for name in (one, two)}
        return max(names, key=len) + "?" if "" in names else ""

    @cached_property
    def _states(self) -> Array:
        return np.unique([(one, two) for one, _, two in self.transitions])

    @cached_property
    def _symbols(self) -> Array:
        if self.one_hot:
            return np.arange(float(self._shape[-1]))
        return np.unique([symbol for _, symbol, _ in self.transitions])

    @cached_property
    def _table(self) -> Array:
        """The transitions in three rows, with states and symbols numbered, sorted by state."""
        columns = zip(*sorted(set(self.transitions)), strict=True)
        among = self._states, self._symbols, self._states
        return np.array([np.searchsorted(*pair) for pair in zip(among, columns, strict=True)])

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """Which state is the start, and which accept: in one row, or a row for each instance."""
        accepting = self._lists("accepting states", self.accepting)[:, :, None] == self._states
        return self._column("start", self.start) == self._states, accepting.any(axis=1)

    def _accepts(self, allowed: Array) -> Array:
        """Return whether a word is accepted whose symbols are ``allowed[instance, position]``."""
        (state, symbol, following), (reached, accepting) = self._table, self._ends
        for position in range(self._positions):
            taken = reached[:, state] & allowed[:, position, symbol]
            rows, transitions = np.nonzero(taken)
            reached = np.zeros((len(taken), len(self._states)), bool)
            reached[rows, following[transitions]] = True
        return np.asarray((reached & accepting).any(axis=1))

    def contains(self, x: Array) -> Array:
        if not self.one_hot:
            return self._accepts(x[:, :, None] == self._symbols)
        ones = x.reshape(len(x), self._positions, -1) == 1
        return np.asarray(are_bits(x) & (ones.sum(axis=2) == 1).all(axis=1) & self._accepts(ones))

    def members(self) -> Array | None:
        count, (start, accepting) = len(self._symbols), self._ends
        if count ** min(self._positions, 13) > 4096 or len(start) * len(accepting) > 1:
            return None
        powers = count ** np.arange(self._positions)
        words = np.arange(count**self._positions)[:, None] // powers % count
        points = (np.eye(count) if self.one_hot else self._symbols)[words].reshape(len(words), -1)
        return np.asarray(points[self.contains(points)])

    def clauses(self, formula: Formula, x: Slots) -> None:
        """The automaton, unrolled: a literal for each state and transition at each position."""
        (state, symbol, following), (start, accepting) = self._table, self._ends
        if self.one_hot:
            has = x.bits().reshape(x.shape[0], self._positions, -1)
            formula.add_count(has, 1, 1)
        else:
            has = x.among(self._symbols)
        visits = formula.fresh((x.shape[0], self._positions + 1, len(self._states)))
        takes = formula.fresh((x.shape[0], self._positions, len(state)))
        formula.add(np.where(start, visits[:, 0], -visits[:, 0]))
        formula.add(np.where(accepting, TRUE, -visits[:, -1]))
        for holds, of in (visits[:, :-1], state), (has, symbol), (visits[:, 1:], following):
            formula.add(-takes, holds[..., of])
            for each in range(holds.shape[2]):
                formula.add_rows(np.dstack([-holds[..., each], takes[..., of == each]]))

    def kernel(self) -> Kernel:
        from projkit.sets._kernels.sequences import words

        (state, symbol, following), (start, accepting) = self._table, self._ends
        states, symbols = len(self._states), len(self._symbols)
        firsts = np.searchsorted(state, np.arange(states + 1))
        return scalar_kernel(
            words,
            np.array([[states, symbols, self._positions, self.one_hot]], float),
            start.argmax(axis=1)[:, None],
            accepting,
            np.r_[self._symbols, firsts, np.c_[symbol, following].ravel()][None],
            scratch=self._scratch,
        )

    @property
    def _scratch(self) -> int:
        states, symbols = len(self._states), len(self._symbols)
        return (self._positions + 1) * (states + symbols) + states + 1 + 2 * len(self._table[0])
