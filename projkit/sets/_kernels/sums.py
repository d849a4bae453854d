"""Whole numbers with a weighted sum. Each kernel takes one instance at a time.

The constants are the first value, the step and the highest rank, and then what
`IntegerSum._reduced` describes: the bounds on the sum, and the factors.
"""

import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import PINNED
from projkit.lanes import inline

MOST_SHIFTS = 40
MOST_COMBINED = 12


@inline
def to_ranks(x: Array, constants: Array) -> None:
    first, step, top, factors = constants[0], constants[1], constants[2], constants[5:]
    for slot in range(len(x)):
        rank = (x[slot] - first) / step
        x[slot] = top - rank if factors[slot] < 0 else rank


@inline
def to_values(ranks: Array, constants: Array) -> None:
    first, step, top, factors = constants[0], constants[1], constants[2], constants[5:]
    for slot in range(len(ranks)):
        ranks[slot] = first + step * (top - ranks[slot] if factors[slot] < 0 else ranks[slot])


@inline
def shifted(x: Array, weights: Array, ranks: Array, constants: Array, shift: float) -> float:
    """Move x across the level planes of the sum, round it into ``ranks``, and return their sum."""
    top, factors, total = constants[2], constants[5:], 0.0
    for slot in range(len(x)):
        factor = abs(factors[slot])
        ranks[slot] = min(max(np.rint(x[slot] + shift * factor / weights[slot]), 0.0), top)
        total += factor * ranks[slot]
    return total


@inline
def miss(total: float, constants: Array) -> float:
    """Return what must be added to a sum to bring it within the bounds."""
    return float(min(max(total, constants[3]), constants[4]) - total)


@inline
def step_cost(x: Array, weights: Array, ranks: Array, slot: int, step: float) -> float:
    return float(weights[slot] * (1 + 2 * step * (ranks[slot] - x[slot])))


def sum_by_table(x: Array, weights: Array, out: Array, constants: Array, scratch: Array) -> None:
    """``least[k, sum]`` is the least cost at which the first k slots make that sum."""
    top, low, high = int(constants[2]), int(constants[3]), int(constants[4])
    to_ranks(x, constants)
    if miss(shifted(x, weights, out, constants, 0.0), constants):
        least = scratch[: (len(x) + 1) * (high + 1)].reshape(len(x) + 1, high + 1)
        least[:], least[0, 0] = np.inf, 0.0
        for slot in range(len(x)):
            factor = int(abs(constants[5 + slot]))
            for rank in range(top + 1):
                cost = weights[slot] * (rank - x[slot]) ** 2
                before, after = least[slot], least[slot + 1, min(rank * factor, high + 1) :]
                for total in range(len(after)):
                    after[total] = min(after[total], before[total] + cost)
        total = low + int(least[len(x), low:].argmin())
        for slot in range(len(x) - 1, -1, -1):
            factor = int(abs(constants[5 + slot]))
            for rank in range(min(top, total // factor) + 1 if factor else top + 1):
                cost = weights[slot] * (rank - x[slot]) ** 2
                if least[slot, total - rank * factor] + cost == least[slot + 1, total]:
                    out[slot], total = rank, total - rank * factor
                    break
    to_values(out, constants)


def sum_by_shifting(x: Array, weights: Array, out: Array, constants: Array, scratch: Array) -> None:
    """Shift x until it rounds to nearly the right sum, and mend the rest by the cheapest steps.

    A shifted and rounded point is the nearest one that has its sum. If the factors are 0 or 1, each
    cheapest step keeps it so, and the result is exact.
    """
    top, factors = constants[2], constants[5:]
    to_ranks(x, constants)
    total = shifted(x, weights, out, constants, 0.0)
    target, slope, largest = total + miss(total, constants), 0.0, 0.0
    for slot in range(len(x)):
        slope += factors[slot] ** 2 / weights[slot]
        largest = max(largest, abs(factors[slot]))

    shift, too_low, too_high = 0.0, -np.inf, np.inf
    for attempt in range(MOST_SHIFTS):
        if abs(target - total) <= 2 * largest or slope < 1e-12:
            break
        too_low, too_high = (shift, too_high) if total < target else (too_low, shift)
        # Slots at the end of their range do not move, so later attempts go further.
        shift += (target - total) / slope * 2.0**attempt
        shift = shift if too_low < shift < too_high else (too_low + too_high) / 2
        total = shifted(x, weights, out, constants, shift)

    while miss(total, constants) if largest > 1 else total != target:
        step, chosen, cheapest = np.sign(target - total), -1, np.inf
        for slot in range(len(x)):
            after = total + step * abs(factors[slot])
            gain = abs(target - total) - abs(target - after)
            if not miss(after, constants) and largest > 1:
                gain = abs(target - total)
            if gain > 0 and 0 <= out[slot] + step <= top and weights[slot] < PINNED:
                cost = step_cost(x, weights, out, slot, step) / gain
                chosen, cheapest = (slot, cost) if cost < cheapest else (chosen, cheapest)
        if chosen < 0:
            break
        out[chosen] += step
        total += step * abs(factors[chosen])
    if largest > 1:
        try_combinations(x, weights, out, constants, total, scratch)
    to_values(out, constants)


@inline
def try_combinations(
    x: Array, weights: Array, ranks: Array, constants: Array, total: float, scratch: Array
) -> None:
    """Try every combination of the few cheapest steps, for the least miss and then the least cost.

    They are tried in the order of a Gray code, so that each differs from the last by one step.
    """
    top, factors = constants[2], constants[5:]
    costs, steps = scratch[: len(x)], scratch[len(x) : 2 * len(x)]
    for slot in range(len(x)):
        is_up = ranks[slot] == 0 or (ranks[slot] < top and x[slot] > ranks[slot])
        steps[slot] = 1.0 if is_up else -1.0
        is_free = weights[slot] < PINNED and top > 0
        costs[slot] = step_cost(x, weights, ranks, slot, steps[slot]) if is_free else np.inf
    slots = np.empty(min(MOST_COMBINED, int((costs < np.inf).sum())), np.int64)
    for place in range(len(slots)):
        slots[place] = costs.argmin()
        costs[slots[place]] = np.inf

    cost, taken, best, least = 0.0, 0, 0, (abs(miss(total, constants)), -1e-9)
    for count in range(1, 1 << len(slots)):
        place = 0
        while not count >> place & 1:
            place += 1
        taken ^= 1 << place
        slot, sign = slots[place], 1 if taken >> place & 1 else -1
        total += sign * steps[slot] * abs(factors[slot])
        cost += sign * step_cost(x, weights, ranks, slot, steps[slot])
        if (abs(miss(total, constants)), cost) < least:
            best, least = taken, (abs(miss(total, constants)), cost)
    for place in range(len(slots)):
        ranks[slots[place]] += steps[slots[place]] * (best >> place & 1)
