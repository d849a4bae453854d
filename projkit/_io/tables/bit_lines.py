"""One line of a table of bits, and which of its cells are bits."""

import functools
import re

import attrs

from projkit._io.tables.cells import (
    is_comment,
    is_unknown,
    number_in,
    pieces,
    separator_of,
    uncommented,
    unframed,
)

EMPTY, LOOKALIKE, OTHER, LABEL = "_", "l", "x", "L"

_WORDS = {"0": "0", "1": "1", "false": "0", "true": "1", "no": "0", "yes": "1", "": EMPTY}
_PACKED = re.compile(r"[01?]+")
# Fewer bits after a word make a title, such as "Rule 110".
_LABELLED = re.compile(r"\s*(?![01?]{2,}[\s,;:])([^\s,;]+)[\s,;]+([01?]{8,})\s*")


@attrs.define
class Line:
    """A line, with a character for each cell. A list of cells would take far more memory.

    Attributes
    ----------
    marks
        ``0``, ``1`` or ``?`` for a bit, ``EMPTY``, ``LOOKALIKE`` for a letter that is typed for a
        digit, ``LABEL`` before cells that are run together, or ``OTHER``. Empty cells at the end
        are left out.
    separator
        Empty if the cells are run together, and a space for any white space.
    first
        The first cell.
    is_bits
        Whether it has cells, and all are bits.
    colours
        If there are over two, the mark ``1`` stands for any colour but 0.
    """

    number: int
    text: str
    marks: str
    separator: str
    first: str
    is_bits: bool
    is_comment: bool = False
    colours: int = 2

    def cells(self) -> list[str]:
        if self.marks.startswith(LABEL):
            return [self.first, *unframed(self.text).rstrip()[1 - len(self.marks) :]]
        if not self.separator:
            return list(self.text[: len(self.marks)])
        return list(map(_bare, pieces(unframed(self.text), self.separator)[: len(self.marks)]))

    @property
    def share(self) -> float:
        """The share of the filled cells that are bits."""
        return sum(map(self.marks.count, "01?")) / max(len(self.marks) - self.marks.count(EMPTY), 1)


def is_bit(cell: str) -> bool:
    return _mark(cell) in "01?"


def split(number: int, text: str) -> Line:
    """A line's cells, without a comment that follows them."""
    if line := _split_plain(number, text):
        return line
    line = _split_any(number, text)
    if is_comment(text):
        line.is_comment = True
    elif (before := uncommented(text)) != text:
        head = _split_any(number, before)
        # In "id,item # 2,size" and "Run # 2,0,1" it is part of a name.
        if head.share > 0.5 or line.separator == " " or head.text[-1:].isspace():
            return head
    return line


def admit_colours(line: Line, colours: int) -> None:
    """Mark each digit below ``colours`` as a bit, so that rows are told from titles as usual."""
    line.colours, digits = colours, "0123456789"[:colours]
    if labelled := re.fullmatch(rf"\s*([^\s,;\d][^\s,;]*)[\s,;]+([{digits}?]{{8,}})\s*", line.text):
        line.marks, line.separator, line.first = LABEL + OTHER * len(labelled[2]), "", labelled[1]
    marks = list(line.marks)
    for place, cell in enumerate(line.cells()):
        if marks[place] == OTHER and (cell == "?" or colour_in(cell, colours) is not None):
            marks[place] = cell if cell in ("0", "?") else "1"
    line.marks = "".join(marks)
    line.is_bits = bool(_PACKED.fullmatch(line.marks))


def colour_in(cell: str, colours: int) -> int | None:
    """The colour that a cell holds, if it is a number. "02" is two that lost their separator."""
    number = None if cell.isdigit() and len(cell) > 1 else number_in(cell)
    return int(number) if number is not None and number in range(colours) else None


def _split_plain(number: int, text: str) -> Line | None:
    """Split the commonest lines, of one character for each cell, without making a list."""
    if _PACKED.fullmatch(text):
        return Line(number, text, text, "", text[0], True)
    gaps, marks = text[1::2], text[::2]
    if gaps and gaps[0] in ",;\t " and gaps.count(gaps[0]) == len(gaps) < len(marks):
        is_bits = bool(_PACKED.fullmatch(marks))
        return Line(number, text, marks, gaps[0], text[0], True) if is_bits else None
    return None


def _split_any(number: int, text: str) -> Line:
    body = unframed(text)
    if labelled := _LABELLED.fullmatch(body):
        return Line(number, text, LABEL + labelled[2], "", _bare(labelled[1]), False)
    cells = pieces(body, separator := separator_of(body))
    marks = "".join(map(_mark, cells)).rstrip(EMPTY)
    first = _bare(cells[0]) if cells else ""
    if marks == OTHER and " " not in first:
        marks = first if _PACKED.fullmatch(first) else "".join(map(_mark, first))
        text, separator, first = first, "", first[0]
    return Line(number, text, marks, separator, first, bool(_PACKED.fullmatch(marks)))


def _bare(piece: str) -> str:
    return piece.strip().strip("\"'")


def _mark(piece: str) -> str:
    return _cached_mark(piece) if len(piece) < 64 else OTHER


@functools.lru_cache(maxsize=1024)
def _cached_mark(piece: str) -> str:
    cell = _bare(piece)
    if mark := "?" if is_unknown(cell) else _WORDS.get(cell.lower()):
        return mark
    if cell in ("l", "I", "O", "o"):
        return LOOKALIKE
    # "01" and "10" are two cells that lost their separator.
    value = None if cell.isdigit() else number_in(cell)
    return "0" if value == 0 else "1" if value == 1 else OTHER
