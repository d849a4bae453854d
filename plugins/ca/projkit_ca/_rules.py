"""Lookup-table rules: their numbers, their windows, and the plain simulator that verifies them."""

import decimal
import re
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca.lattice import Offsets, square

_NAMED = {"moore": square(3), "von-neumann": ((-1, 0), (0, -1), (0, 0), (0, 1), (1, 0))}


def read_patterns(state: pk.Array, offsets: Offsets) -> pk.Array:
    """Each cell's inputs as a number. The first offset gives the most significant bit."""
    pattern = np.zeros(state.shape, np.int64)
    for offset in offsets:
        pattern = 2 * pattern + np.roll(state, np.negative(offset), tuple(range(state.ndim)))
    return pattern


def simulate(state: pk.Array, table: pk.Array, offsets: Offsets) -> pk.Array:
    """The next state."""
    return table[read_patterns(state, offsets)]


def window(inputs: int, align: str) -> Offsets:
    """Adjacent cells of a ring. A centred window of even width reaches further left."""
    first = 0 if align == "left" else -(inputs // 2)
    return tuple((first + i,) for i in range(inputs))


def parse_offsets(value: Any) -> Offsets | None:
    """Offsets from ``-1,0,1``, from ``0,0;0,1;1,0``, from a name, or from a list."""
    if value is None:
        return None
    if isinstance(value, str) and value in _NAMED:
        return _NAMED[value]
    try:
        if isinstance(value, str):
            text = re.sub(r"\s*,\s*", ",", value.strip("[] "))
            groups = [g for g in re.split(r"[)\]],?|[;\s(\[]", text) if g]
            value = [[int(part) for part in re.split("[,:]", group)] for group in groups]
            if len(value) == 1 and "(" not in text:
                value = value[0]
        offsets = tuple(tuple(int(str(part)) for part in np.atleast_1d(item)) for item in value)
    except (TypeError, ValueError):
        offsets = ()
    if {len(offset) for offset in offsets} not in ({1}, {2}):
        raise pk.InputError(
            "offsets must be like '-1,0,1' on a ring, or on a torus like '0,0;0,1;1,0' "
            f"(row, column), 'moore' or 'von-neumann'; not {value!r}"
        )
    if len(set(offsets)) < len(offsets) or max(abs(part) for o in offsets for part in o) > 10**9:
        raise pk.InputError(f"offsets must be distinct, and of a sensible size; not {value!r}")
    return offsets


def table_of(number: str, inputs: int) -> pk.Array:
    """The table of a Wolfram number."""
    # Through Decimal, because int() and str() refuse numbers of more than 4300 digits.
    if not re.fullmatch("[0-9]+", number) or int(decimal.Decimal(number)).bit_length() > 2**inputs:
        raise pk.InputError(
            f"a rule on {inputs} inputs is a whole number below 2^{2**inputs}, not {number!r}"
        )
    digits = f"{int(decimal.Decimal(number)):0{2**inputs}b}"
    return np.array(list(digits[::-1]), np.int8)


def number_of(table: pk.Array) -> str:
    """The Wolfram number of a table, in decimal. An undetermined entry counts as 0."""
    return str(decimal.Decimal(int("".join(np.where(table == 1, "1", "0")[::-1]), 2)))
