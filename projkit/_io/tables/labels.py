"""Tell the labels of rows from data."""

import re
from typing import Literal

from projkit._io.tables.cells import is_bit, is_word, number_in

_TIME_NAME = re.compile(
    r"(t|times?|(time[ _]?)?steps?|gens?|generations?|ticks?|iter|iterations?)(\s*[(\[].*)?", re.I
)
_LABEL_NAME = re.compile(r"|#|unnamed: 0|index|idx|(.*[ _])?id|name|row|item|sample", re.I)


def column_kind(name: str) -> Literal["time", "label", "data"]:
    """Return what a column's name says that it holds: ``t`` a time, and ``id`` a label."""
    is_time, is_label = _TIME_NAME.fullmatch(name), _LABEL_NAME.fullmatch(name)
    return "time" if is_time else "label" if is_label else "data"


def names_an_index(name: str) -> bool:
    return column_kind(name) != "data" or name.lower() in ("snapshot", "frame")


def are_labels(column: list[str], name: str | None) -> bool:
    """Return whether a first column labels rows of bits. In doubt it is data, so a typo fails."""
    values = set(column)
    if "" in values:
        return False
    is_distinct, is_named = len(values) == len(column), name is not None and names_an_index(name)
    if all(map(is_word, values)):
        return is_named or (is_distinct and len(column) > 1)
    others = sum(not is_bit(cell) for cell in values)
    if is_named and others > 1:
        return True
    numbers = [number for cell in column if (number := number_in(cell)) is not None]
    if len(numbers) < len(column):
        return False
    increases = numbers == sorted(numbers) and len(values) > 1
    if is_distinct:
        return is_named or (increases and others > 1)
    # Each row of a grid may carry the grid's time.
    return increases and column_kind(name or "") == "time"
