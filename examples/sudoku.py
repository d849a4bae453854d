"""Sudoku: each cell, and each digit in each row, column and box, is a one-hot vector."""

import numpy as np

import projkit as pk

PUZZLE = "....8....4..6.....76.3....8..3...5.2....5.4..8..7....65.4..28..1.......73..8...9."


def sudoku(puzzle: str) -> pk.Problem:
    clues = np.array(list(puzzle.replace(".", "0")), int).reshape(3, 3, 3, 3, 1)
    known = np.where(clues == 0, np.nan, clues == np.arange(1, 10))
    variables = pk.Variables()
    # The axes are band, row, stack, column and digit.
    cell = pk.Port(variables.add("cell", known.shape, known=known), pinned=True)
    units = 4, (2, 3), (0, 1), (1, 3)
    return pk.Problem(variables, [pk.sets.OneHot(cell, axis=a) for a in units])


if __name__ == "__main__":
    result = pk.solve(sudoku(PUZZLE), seed=1)
    print(result.summary())
    print(result["cell"].argmax(axis=4).reshape(9, 9) + 1)
