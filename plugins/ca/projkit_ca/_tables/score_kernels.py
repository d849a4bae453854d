"""The compiled scores of tables: as operations on words for ``sliced``, or else key by key.

A table on four inputs is a polynomial over bits, in which ``^`` adds and ``&`` multiplies. Horner's
rule evaluates it in 30 operations, with its 16 coefficients in registers. A larger table is many
of those, of which the earlier inputs choose one.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import projkit as pk
from projkit.lanes import compiled, inline
from projkit_ca._tables.families import GENERATIONS, Family
from projkit_ca.lattice import Run, windows
from projkit_ca.sliced._probes import COUNTED_SHIFTS, probes_of, summed_score

_LANES = 64


@inline
def _of_two(c: Any, a: Any, b: Any) -> Any:
    """Evaluate the polynomial with these four coefficients, of 1, b, a and ab."""
    return c[0] ^ (b & c[1]) ^ (a & (c[2] ^ (b & c[3])))


@inline
def _coefficients(v: Any) -> Any:
    """Return the coefficients of the polynomial in two bits that has these four values."""
    return v[0], v[0] ^ v[1], v[0] ^ v[2], v[0] ^ v[1] ^ v[2] ^ v[3]


@inline
def _sum(p: Any, q: Any) -> Any:
    return p[0] ^ q[0], p[1] ^ q[1], p[2] ^ q[2], p[3] ^ q[3]


@inline
def _four(table: pk.Array, first: int) -> Any:
    """Return four entries. A small table repeats, so the inputs that it lacks have no effect."""
    last = len(table) - 1
    return (
        table[first & last],
        table[(first + 1) & last],
        table[(first + 2) & last],
        table[(first + 3) & last],
    )


@inline
def update(
    table: pk.Array, state: pk.Array, shifts: pk.Array, out: pk.Array, scratch: pk.Array, _: Any
) -> None:
    n, cells = len(shifts), len(out)
    a, b = state[shifts[max(n - 4, 0)] :], state[shifts[max(n - 3, 0)] :]
    c, d = state[shifts[max(n - 2, 0)] :], state[shifts[n - 1] :]
    for j in range(cells):
        out[j], scratch[j] = 0, ~np.uint64(0)
    for part in range(max(len(table) // 16, 1)):
        # Row i of the scratch marks the keys whose first i inputs are those of this part.
        for i in range(n - 4):
            if part & ((1 << (n - 5 - i)) - 1) == 0:
                flip = np.uint64(0) if part >> (n - 5 - i) & 1 else ~np.uint64(0)
                x = state[shifts[i] :]
                before, now = scratch[i * cells :], scratch[(i + 1) * cells :]
                for j in range(cells):
                    now[j] = before[j] & (x[j] ^ flip)
        chosen = scratch[max(n - 4, 0) * cells :]
        p00 = _coefficients(_four(table, 16 * part))
        p01 = _coefficients(_four(table, 16 * part + 4))
        p10 = _coefficients(_four(table, 16 * part + 8))
        p11 = _coefficients(_four(table, 16 * part + 12))
        of_b, of_a, of_ab = _sum(p00, p01), _sum(p00, p10), _sum(_sum(p00, p01), _sum(p10, p11))
        for j in range(cells):
            y, z = c[j], d[j]
            with_1, with_b = _of_two(p00, y, z), _of_two(of_b, y, z)
            with_a, with_ab = _of_two(of_a, y, z), _of_two(of_ab, y, z)
            out[j] |= chosen[j] & _of_two((with_1, with_b, with_a, with_ab), a[j], b[j])


@inline
def _input(state: pk.Array, shifts: pk.Array, index: int, centre: int) -> Any:
    """Return a word that is all ones if an input is counted, and that input's cells."""
    is_counted = index < len(shifts) and index != centre
    return ~np.uint64(0) * np.uint64(is_counted), state[shifts[min(index, len(shifts) - 1)] :]


