"""A gate as operations on words, for ``projkit_ca.sliced``.

Each cell's count is a binary number with a word for each digit. It starts so far below a power of
two that it overflows just when the bound is reached. Edges are added five at a time, to the two
lowest digits, which are all that a bound of up to 4 needs.
"""

from typing import Any

import numpy as np

import projkit as pk
from projkit.lanes import inline


@inline
def _add(a: Any, b: Any, c: Any) -> Any:
    """Return the sum of three bits, and its carry."""
    return a ^ b ^ c, (a & b) | ((a ^ b) & c)


@inline
def _add_five(one: Any, two: Any, bits: Any) -> Any:
    """Add five bits to a number of two digits. Return the digits, and two carries worth 4 each."""
    one, two_a = _add(one, bits[0], bits[1])
    one, two_b = _add(one, bits[2], bits[3])
    one, two_c = one ^ bits[4], one & bits[4]
    two, four = _add(two, two_a, two_b)
    return one, two ^ two_c, four, two & two_c


@inline
def _edge(mask: pk.Array, state: pk.Array, shifts: pk.Array, index: int) -> Any:
    """Return an edge's word of the mask, and its inputs. Beyond the last edge the word is 0."""
    last = min(index, len(mask) - 1)
    return mask[last] * np.uint64(index == last), state[shifts[last] :]


@inline
def _at_least(
    bound: int, mask: pk.Array, state: pk.Array, shifts: pk.Array, out: pk.Array, scratch: pk.Array
) -> None:
    cells, digits = len(out), 2
    while 1 << digits < bound:
        digits += 1
    for digit in range(digits + 1):
        row = scratch[digit * cells :] if digit < digits else out
        word = ~np.uint64(0) if ((1 << digits) - bound) >> digit & 1 else np.uint64(0)
        for j in range(cells):
            row[j] = word
    ones, twos, fours = scratch, scratch[cells:], scratch[2 * cells :]
    carries = scratch[digits * cells :]
    for first in range(0, len(mask), 5):
        w0, x0 = _edge(mask, state, shifts, first)
        w1, x1 = _edge(mask, state, shifts, first + 1)
        w2, x2 = _edge(mask, state, shifts, first + 2)
        w3, x3 = _edge(mask, state, shifts, first + 3)
        w4, x4 = _edge(mask, state, shifts, first + 4)
        if digits == 2:
            for j in range(cells):
                edges = w0 & x0[j], w1 & x1[j], w2 & x2[j], w3 & x3[j], w4 & x4[j]
                ones[j], twos[j], four, another = _add_five(ones[j], twos[j], edges)
                out[j] |= four | another
            continue
        for j in range(cells):
            edges = w0 & x0[j], w1 & x1[j], w2 & x2[j], w3 & x3[j], w4 & x4[j]
            ones[j], twos[j], four, another = _add_five(ones[j], twos[j], edges)
            fours[j], carries[j] = _add(fours[j], four, another)
        for digit in range(3, digits):
            row = scratch[digit * cells :]
            for j in range(cells):
                row[j], carries[j] = row[j] ^ carries[j], row[j] & carries[j]
        for j in range(cells):
            out[j] |= carries[j]


@inline
def update(
    masks: pk.Array,
    state: pk.Array,
    shifts: pk.Array,
    out: pk.Array,
    scratch: pk.Array,
    bounds: pk.Array,
) -> None:
    area, cells = len(shifts), len(out)
    crowded = scratch[:cells]
    for side in range(2):
        mask, reached = masks[side * area :][:area], crowded if side else out
        _at_least(bounds[side] + side, mask, state, shifts, reached, scratch[cells:])
    for j in range(cells):
        out[j] &= ~crowded[j]
