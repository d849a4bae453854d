"""Clauses for counts and for sums, for many rows of literals at once."""

import itertools
import math

import numpy as np

from projkit._base.types import Array
from projkit.sat._clauses import TRUE, Clauses

MOST_IN_PAIRS = 12
LARGEST_COUNTER = 2000


def add_most(formula: Clauses, rows: Array, most: int) -> None:
    """Add that at most so many of each row's literals hold."""
    count = rows.shape[1]
    if most >= count:
        return
    if most in (0, count - 1) or (most == 1 and count <= MOST_IN_PAIRS):
        formula.add_rows(-rows[:, list(itertools.combinations(range(count), most + 1))])
    elif most == 1 or most * (count - most) <= LARGEST_COUNTER:
        add_counter(formula, rows, most)
    else:
        _add_tree(formula, rows, most)


def add_counter(formula: Clauses, rows: Array, most: int) -> None:
    """Count the literals one by one, for as long as the count can still matter.

    ``reached[row, i, j]`` holds if j of the first i + j literals do.
    """
    spare = rows.shape[1] - most
    reached = _framed(formula.fresh((len(rows), spare, most)), too_many=True)
    literals = np.lib.stride_tricks.sliding_window_view(rows, most + 1, axis=1)
    formula.add(-reached[:, :-1, 1:-1], reached[:, 1:, 1:-1])
    formula.add(-literals, -reached[:, :, :-1], reached[:, :, 1:])


def _add_tree(formula: Clauses, rows: Array, most: int) -> None:
    """Add the literals in pairs, as numbers of two digits. That needs far fewer clauses.

    Each digit is unary: ``low[row, node, i]`` holds if the low digit is i or more, and so does
    ``high``. The clauses only push digits up, so a node's number is at least its true count.
    """
    base = math.isqrt(most) + 1
    most_high, most_low = divmod(most, base)
    low, high = _framed(rows[..., None]), np.full((*rows.shape, 1), TRUE)
    while low.shape[1] > 1:
        (low_a, low_b), (high_a, high_b) = _paired(low), _paired(high)
        nodes = low_a.shape[:2]
        lows, highs = (np.add.outer(*[np.arange(each.shape[2])] * 2) for each in (low, high))
        may_carry = bool(lows.max() >= base)
        carry = formula.fresh((*nodes, 1)) if may_carry else np.full((*nodes, 1), -TRUE)
        low = _framed(formula.fresh((*nodes, min(lows.max(), base - 1))))
        width = min(highs.max() + may_carry, most_high)
        high = _framed(formula.fresh((*nodes, width)), too_many=True)
        for a, sums in zip(np.moveaxis(low_a[..., None], 2, 0), lows, strict=True):
            fits = sums < base
            formula.add(-a, -low_b[..., fits], low[..., sums[fits]], carry)
            formula.add(-a, -low_b[..., ~fits], carry)
            formula.add(-a, -low_b[..., ~fits], low[..., sums[~fits] - base])
        for a, sums in zip(np.moveaxis(high_a[..., None], 2, 0), highs, strict=True):
            formula.add(-a, -high_b, high[..., sums.clip(max=width + 1)])
            formula.add(-a, -high_b, -carry, high[..., (sums + 1).clip(max=width + 1)])
        high = high[..., :-1]
    formula.add(-high[..., most_high], -low[..., most_low + 1 :].transpose(2, 0, 1))


def _framed(digits: Array, too_many: bool = False) -> Array:
    """Return unary digits after one for 0, which holds, and perhaps before one that must not."""
    widths = [(0, 0), (0, 0), (1, int(too_many))]
    return np.pad(digits, widths, constant_values=(TRUE, -TRUE))


def _paired(digits: Array) -> tuple[Array, Array]:
    """Return the digits of the even nodes and of the odd ones, with a node of 0 to even them."""
    if digits.shape[1] % 2:
        digits = np.hstack([digits, _framed(np.full_like(digits[:, :1, 1:], -TRUE))])
    return digits[:, ::2], digits[:, 1::2]


def add_sum(formula: Clauses, choices: Array, terms: Array, least: Array, most: Array) -> None:
    """Add that a sum lies within bounds, for each row.

    ``choices[row, slot]`` has a literal for each of the ``terms`` that the slot may add, of which
    just one holds. The terms are whole numbers of 0 or more. They are written in binary, with the
    lowest digit first, and added in pairs.
    """
    terms, places = terms.astype(np.int64), np.arange(max(int(terms.max()).bit_length(), 1))
    digits = formula.fresh((*choices.shape[:2], len(places)))
    for place in range(len(places)):
        formula.add(-choices, digits[:, :, place, None] * (2 * (terms >> place & 1) - 1))
    while digits.shape[1] > 1:
        even = np.pad(digits, [(0, 0), (0, digits.shape[1] % 2), (0, 0)], constant_values=-TRUE)
        digits = _added(formula, even[:, ::2], even[:, 1::2], -TRUE)
    total, places = digits[:, 0], np.arange(digits.shape[2]).clip(max=62)
    # To exceed a bound, a number has a 1 at one of its 0s, and keeps all its 1s above that.
    for number, bound in (total, most.astype(np.int64)), (-total, ~least.astype(np.int64)):
        is_one = (bound[:, None] >> places & 1) > 0
        for place in range(len(places)):
            above = np.where(is_one, -number, -TRUE)[:, place + 1 :]
            formula.add(np.where(is_one[:, place], TRUE, -number[:, place]), *above.T)


def _added(formula: Clauses, one: Array, other: Array, false: int) -> Array:
    """Return the sum of two arrays of binary numbers, which has one more digit."""
    digits, carry = [], np.full(one.shape[:2], false)
    for place in range(one.shape[2]):
        inputs = one[..., place], other[..., place], carry
        digit, carry = formula.fresh((2, *carry.shape))
        for signs in itertools.product((1, -1), repeat=3):
            unlike = (-sign * each for sign, each in zip(signs, inputs, strict=True))
            formula.add(*unlike, digit if signs.count(1) % 2 else -digit)
        for a, b in itertools.combinations(inputs, 2):
            formula.add(-a, -b, carry)
            formula.add(a, b, -carry)
        digits.append(digit)
    return np.stack([*digits, carry], axis=-1)