@inline
def counting_update(
    table: pk.Array,
    state: pk.Array,
    shifts: pk.Array,
    out: pk.Array,
    scratch: pk.Array,
    constants: pk.Array,
) -> None:
    """Apply a rule on a count of up to 15 inputs, as a table on the count's four binary digits.

    The constant is the input that is not counted, or −1. It is the table's first input.
    """
    cells, centre = len(out), constants[0]
    own = state[shifts[max(centre, 0)] :]
    eights, fours = scratch[cells:], scratch[2 * cells :]
    twos, ones = scratch[3 * cells :], scratch[4 * cells :]
    for j in range(cells):
        scratch[j] = own[j]
    for j in range(4 * cells):
        eights[j] = 0
    for first in range(0, len(shifts), 3):
        wa, xa = _input(state, shifts, first, centre)
        wb, xb = _input(state, shifts, first + 1, centre)
        wc, xc = _input(state, shifts, first + 2, centre)
        for j in range(cells):
            a, b, c = wa & xa[j], wb & xb[j], wc & xc[j]
            one, two = a ^ b ^ c, (a & b) | ((a ^ b) & c)
            carry = ones[j] & one
            four = (twos[j] & two) | ((twos[j] ^ two) & carry)
            ones[j] ^= one
            twos[j] ^= two ^ carry
            eights[j] |= fours[j] & four
            fours[j] ^= four
    digits = np.arange(np.int64(centre < 0), 5) * cells
    update(table, scratch, digits, out, scratch[5 * cells :], constants)


def wrong_cells(
    family: Family,
    given: pk.Array,
    runs: Sequence[Run],
    firsts: list[pk.Array],
    shifts: list[list[pk.Array]],
    flips: int,
) -> pk.KeyScore:
    """Return the score of ``sliced.wrong_cells``, key by key, for tables that cannot be sliced."""
    template = np.concatenate([given, *firsts]).astype(np.int8)
    starts = np.cumsum([len(each) for each in (given, *firsts)]).tolist()
    key = template, np.flatnonzero(template < 0)
    layouts = []
    for run, start, own in zip(runs, starts, shifts, strict=False):
        window = windows(run.shape, family.offsets, run.boundary).astype(np.uint32)
        probes = probes_of(run, run.snapshots, own, np.arange(len(window)))
        layouts.append((start, window, run.times.astype(np.int64), tuple(probes)))
    if family.name == GENERATIONS:
        nanoseconds = 20 + sum(run.updates + run.snapshots.size for run in runs) / 4
        shared = *key, family.life_like.weights.astype(np.int8), family.colours, flips
        return summed_score(_count_generations, shared, layouts, flips, nanoseconds)
    rule, inputs = (*key, family.weights, family.entry_of_code, flips), len(family.offsets)
    nanoseconds = 20 + sum(run.updates * (1 + inputs / 2) + run.snapshots.size for run in runs)
    return summed_score(_count, rule, layouts, flips, nanoseconds)


@compiled
def _fewest_wrong(state: pk.Array, probes: Any, snapshot: int, flips: int) -> int:
    place_at, cells, colours, shifts, starts = probes
    fewest: int = cells.shape[1]
    for index in range(starts[snapshot + 1] - starts[snapshot]):
        shift, wrong = shifts[starts[snapshot] + index], 0
        enough = fewest if index < COUNTED_SHIFTS else min(fewest, flips + 1)
        for j in range(cells.shape[1]):
            if colours[snapshot, j] < 0 or wrong >= enough:
                break
            wrong += state[place_at[cells[snapshot, j] + shift]] != colours[snapshot, j]
        fewest = wrong if wrong < enough else fewest
    return fewest


