"""Find the code that comes nearest to each item.

Local search finds a good code quickly. Branch and bound then finds the best, and proves it so, but
its time can double with each bit of the code. Both work in short pieces, so that a time limit or
Ctrl-C can stop them.
"""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import projkit as pk

_FLIPS_A_RESTART = 4
_RESTARTS_A_ROUND, _FIRST_STEPS, _STEPS_A_ROUND = 4, 128, 512
_SECONDS_AT_ONCE = 0.01
_SECONDS_A_WORD, _SECONDS_A_HIDDEN_NODE = 1e-9, 4e-9


class Encoding(NamedTuple):
    """The nearest codes that were found for some items.

    Attributes
    ----------
    codes
        A row of bits for each item.
    errors
        How many of each item's known bits its code gets wrong.
    is_nearest
        Whether each code is proved to be as near as any.
    """

    codes: pk.Array
    errors: pk.Array
    is_nearest: pk.Array


def nearest_codes(
    wires: Sequence[pk.Array],
    items: pk.Array,
    most: int | None = None,
    *,
    seconds: float = math.inf,
    work: float = math.inf,
) -> Encoding:
    """Search until every code is proved the nearest, or a budget ends.

    An item's unknown bits (−1) match anything. With ``most``, an item that no code brings within so
    many wrong bits is left with ``most + 1``, and a code that means nothing. ``work`` is a budget
    in nominal seconds, which unlike ``seconds`` always gives the same codes.
    """
    deadline, search = time.monotonic() + seconds, _Search(wires, items, most)
    search.descend(search.open_items(), 1)
    taken, steps = 0, work / _SECONDS_AT_ONCE * search.most_steps / max(len(items), 1)
    while taken < steps and (left := search.open_items()).size:
        more = min(max(taken, _FIRST_STEPS), search.most_steps)
        for some in search.in_pieces(left, more):
            if time.monotonic() > deadline:
                return search.encoding()
            search.branch(some, more)
            search.descend(some[search.depths[some] >= 0], more // _STEPS_A_ROUND)
        taken += more
    return search.encoding()


def compile_search() -> None:
    """Have the kernels ready, so that no search spends its budget on compiling them."""
    nearest_codes([np.ones((2, 1), np.int8)], np.array([[0, 1]], np.int8))


class _Search:
    """The state of both searches. The code's bits are put in order, the most wired first."""

    def __init__(self, wires: Sequence[pk.Array], items: pk.Array, most: int | None) -> None:
        self._order = np.argsort(-np.abs(wires[0]).sum(axis=0), kind="stable")
        self._circuit = _packed_circuit([wires[0][:, self._order], *wires[1:]])
        self._targets = np.stack([_words(items == 0), _words(items == 1)], axis=1)
        self._codes = np.zeros((len(items), len(self._order)), np.int8)
        self._errors = np.full(len(items), 1 + (items.shape[1] if most is None else most))
        self._paths, self.depths = np.zeros_like(self._codes), np.zeros(len(items), int)
        self._rng = np.random.default_rng(0)
        words, hidden = self._circuit[0][..., 0].size, sum(map(len, wires[:-1]))
        a_step = _SECONDS_A_WORD * (words + 10) + _SECONDS_A_HIDDEN_NODE * hidden
        self.most_steps = math.ceil(_SECONDS_AT_ONCE / a_step)

    def open_items(self) -> pk.Array:
        return np.flatnonzero((self.depths >= 0) & (self._errors > 0))

    def in_pieces(self, chosen: pk.Array, steps: int) -> Iterator[pk.Array]:
        """Yield the items in groups, for which so many evaluations each take a short while."""
        size = max(self.most_steps // steps, 1)
        return (chosen[first : first + size] for first in range(0, len(chosen), size))

    def descend(self, chosen: pk.Array, rounds: int) -> None:
        from projkit_bgn._circuits.encoding_kernels import descend

        width = len(self._order)
        share = min(_FLIPS_A_RESTART / width, 0.5)
        restarts = self._rng.random((rounds * _RESTARTS_A_ROUND, width)) < share
        for some in self.in_pieces(chosen, 3 * restarts.size) if rounds else ():
            codes, errors = self._codes[some], self._errors[some]
            descend(self._circuit, self._targets[some], codes, errors, restarts.view(np.int8))
            self._codes[some], self._errors[some] = codes, errors

    def branch(self, some: pk.Array, steps: int) -> None:
        from projkit_bgn._circuits.encoding_kernels import branch

        arrays = self._codes, self._errors, self._paths, self.depths
        codes, errors, paths, depths = parts = [array[some] for array in arrays]
        branch(self._circuit, self._targets[some], codes, errors, paths, depths, steps)
        for array, part in zip(arrays, parts, strict=True):
            array[some] = part

    def encoding(self) -> Encoding:
        codes = self._codes[:, np.argsort(self._order)]
        return Encoding(codes, self._errors, (self.depths < 0) | (self._errors == 0))


def _packed_circuit(wires: Sequence[pk.Array]) -> tuple[pk.Array, pk.Array]:
    """Return the kernels' ``fired``, by word, node and value; and the first node of each layer."""
    starts = np.cumsum([0, *(layer.shape[1] for layer in wires)])
    fired = np.zeros((math.ceil(max(map(len, wires)) / 64), starts[-1], 3), np.uint64)
    for layer, first in zip(wires, starts, strict=False):
        words = np.stack([_words(marks.T) for marks in (layer < 0, layer > 0, layer != 0)], axis=2)
        fired[: words.shape[1], first : first + len(words)] = words.swapaxes(0, 1)
    return fired, starts


def _words(marks: pk.Array) -> pk.Array:
    """Return each row of marks as 64-bit words, with the first mark in the lowest bit."""
    padded = np.pad(marks, ((0, 0), (0, -marks.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
