"""Golly's Macrocell format: a quadtree in which equal parts are written once.

Each line is a node, numbered from 1. A leaf draws 8 × 8 cells. Any other node gives its level, and
the numbers of its four quarters, of which 0 is empty. With over two states, the quarters of level 1
are cells. The last node is the whole pattern, and is centred on the origin. A timeline
names a node for each of its frames instead.
"""

import functools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import projkit as pk
from projkit_ca._files.states import States

_LEAF_LEVEL, _MOST_LEVELS = 3, 1000


class _Node(NamedTuple):
    level: int
    cells: list[tuple[int, int, int]]  # row, column and colour
    quarters: list[tuple[int, int, "_Node"]]  # the quarters that are not empty, by row and column


def frames(
    file: pk.InputFile, states: States
) -> Iterator[tuple[int | None, Iterator[tuple[int, int, int, int]]]]:
    """Yield each pattern's generation, if it is stated, and its live cells."""
    stated = re.search(r"^#G +(\d{1,99})", file.text, re.M)
    timeline = re.search(r"^#FRAMES +\d+ +(\d{1,99}) +(\d{1,9})\^(\d{1,2})", file.text, re.M)
    roots: dict[int | None, int] = {}
    if timeline:
        first, base, power = map(int, timeline.groups())
        listed = re.findall(r"^#FRAME +(\d{1,9}) +(\d{1,18})", file.text, re.M)
        roots = {first + int(frame) * base**power: int(node) for frame, node in listed}

    @functools.cache
    def nodes() -> list[_Node]:
        found: list[_Node] = []
        for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
            if line and line[0] not in "[#":
                found.append(_node(line, found, states, f"{file.name}: line {number}"))
        used = {id(part) for node in found for *_, part in node.quarters}
        spare = {
            n for n, node in enumerate(found[:-1], 1) if _is_live(node) and id(node) not in used
        }
        if spare - {*roots.values()} or max(roots.values(), default=0) > len(found):
            raise pk.InputError(
                f"{file.name}: some nodes belong to nothing; the file may be cut short"
            )
        return [_Node(_LEAF_LEVEL, [], []), *found]

    for generation, root in (roots or {int(stated[1]) if stated else None: -1}).items():
        yield generation, _stretches(nodes, root)


def _stretches(nodes: Callable[[], list[_Node]], root: int) -> Iterator[tuple[int, int, int, int]]:
    """Yield the live cells one at a time, since a few lines can stand for a vast number."""
    half = 1 << (nodes()[root].level - 1)
    stack = [(1 - half, -half, nodes()[root])]  # Golly's rows count upward inside, hence the 1.
    while stack:
        top, left, node = stack.pop()
        yield from ((top + y, left + x, 1, colour) for y, x, colour in node.cells)
        half = 1 << (node.level - 1)
        stack += [(top + y * half, left + x * half, part) for y, x, part in node.quarters]


def _is_live(node: _Node) -> bool:
    return bool(node.cells or node.quarters)


def _node(line: str, earlier: list[_Node], states: States, where: str) -> _Node:
    if re.fullmatch(r"([.*]{0,8}\$){1,8}[.*]{0,8}", line) and len(line.rstrip("$").split("$")) <= 8:
        rows = enumerate(line.split("$"))
        cells = [(y, x, 1) for y, row in rows for x, mark in enumerate(row) if mark == "*"]
        return _Node(_LEAF_LEVEL, cells, [])
    if not re.fullmatch(r"\d{1,4}(\s+\d{1,18}){4}", line):
        raise pk.InputError(f"{where} holds {line[:40]!r}, which is no Macrocell leaf or node")
    level, *numbers = map(int, line.split())
    parts = [(*divmod(place, 2), number) for place, number in enumerate(numbers) if number]
    if level == 1:
        if states.colour(highest := max(numbers)) is None:
            raise pk.InputError(f"{where} holds the state {highest}; {states.refusal(highest)}")
        return _Node(1, [(y, x, c) for y, x, state in parts if (c := states.colour(state))], [])
    is_sound = all(n <= len(earlier) and earlier[n - 1].level == level - 1 for *_, n in parts)
    if not (is_sound and 1 < level <= _MOST_LEVELS):
        raise pk.InputError(f"{where}: the quarters must be earlier nodes, of level {level - 1}")
    quarters = [(y, x, earlier[n - 1]) for y, x, n in parts if _is_live(earlier[n - 1])]
    return _Node(level, [], quarters)
