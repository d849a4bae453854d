"""Tell the names of columns and the labels of rows from data."""

import itertools
import re
from typing import Literal

from projkit._io.tables.bit_lines import Line, is_bit, split
from projkit._io.tables.cells import number_in

_MARKS = ("#", "%", "//", "!")
_TIME_NAME = re.compile(
    r"(t|times?|(time[ _]?)?steps?|gens?|generations?|ticks?|iter|iterations?)(\s*[(\[].*)?", re.I
)
_LABEL_NAME = re.compile(r"|#|unnamed: 0|index|idx|(.*[ _])?id|name|row|item|sample", re.I)


def column_kind(name: str) -> Literal["time", "label", "data"]:
    """What a column holds, by its name: ``t`` or ``Time (steps)`` a time, and ``id`` a label."""
    is_time, is_label = _TIME_NAME.fullmatch(name), _LABEL_NAME.fullmatch(name)
    return "time" if is_time else "label" if is_label else "data"


def numbers_columns(line: Line) -> bool:
    """Whether a line is a header of numbers, such as years or the 0, 1, 2 of pandas."""
    if not line.separator or line.is_bits or not line.marks or line.marks.count("0") > 2:
        return False
    cells = [cell for cell in line.cells() if cell]
    corner = cells.pop(0) if number_in(cells[0]) is None else ""
    numbers = [number for cell in cells if (number := number_in(cell)) is not None]
    if len(numbers) < max(len(cells), 2):
        return False
    steps = {b - a for a, b in itertools.pairwise(numbers)}
    if any(is_bit(cell) or not cell.strip("01") for cell in cells):
        # It could be a row with a typo, so only even steps will do.
        is_plain = len(cells) > 3 or (len(cells) == 3 and names_an_index(corner))
        return (
            is_plain and len(steps) == 1 and (min(steps) > 0 or (len(cells) > 3 and 0 not in steps))
        )
    return min(steps) > 0 or max(steps) < 0


def header_in(comment: Line, row: Line) -> Line | None:
    """The header that a comment is or holds, if it has a name for each of a row's cells."""
    if not row.separator or comment.share > 0.5:
        return None
    bare = split(comment.number, comment.text.lstrip().removeprefix("# "))
    if row.separator == " ":  # Any sentence might have that many words.
        if comment.first not in _MARKS:
            line = comment
        elif names_an_index(bare.first):
            line = bare
        else:
            return None
    elif ", " in comment.text and ", " not in row.text:
        return None
    else:  # NumPy writes "# " before a header, but "# of legs" is a name.
        line = comment if " " in bare.first else bare
    fits = line.separator == row.separator and len(line.marks) == len(row.marks)
    return line if fits and any(map(str.isalnum, line.text)) else None


def is_labelled_row(comment: Line) -> bool:
    """Whether a comment has the form of a row whose label begins with the comment's mark."""
    bits = comment.marks[1:]
    is_mostly_bits = 2 * sum(map(bits.count, "01?")) > len(bits) > 1
    return is_mostly_bits and bool(comment.separator) and comment.first not in _MARKS


def is_word(cell: str) -> bool:
    return bool(cell.strip("lIOo")) and not is_bit(cell) and number_in(cell) is None


def names_an_index(name: str) -> bool:
    return column_kind(name) != "data" or name.lower() in ("snapshot", "frame")


def are_labels(column: list[str], names: list[str]) -> bool:
    """Whether a first column labels the rows. If in doubt it is data, where a typo is an error.

    ``names`` are those of this column and the later ones, if there is a header.
    """
    values = set(column)
    if "" in values:
        return False
    is_distinct, is_named = len(values) == len(column), bool(names) and names_an_index(names[0])
    if all(map(is_word, values)):
        return is_named or (is_distinct and len(column) > 1)
    others = sum(not is_bit(cell) for cell in values)
    if is_named and others > 1:
        return True
    numbers = [number for cell in column if (number := number_in(cell)) is not None]
    if len(numbers) < len(column):
        return False
    if is_distinct and is_named:
        return True
    if numbers != sorted(numbers) or len(values) < 2:
        return False
    if is_distinct:
        return others > 1 or (others == 1 and _first_name_differs(names))
    # Each row of a grid may carry the grid's time.
    return _first_name_differs(names) and column_kind(names[0]) == "time"


def _first_name_differs(names: list[str]) -> bool:
    """Whether all the names but the first are one series, such as c0, c1, c2."""
    stems = [re.sub(r"\d+", "0", name) for name in names]
    return len(names) > 2 and len(set(stems[1:])) == 1 and stems[0] != stems[1]
