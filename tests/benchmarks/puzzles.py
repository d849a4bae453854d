"""Minimal Sudoku puzzles, made and checked with a SAT solver."""

import itertools

import numpy as np
from pysat.solvers import Cadical195

CELL = np.arange(1, 730).reshape(3, 3, 3, 3, 9)


def rules():
    for axes in (4,), (2, 3), (0, 1), (1, 3):
        for unit in np.moveaxis(CELL, axes, range(-len(axes), 0)).reshape(-1, 9).tolist():
            yield unit
            yield from ([-a, -b] for a, b in itertools.combinations(unit, 2))


def minimal_puzzle(rng):
    """A puzzle with one solution and no clue to spare, and that solution."""
    with Cadical195(bootstrap_with=list(rules())) as solver:
        full = []
        for cell in rng.permutation(CELL.reshape(81, 9)):
            options = rng.permutation(cell).tolist()
            full.append(next(literal for literal in options if solver.solve([*full, literal])))
        clues = set(full)
        for clue in full:
            if not solver.solve([*(clues - {clue}), -clue]):
                clues.remove(clue)
    solution = {literal: str((literal - 1) % 9 + 1) for literal in sorted(full)}
    puzzle = "".join(digit if literal in clues else "." for literal, digit in solution.items())
    return puzzle, "".join(solution.values())
