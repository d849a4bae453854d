"""The formats in which Life programs list live cells: RLE, Macrocell, Life 1.05 and 1.06."""

import itertools
import re
from collections.abc import Iterator
from typing import TypeAlias

import attrs

import projkit as pk
from projkit_ca._files import macrocell
from projkit_ca._files.states import States

Stretch: TypeAlias = tuple[int, int, int, int]
"""Equal cells side by side: their row, first column, count and colour, or −1 if unknown."""

HEAD = 1 << 20
"""How much of a text is enough to tell its format."""

_HEADER = re.compile(
    r"^[ \t]*x\s*=\s*(\d{1,99})[\s,]+y\s*=\s*(\d{1,99})[ \t,]*(?:rule\s*=(.*)|,.*)?$",
    re.I | re.M,
)
_NO_HEADER = re.compile(r"(?:[ \t]*(?:#.*)?\n)*+(?=[ \t]*[\d$]*[bo][\dbo \n]*[$!])")
_LIFE = re.compile(r"\s*#Life 1\.0[56]|(?:[ \t]*(?:#.*)?\n)*?#P( +-?\d+ +-?\d+)? *\n[.*]+ *$", re.M)
_TOKEN = re.compile(r"^[ \t]*#.*|\n|[^\S\n]+|(\d[\d\s]{0,17})?([b.]+|[oA]+|[p-y][A-X]|.)", re.M)


@attrs.frozen
class Pattern:
    """What a file says of a pattern. Its cells are parsed only as ``stretches`` is consumed.

    Attributes
    ----------
    origin
        Where the cell in row 0 and column 0 lies, as (y, x), if the file says.
    extent
        The rows and columns that the header claims. Golly does not hold a file to them.
    """

    stretches: Iterator[Stretch]
    origin: tuple[int, int] | None
    extent: tuple[int, int] = (0, 0)
    rule: str = ""
    generation: int | None = None


def patterns_in(file: pk.InputFile, colours: int = 2, is_open: bool = False) -> Iterator[Pattern]:
    """Yield the patterns in a file, if it has one of these formats. The rest is as for `States`."""
    head = file.text[:HEAD]
    if re.fullmatch(r"\s*x[spq]\d+_[\da-z]+\s*", head):
        raise pk.InputError(
            f"{file.name}: this is an apgcode, which is not read; give the pattern as RLE, which "
            "Catagolue shows on the code's page"
        )
    named = re.search(r"^[ \t]*#[Rr] +(?![-\d]+ +[-\d]+ *$)(\S.*)", head, re.M)
    rule = named[1].strip() if named else ""
    states = States(file.name, rule, colours, is_open)
    if head.lstrip().startswith("[M2]"):
        for generation, stretches in macrocell.frames(file, states):
            yield Pattern(stretches, (0, 0), rule=rule, generation=generation)
    elif _HEADER.search(head):
        for last, header in itertools.pairwise(
            itertools.chain([None], _HEADER.finditer(file.text))
        ):
            assert header
            above = file.text[last.end() if last else 0 : header.start()]
            remarks = " ".join(re.findall(r"^[ \t]*#CXRLE.*", above, re.M))
            position = re.search(r"Pos\s*=\s*(-?\d{1,99})\s*,\s*(-?\d{1,99})", remarks)
            stated = re.search(r"Gen\s*=\s*(\d{1,99})", remarks)
            own = (header[3] or rule).strip()
            yield Pattern(
                _rle(file, header.end(), int(header[2]), attrs.evolve(states, rule=own)),
                (int(position[2]), int(position[1])) if position else None,
                (int(header[2]), int(header[1])),
                own,
                int(stated[1]) if stated else None,
            )
    elif _LIFE.match(head):
        yield Pattern(_life(file), (0, 0), rule=rule)
    elif start := _NO_HEADER.match(head):  # Golly begins it at the origin.
        yield Pattern(
            _rle(file, start.end(), 0, states), (0, 0) if ":" in rule else None, rule=rule
        )


def _rle(file: pk.InputFile, start: int, height: int, states: States) -> Iterator[Stretch]:
    y = x = 0
    for token in _TOKEN.finditer(file.text, start):
        digits, marks = token.groups()
        if marks is None:
            continue
        # A count belongs to the first of several marks.
        mark, count = marks[0], (int("".join(digits.split())) if digits else 1) + len(marks) - 1
        if mark in "b.":
            x += count
        elif mark == "$":
            y, x = y + count, 0
        elif mark in "oA?" or marks in ("x", "y", "z"):  # Old files mark some live cells so.
            yield y, x, count, -1 if mark == "?" else 1
            x += count
        elif "A" <= marks[-1] <= "X":  # Each prefix from p on adds 24.
            state = ord(marks[-1]) - ord("@") + 24 * (ord(mark) - ord("o")) * (len(marks) - 1)
            count -= len(marks) - 1
            if (colour := states.colour(state)) is None:
                raise _misplaced(file, token.start(2), marks, states.refusal(state))
            if colour:
                yield y, x, count, colour
            x += count
        elif mark == "!":
            return
        else:
            raise _misplaced(file, token.start(2), marks)
    where = f" (it ends in row {y + 1} of {height})" if y + 1 < height else ""
    raise pk.InputError(
        f"{file.name}: the pattern has no closing '!', so it seems to be cut short{where}; "
        "save it again, or add the '!' if no cell is missing"
    )


def _misplaced(file: pk.InputFile, place: int, marks: str, refusal: str = "") -> pk.InputError:
    line, column = file.text.count("\n", 0, place) + 1, place - file.text.rfind("\n", 0, place)
    if refusal:
        cause = f"as in multi-state RLE; {refusal}"
    elif marks.isspace() or marks.isdigit():
        cause = "in a count that is too long, or counts nothing"
    else:
        cause = "which is not b, o or $"
    return pk.InputError(f"{file.name}: line {line}, column {column} holds {marks!r}, {cause}")


def _life(file: pk.InputFile) -> Iterator[Stretch]:
    """Yield the live cells of Life 1.05's blocks below ``#P x y``, or of 1.06's lines ``x y``."""
    y = left = 0
    for number, whole in enumerate(re.finditer("^.*", file.text, re.M), 1):
        line = whole[0].strip()
        if place := re.fullmatch(r"(#P)?\s*([+-]?\d{1,18})\s+([+-]?\d{1,18})", line):
            if place[1]:
                y, left = int(place[3]), int(place[2])
            else:
                yield int(place[3]), int(place[2]), 1, 1
        elif re.fullmatch(r"[.*?]+", line):
            for run in re.finditer(r"\*+|\?+", line):
                yield y, left + run.start(), len(run[0]), -1 if "?" in run[0] else 1
            y += 1
        elif line and (line[0] != "#" or re.match(r"#P\s+\S", line)):
            raise pk.InputError(
                f"{file.name}: line {number} holds {line[:40]!r}, where Life 1.05 has '#P x y' or "
                "a row of . and *, and Life 1.06 has 'x y'"
            )
