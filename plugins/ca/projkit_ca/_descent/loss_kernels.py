"""The loss of some tables of chances on a patch, and its slopes.

A cell's loss is −log(p + SOFTENING), where p is the chance of the colour that was seen. A cell that
was seen, or is a wall, then takes that colour for the later steps.
"""

from typing import Any, NamedTuple

import projkit as pk
from projkit.lanes import WIDTH, compiled, full, tile, total, where
from projkit_ca._descent.factors import Factors
from projkit_ca._descent.patches import HELD, UNSEEN, Patches
from projkit_ca._descent.step_kernels import BLOCK, Work, aligned, backward, forward, work_for

SOFTENING = 0.02
_IMPOSSIBLE = 1e-5


class Model(NamedTuple):
    """Tables of chances, with all that it takes to apply them to a patch."""

    factors: Factors
    work: Work
    chances: pk.Array  # for each table, colour and entry
    slopes: pk.Array  # of those
    matrices: pk.Array  # each table as the matrix M
    matrix_slopes: pk.Array
    states: pk.Array  # for each step, colour and cell
    state_slopes: pk.Array
    marks: pk.Array  # of one step, as floats


def model_for(factors: Factors, patches: Patches, colours: int, entries: int) -> Model:
    """Return a model with room for a table for each step."""
    _, steps, cells = patches.marks.shape
    cells = (cells // BLOCK + 2) * BLOCK + WIDTH
    tables, states = (steps, colours, (entries // WIDTH + 1) * WIDTH), (steps, colours, cells)
    classes, late_classes = factors.entries.shape
    matrices = (steps, (colours - 1) * classes, late_classes)
    shapes = tables, tables, matrices, (*matrices, WIDTH), states, states, (cells,)
    return Model(factors, work_for(factors, colours), *(aligned(*shape) for shape in shapes))


@compiled
def lay_out(model: Any, tables: int) -> None:
    """Copy the chances into the matrices, and clear the slopes. A lone table serves every step."""
    entries, matrices = model.factors.entries.ravel(), model.matrices.reshape(-1)
    colours = model.chances.shape[1]
    for table in range(min(1, tables - 1), tables):
        for colour in range(1, colours):
            chances = model.chances[table, colour]
            matrix = matrices[(table * (colours - 1) + colour - 1) * len(entries) :]
            for pair in range(len(entries)):
                matrix[pair] = chances[entries[pair]]
    slopes = tile(model.slopes, 0)
    for row in range(len(slopes)):
        slopes[row] = 0


@compiled
def gather_slopes(model: Any, tables: int) -> None:
    """Move the slopes of the matrices to those of the chances."""
    entries, colours = model.factors.entries.ravel(), model.chances.shape[1]
    for table in range(min(1, tables - 1), tables):
        for colour in range(1, colours):
            slopes = model.slopes[table, colour]
            sums = tile(model.matrix_slopes[table], (colour - 1) * len(entries) * WIDTH)
            for pair in range(len(entries)):
                slopes[entries[pair]] += total(sums[pair])
                sums[pair] = 0


@compiled
def _compare(model: Any, marks: pk.Array, step: int, first: int, end: int) -> Any:
    """Compare some cells with their marks. Set their slopes, and give the marked their colours.

    Return the sum of (1 − p)², and the count of the cells for which p is 0.
    """
    _, colours, cells = model.states.shape
    given, floats = marks[first:end], model.marks
    for cell in range(len(given)):
        floats[cell] = given[cell]
    for cell in range(len(given), end - first):
        floats[cell] = UNSEEN
    mark = tile(floats, 0)
    squares, wrong = full(mark, 0), full(mark, 0)
    for colour in range(colours):
        at = (step * colours + colour) * cells + first
        state, slope = tile(model.states, at), tile(model.state_slopes, at)
        for row in range((end - first) // WIDTH):
            p, is_seen, is_free = state[row], mark[row] == colour, mark[row] == UNSEEN
            squares += where(is_seen, (1 - p) * (1 - p), 0)
            wrong += where(is_seen & (p < _IMPOSSIBLE), 1, 0)
            slope[row] = where(is_seen, -1 / (p + SOFTENING), where(is_free, slope[row], 0))
            state[row] = where(is_free, p, where(is_seen | (mark[row] == colour + HELD), 1, 0))
    return total(squares), total(wrong)


@compiled
def _look_up(model: Any, entries: pk.Array) -> None:
    """Take the first step, whose inputs are known."""
    for colour in range(model.states.shape[1]):
        state, chances = model.states[0, colour], model.chances[0, colour]
        for cell in range(len(entries)):
            state[cell] = chances[entries[cell]]


@compiled
def follow(model: Any, patches: Any, patch: int, tables: int, has_slopes: bool) -> Any:
    """Apply the tables to a patch, and perhaps add to their slopes. Return as `_compare` does."""
    factors, states, slopes, work = model.factors, model.states, model.state_slopes, model.work
    entries, marks, shifts = patches.entries[patch], patches.marks[patch], patches.shifts
    _, colours, cells = states.shape
    steps, reach, squares, wrong = patches.steps[patch], shifts.max(), 0.0, 0.0
    _look_up(model, entries)
    # The last step is left to the way back, which repeats each step just before it undoes it.
    for step in range(steps - 1 if has_slopes else steps):
        end = (len(entries) - step * reach + BLOCK - 1) // BLOCK * BLOCK
        for first in range(0, end if step else 0, BLOCK):
            at = (step - 1) * colours * cells + first
            forward(factors, model.matrices[min(step, tables - 1)], shifts, states, at, work)
        more = _compare(model, marks[step], step, 0, end)
        squares, wrong = squares + more[0], wrong + more[1]
    if not has_slopes:
        return squares, wrong
    every, squares, wrong = tile(slopes, 0), 0.0, 0.0
    for row in range(len(every)):
        every[row] = 0
    for step in range(steps - 1, 0, -1):
        table = min(step, tables - 1)
        matrix, matrix_slopes = model.matrices[table], model.matrix_slopes[table]
        for first in range(0, len(entries) - step * reach, BLOCK):
            at = (step - 1) * colours * cells + first
            forward(factors, matrix, shifts, states, at, work)
            more = _compare(model, marks[step], step, first, first + BLOCK)
            squares, wrong = squares + more[0], wrong + more[1]
            backward(factors, matrix, matrix_slopes, shifts, slopes, at, work)
    _look_up(model, entries)
    more = _compare(model, marks[0], 0, 0, (len(entries) + BLOCK - 1) // BLOCK * BLOCK)
    for colour in range(1, colours):
        own, rest, sums = slopes[0, colour], slopes[0, 0], model.slopes[0, colour]
        for cell in range(len(entries)):
            sums[entries[cell]] += own[cell] - rest[cell]
    return squares + more[0], wrong + more[1]


@compiled
def misses(model: Any, patches: Any, chosen: pk.Array, most: float) -> tuple[float, float, int]:
    """Return the first table's errors on some patches, until over ``most`` cells are wrong."""
    lay_out(model, 1)
    squares, wrong, done = 0.0, 0.0, 0
    while done < len(chosen) and wrong <= most:
        more = follow(model, patches, chosen[done], 1, False)
        squares, wrong, done = squares + more[0], wrong + more[1], done + 1
    return squares, wrong, done
