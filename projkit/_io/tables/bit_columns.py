"""From the rows of a text to its bits: which columns are data, and what their names are."""

import math
import re
from itertools import compress

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import UNKNOWN, Array
from projkit._io.files.reading import remark
from projkit._io.tables import labels
from projkit._io.tables.bit_lines import EMPTY, LABEL, Line, colour_in, is_bit
from projkit._io.tables.bit_rows import Layout, check_bits
from projkit._io.tables.cells import number_in

_REMARKS_NAME = re.compile(r"(note|comment|remark)s?", re.I)
_VALUES = bytes.maketrans(b"01?", np.array([0, 1, UNKNOWN], np.int8).tobytes())


@attrs.frozen(eq=False)
class Bits:
    """The contents of a file of bits.

    Attributes
    ----------
    blocks
        The groups of rows that blank lines or captions set apart, as ``int8`` arrays of equal
        width. An unknown cell is −1.
    columns
        The names in the header, if there is one.
    index
        If the first column labels the rows: its name, then each row's label.
    skipped
        Each title, caption, comment and row of empty cells, after the count of rows above it.
    """

    blocks: tuple[Array, ...]
    columns: tuple[str, ...] | None = None
    index: tuple[str, ...] | None = None
    skipped: tuple[tuple[int, str], ...] = ()


def table_of(name: str, layout: Layout, labelled: bool | None, colours: int = 2) -> Bits:
    """The bits in a file's rows. ``labelled`` is as for :func:`read_bits`."""
    rows, names = layout.rows, layout.header.cells() if layout.header else []
    _fill_unseen(rows)
    _drop_remarks(name, rows, names)
    _check_widths(name, rows)
    margin = min(len(row.marks) - len(row.marks.lstrip(EMPTY)) for row in rows)
    column = [row.cells()[margin] if margin else row.first for row in rows]
    width = len(rows[0].marks)
    if layout.header and len(names) < width:
        # A title can have that many words, so it takes more than the count to drop a 0 and a 1.
        is_indented = layout.header.text[0].isspace()
        is_index = (is_indented or not all(map(is_bit, column))) and labels.are_labels(column, [""])
        names = ["", *names] if labelled or is_index else []
        if not names and layout.header.separator != " ":
            remark(name, f"leaving out line {layout.header.number}: it is one name short")
    _check_empty_columns(name, rows, names, margin)
    if labelled is None:
        # With more colours, a column of 0, 1, 2 is cells unless its name says otherwise.
        is_named = len(names) > margin and labels.names_an_index(names[margin])
        are_cells = colours > 2 and not is_named and all(row.is_bits for row in rows)
        labelled = (
            width > margin + 1 and not are_cells and _has_labels(name, rows, column, names[margin:])
        )
    elif labelled and width == margin + 1:
        raise InputError(f"{name}: it has only one column, so that cannot be labels")
    skip = margin + labelled
    advice = _advice_on_boards(names[skip:])
    for row in rows:
        check_bits(name, row, skip, advice)
    marks = bytearray("".join(row.marks[skip:] for row in rows), "ascii")
    values = np.frombuffer(marks.translate(_VALUES), np.int8).reshape(len(rows), -1)
    for row, own in zip(rows, values, strict=True) if colours > 2 else ():
        own[own > 0] = [colour_in(c, colours) or 1 for c in compress(row.cells()[skip:], own > 0)]
    return Bits(
        tuple(block for block in np.split(values, sorted(set(layout.breaks))) if len(block)),
        tuple(names[skip:]) or None,
        (names[margin] if names else "", *column) if labelled else None,
        tuple((count, line.text) for count, line in layout.skipped),
    )


def _advice_on_boards(names: list[str]) -> str:
    """What to do, if the names are those of a few columns and then of a square's numbered cells."""
    count = sum(name[-1:].isdigit() for name in names)
    side = math.isqrt(count)
    return (
        f"; each row seems to be a flattened board of {side} × {side}, so keep only its cells, "
        f"and if it is a snapshot, write it as {side} rows in a file of its own"
    ) * (9 <= side**2 == count < len(names) and not names[0][-1:].isdigit())


def _fill_unseen(rows: list[Line]) -> None:
    """A numbered row of empty cells, as pandas writes one of NaN, is a row of unknown cells."""
    width = max(len(row.marks) for row in rows)
    for row in rows:
        if row.text.count(row.separator or "\n") + 1 == width > 2:
            only = row.text.rstrip(row.separator + " ")
            if only == row.first and number_in(only) is not None:
                row.marks = row.marks[0].ljust(width, "?")


def _drop_remarks(name: str, rows: list[Line], names: list[str]) -> None:
    """Leave out a last, named column of words. If it is empty, it may be data that was lost."""
    widths, count = {len(row.marks) for row in rows}, len(names)
    if max(widths) < count and not (
        max(widths) == count - 1 and _REMARKS_NAME.fullmatch(names[-1])
    ):
        raise InputError(f"{name}: the column {names[max(widths)]!r} is empty; write ? if unknown")
    if not names or not widths <= {count - 1, count}:
        return
    last = (row.cells()[-1] for row in rows if len(row.marks) == count)
    word = r"[^\W\d]" if labels.names_an_index(names[-1]) else r"[^\W\d]{2}"
    if all(re.search(word, cell) and labels.is_word(cell) for cell in last):
        remark(name, f"the column {names.pop()!r} holds no bits; ignoring it")
        for row in rows:
            row.marks = row.marks[: count - 1]


def _check_widths(name: str, rows: list[Line]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.marks) != len(first.marks):
            # A typo explains more than the count that it upsets.
            for suspect in (first, row):
                check_bits(name, suspect, int(bool(suspect.separator) or LABEL in suspect.marks))
            raise InputError(
                f"{name}: line {row.number} has {len(row.marks)} cells, "
                f"but line {first.number} has {len(first.marks)}"
            )


def _check_empty_columns(name: str, rows: list[Line], names: list[str], margin: int) -> None:
    """An empty column at the edge may be a margin, or cells that were never seen."""
    for lost in names[:margin]:
        if not labels.names_an_index(lost):
            raise InputError(f"{name}: the column {lost!r} is empty; write ? if unknown")
    ends = (row.separator in (",", ";") and row.text.rstrip()[-1] == row.separator for row in rows)
    if not names and (margin or all(ends)):
        remark(name, "leaving out an empty column at the edge; if it is unknown cells, write ?")


def _has_labels(name: str, rows: list[Line], column: list[str], names: list[str]) -> bool:
    if not rows[0].separator:
        return all(row.marks.startswith(LABEL) for row in rows)
    if not labels.are_labels(column, names):
        return False
    if not labels.is_word(column[0]) and not (names and labels.names_an_index(names[0])):
        shown = ", ".join(column[:3]) + ", …" * (len(column) > 3)
        remark(name, f"taking the first column ({shown}) as labels, not cells")
    return True
