"""The families' instances. Each generator gives the data, and apart from it any planted answer."""

from typing import TypeAlias

import numpy as np

import projkit as pk
from projkit_classic._clique.problem import Clique
from projkit_classic._nonogram.problem import Nonogram

Generated: TypeAlias = tuple[pk.Arrays, pk.Arrays | None]

DESIGNS = {
    10: (10, 30, 9, 3, 2),
    13: (13, 26, 8, 4, 2),
    15: (15, 35, 7, 3, 1),
    16: (16, 20, 5, 4, 1),
    19: (19, 57, 9, 3, 1),
}
"""The parameters (v, b, r, k, λ) of some block designs that exist, by their number of points."""

OTHER_DESIGNS = {9: (9, 24, 8, 3, 2), 12: (12, 44, 11, 3, 2), 21: (21, 21, 5, 5, 1)}
"""Some more, to tune on."""

OFF, EARLY, LATE, NIGHT = range(4)


def nonogram(size: int, rng: "np.random.Generator") -> Generated:
    """Fill a square from the runs of its lines. They come from a random one, 35% filled."""
    kind = Nonogram(size=size, density=0.35)
    data, planted = kind.generate(rng)
    return data, kind.values_of(data, planted)


def clique(vertices: int, rng: "np.random.Generator") -> Generated:
    """Find a clique in a graph of density 0.85, as large as one that was planted.

    That ``size`` is a little above the largest that chance would give.
    """
    size = 17 + vertices // 13
    kind = Clique(vertices=vertices, size=size, density=0.85)
    data, planted = kind.generate(rng)
    return {**data, "size": np.array(size)}, {"member": kind.values_of(data, planted)["chosen"]}


def colouring(vertices: int, rng: "np.random.Generator") -> Generated:
    """Give four colours to a graph of mean degree 8.4, about the most that they allow."""
    colour = rng.permutation(vertices) % 4
    pairs = np.argwhere(np.triu(colour[:, None] != colour))
    edges = rng.choice(pairs, min(round(4.2 * vertices), len(pairs)), replace=False)
    return {"vertices": np.array(vertices), "edges": edges}, {"colour": colour}


def cars(count: int, rng: "np.random.Generator") -> Generated:
    """Put cars in a line, with at most ``most`` of an option among any ``window`` in a row.

    Each class of cars has its ``options`` and its ``demand``. They come from a line that takes each
    option with chance 0.85 wherever its limit allows.
    """
    most, window = np.array([1, 2, 1, 2, 1]), np.array([2, 3, 3, 5, 5])
    line = np.zeros((count, len(most)), int)
    for place, option in np.argwhere(rng.random(line.shape) < 0.85):
        recent = line[max(0, place + 1 - window[option]) : place, option]
        line[place, option] = recent.sum() < most[option]
    options, classes, demand = np.unique(line, axis=0, return_inverse=True, return_counts=True)
    data = {"options": options, "demand": demand, "most": most, "window": window}
    return data, {"class": classes.ravel()}


def roster(workers: int, rng: "np.random.Generator") -> Generated:
    """Give each worker a shift or a day off for four weeks, to meet each day's ``demand`` exactly.

    Work comes in stretches of 3 to 6 days, and rest in stretches of 2 or 3. Within a stretch the
    shifts only get later, and each lasts 2 to 4 days. The roster's end may cut any of these short.
    """
    transitions = _shift_rules()
    shifts, states = np.zeros((workers, 28), int), np.zeros(workers, int)
    for worker, day in np.ndindex(shifts.shape):
        choices = transitions[transitions[:, 0] == states[worker]]
        _, shifts[worker, day], states[worker] = rng.choice(choices)
    demand = np.eye(4, dtype=int)[shifts].sum(axis=0)
    return {"transitions": transitions, "demand": demand}, {"shift": shifts}


def _shift_rules() -> pk.Array:
    """Return the roster's rules as (state, shift, next state). State 0 starts, and all accept."""
    # A state is the last shift, the days on that shift, and the days in this stretch of work.
    states, transitions = [(-1, 2, 0)], []
    for number, (last, days, worked) in enumerate(states):  # The list grows on the way.
        for shift in OFF, EARLY, LATE, NIGHT:
            after = (shift, days + 1 if shift == last else 1, 0 if shift == OFF else worked + 1)
            if shift == last:
                is_allowed = days < (3 if shift == OFF else 4) and after[2] <= 6
            elif shift == OFF:
                is_allowed = days >= 2 and worked not in (1, 2)
            else:
                is_allowed = days >= 2 and shift > last and worked <= 4
            if is_allowed:
                if after not in states:
                    states.append(after)
                transitions.append((number, shift, states.index(after)))
    return np.array(transitions)


def magic(order: int, rng: "np.random.Generator") -> Generated:
    """Put 1 to order² in a square, with equal sums in its rows, columns and two diagonals."""
    return {"order": np.array(order)}, None


def design(points: int, rng: "np.random.Generator") -> Generated:
    """Find b blocks of k among v points, with each point in r blocks and each pair in λ."""
    return {"parameters": np.array((DESIGNS | OTHER_DESIGNS)[points])}, None


def queens(order: int, rng: "np.random.Generator") -> Generated:
    """Put a queen in each row of a board, so that none attacks another."""
    return {"order": np.array(order)}, None


def sums(order: int, rng: "np.random.Generator") -> Generated:
    """Find a square of bits from its sums along rows, columns, diagonals and antidiagonals."""
    bits = rng.integers(2, size=(order, order))
    totals = [line.sum() for line in lines_of(bits)]
    return {"order": np.array(order), "sums": np.array(totals)}, {"bit": bits}


def lines_of(square: pk.Array) -> list[pk.Array]:
    """Return a square's rows, columns, diagonals and antidiagonals, in that order."""
    offsets = range(1 - len(square), len(square))
    slanted = [side.diagonal(offset) for side in (square, square[::-1]) for offset in offsets]
    return [*square, *square.T, *slanted]