@compiled
def _count(keys: pk.Array, rule: Any, run: Any) -> pk.Array:
    template, unknown, weights, entry_of_code, flips = rule
    start, window, times, probes = run
    scores, values, cells = np.zeros(len(keys)), template.copy(), len(window)
    states = np.zeros((2, cells + 1), np.int8)  # The last cell stays dead, beyond the edge.
    for key in range(len(keys)):
        for entry in range(len(unknown)):
            values[unknown[entry]] = keys[key, entry]
        for cell in range(cells):
            states[0, cell] = values[start + cell]
        time = 0
        for snapshot in range(len(times)):
            while time < times[snapshot]:
                before, after = states[time % 2], states[1 - time % 2]
                for cell in range(cells):
                    code = 0
                    for i in range(len(weights)):
                        code += weights[i] * before[window[cell, i]]
                    after[cell] = values[np.uint64(entry_of_code[np.uint64(code)])]
                time += 1
            scores[key] += _fewest_wrong(states[time % 2], probes, snapshot, flips)
    return scores


@compiled
def _count_generations(keys: pk.Array, rule: Any, run: Any) -> pk.Array:
    """Do as `_count` for Generations. A cell is a row of bytes, one for each of 64 keys."""
    template, unknown, weights, states, flips = rule
    start, window, times, probes = run
    scores, cells = np.zeros(len(keys)), len(window)
    values, tables = np.empty((len(template), _LANES), np.int8), np.empty(_LANES, np.uint32)
    before, after = np.zeros((cells + 1, _LANES), np.int8), np.zeros((cells + 1, _LANES), np.int8)
    for entry in range(len(template)):
        values[entry] = template[entry]
    for first in range(0, len(keys), _LANES):
        lanes, time = min(_LANES, len(keys) - first), 0
        for key in range(lanes):
            for entry in range(len(unknown)):
                values[unknown[entry], key] = keys[first + key, entry]
            tables[key] = 0
            for entry in range(2 * len(weights)):
                tables[key] |= np.uint32(values[entry, key]) << entry
        for cell in range(cells):
            for key in range(lanes):
                before[cell, key] = values[start + cell, key]
        for snapshot in range(len(times)):
            while time < times[snapshot]:
                _step_generations(tables, before, after, window, weights, np.int8(states))
                before, after, time = after, before, time + 1
            if time or flips:  # Otherwise the first state is the snapshot.
                _add_fewest_wrong(before, probes, snapshot, flips, scores[first : first + lanes])
    return scores


@compiled
def _step_generations(
    tables: pk.Array, before: pk.Array, after: pk.Array, window: pk.Array, weights: Any, states: Any
) -> None:
    """Take one step under each key's table, which is a word whose bits are its entries."""
    lanes = len(tables)
    entries = np.empty(lanes, np.int8)
    for cell in range(len(window)):
        for key in range(lanes):
            entries[key] = 0
        for i in range(len(weights)):
            place, weight = window[cell, i], weights[i]
            for key in range(lanes):
                entries[key] += weight if before[place, key] == 1 else np.int8(0)
        for key in range(lanes):
            own = before[cell, key]
            is_alive = (np.uint32(tables[key] >> np.uint32(entries[key] & 31)) & 1 == 1) & (own < 2)
            older = np.int8(own + 1) if (own > 0) & (np.int8(own + 1) < states) else np.int8(0)
            after[cell, key] = np.int8(1) if is_alive else older


@compiled
def _add_fewest_wrong(state: pk.Array, probes: Any, snapshot: int, flips: int, scores: Any) -> None:
    """Add `_fewest_wrong` to the scores of several keys at once."""
    place_at, cells, colours, shifts, starts = probes
    lanes = len(scores)
    fewest, wrong = np.full(lanes, cells.shape[1], np.int32), np.empty(lanes, np.int32)
    for index in range(starts[snapshot + 1] - starts[snapshot]):
        shift, wrong[:] = shifts[starts[snapshot] + index], 0
        most = cells.shape[1] if index < COUNTED_SHIFTS else flips
        for j in range(cells.shape[1]):
            place, colour = place_at[cells[snapshot, j] + shift], colours[snapshot, j]
            if colour < 0 or (index >= COUNTED_SHIFTS and j % 8 == 7 and wrong.min() > most):
                break
            for key in range(lanes):
                wrong[key] += state[place, key] != colour
        for key in range(lanes):
            fewest[key] = min(fewest[key], wrong[key]) if wrong[key] <= most else fewest[key]
    for key in range(lanes):
        scores[key] += fewest[key]
