"""A plain history of one run, and changes to its first cells that are followed locally."""

from typing import Any, NamedTuple

import numpy as np

import projkit as pk
from projkit.lanes import compiled, inline


class World(NamedTuple):
    """A run as the kernels see it. A ring is a grid of one row."""

    seen: pk.Array  # for each time, row and column, or −1
    may_change: pk.Array  # marks the first cells that may
    offsets: pk.Array
    is_periodic: bool
    outside: pk.Array  # for each time
    children: pk.Array  # the family's diagram, with its layers padded to one size


@inline
def _moved(world: Any, row: int, column: int, index: int, sign: int) -> tuple[int, int]:
    """Return the cell at an offset from this one, or at minus that. Its row is −1 beyond a wall."""
    rows, columns = world.may_change.shape
    row, column = row + sign * world.offsets[index, 0], column + sign * world.offsets[index, 1]
    if 0 <= row < rows and 0 <= column < columns:
        return row, column
    return (row % rows, column % columns) if world.is_periodic else (-1, 0)


@inline
def _updated(world: Any, table: pk.Array, states: pk.Array, time: int, y: int, x: int) -> Any:
    node = np.uint32(0)
    for index in range(len(world.offsets)):
        row, column = _moved(world, y, x, index, 1)
        colour = world.outside[time - 1] if row < 0 else states[time - 1, row, column]
        node = world.children[index, node, np.uint8(colour)]
    return table[node]


@compiled
def evolve(world: Any, table: pk.Array, states: pk.Array) -> None:
    for time, row, column in np.ndindex(states[1:].shape):
        states[time + 1, row, column] = _updated(world, table, states, time + 1, row, column)


@inline
def _is_wrong(world: Any, time: int, row: int, column: int, colour: int) -> int:
    return int(0 <= world.seen[time, row, column] != colour)


@inline
def _harm(world: Any, states: pk.Array, time: int, y: int, x: int, old: int) -> int:
    """Return 1 if the change from the ``old`` colour made a cell wrong, and −1 if right."""
    return _is_wrong(world, time, y, x, states[time, y, x]) - _is_wrong(world, time, y, x, old)


@compiled
def anneal(
    world: Any,
    table: pk.Array,
    states: pk.Array,
    queue: pk.Array,
    queued: int,
    slack: pk.Array,
    toll: float,
    draws: pk.Array,
    changes: pk.Array,
) -> int:
    """Make a move for each ``slack``, which is how many more wrong cells it may leave.

    A move draws a wrong cell from the queue, and walks back from it through random inputs to a
    first cell. ``changes`` lists the time, row, column and old colour of each changed cell.
    A flipped first cell counts for ``toll`` more than other wrong cells. Return the updates made.
    """
    (times, rows, columns), colours = states.shape, world.children.shape[2]
    inputs, updates = len(world.offsets), 0
    for move in range(len(slack)):
        while True:
            if not queued:
                return updates
            place = draws[move, 0] % queued
            time, cell = divmod(queue[place], rows * columns)
            row, column = divmod(cell, columns)
            if _is_wrong(world, time, row, column, states[time, row, column]):
                break
            queued -= 1
            queue[place] = queue[queued]
        for step in range(time):
            if row >= 0:
                row, column = _moved(world, row, column, draws[move, 2 + step] % inputs, 1)
        if row < 0 or not world.may_change[row, column]:
            continue
        old = states[0, row, column]
        states[0, row, column] = (old + 1 + draws[move, 1] % (colours - 1)) % colours
        changes[0, 0], changes[0, 1], changes[0, 2], changes[0, 3] = 0, row, column, old
        count, done = 1, 0
        worse = toll * _harm(world, states, 0, row, column, old)
        while done < count:
            time, y, x, old = changes[done, 0], changes[done, 1], changes[done, 2], changes[done, 3]
            worse += _harm(world, states, time, y, x, old)
            done += 1
            for index in range(inputs if time + 1 < times else 0):
                row, column = _moved(world, y, x, index, -1)
                if row < 0:
                    continue
                old, updates = states[time + 1, row, column], updates + 1
                new = _updated(world, table, states, time + 1, row, column)
                states[time + 1, row, column] = new
                if new != old:
                    changes[count, 0], changes[count, 1] = time + 1, row
                    changes[count, 2], changes[count, 3] = column, old
                    count += 1
        for change in range(count):
            time, row, column = changes[change, 0], changes[change, 1], changes[change, 2]
            now = states[time, row, column]
            if worse > slack[move]:
                states[time, row, column] = changes[change, 3]
            elif _is_wrong(world, time, row, column, now) and queued < len(queue):
                queue[queued], queued = (time * rows + row) * columns + column, queued + 1
    return updates
