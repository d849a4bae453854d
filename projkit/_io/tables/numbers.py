"""Rectangles of real numbers, from text, a workbook, ``.npy`` or an image."""

import re

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, PathLike
from projkit._io.files.npy import array_in
from projkit._io.files.reading import InputFile, opened, remark
from projkit._io.tables.cells import commonest
from projkit._io.tables.table import Row, read_table

_BYTES_PER_NUMBER = 40
_SEPARATOR = re.compile(r"\s*[,;\s]\s*")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


def read_numbers(path: PathLike | InputFile) -> Array:
    """Read a 2-D array of floats from text, ``.xlsx``, ``.npy``, or a grey PNG or TIFF image.

    Text is read as by :func:`read_table`. An unknown or empty cell is NaN, and so is a transparent
    pixel. Other pixels keep their stored values, so black is 0.
    """
    file = opened(path)
    if file._kind in ("png", "tiff"):
        from projkit._io.files.images import numbers_in

        return numbers_in(file)
    if file._kind != "npy":
        return _from_table(file)
    array = array_in(file, lambda count: file._require(_BYTES_PER_NUMBER * count))
    if array.dtype.kind not in "biuf":
        raise InputError(f"{file.name}: expected real numbers, but it holds {array.dtype}")
    plane = array.squeeze() if array.ndim > 2 else array
    if plane.ndim != 2 or not plane.size:
        raise InputError(f"{file.name}: expected rows and columns, but the shape is {array.shape}")
    return plane.astype(float)


def _from_table(file: InputFile) -> Array:
    table = read_table(file, numbers=True)
    rows = _one_number_a_cell([row for row in table.rows if any(row[1])], table.separator)
    if not rows:
        raise InputError(f"{file.name}: it holds no numbers")
    for line, cells in table.rows:
        if not any(cells) and rows[0][0] < line < rows[-1][0]:
            remark(file.name, f"leaving out the empty line {line}; write NaN if it is unknown")
            break
    filled = [(line, [*filter(None, cells)]) for line, cells in rows]
    if table.separator in "\t|" and len({len(cells) for _, cells in filled}) == 1:
        rows = filled  # The empty cells were only padding.
    return np.array([_numbers(file.name, *row) for row in _rectangle(file.name, rows)])


def _one_number_a_cell(rows: list[Row], separator: str) -> list[Row]:
    """A comma in a cell is a decimal point, unless the table mixes its separators."""
    marked = [cell for _, cells in rows for cell in cells if _SEPARATOR.search(cell)]
    if not marked:
        return rows
    is_even = len({len(cells) for _, cells in rows}) == 1
    has_columns = any(sum(map(bool, cells)) > 1 for _, cells in rows)
    if is_even and has_columns and all(map(_DECIMAL_COMMA.fullmatch, marked)):
        return [(line, [cell.replace(",", ".") for cell in cells]) for line, cells in rows]
    return [(line, _SEPARATOR.split(separator.join(cells).strip())) for line, cells in rows]


def _rectangle(name: str, rows: list[Row]) -> list[Row]:
    """The rows without their empty margins. All must then be as long."""
    spans = [np.flatnonzero([*map(bool, cells)]) for _, cells in rows]
    first = min((span[0] for span in spans if span.size), default=0)
    ends = [span.max(initial=-1) + 1 for span in spans]
    end = commonest(ends)[1]
    if all(len(cells) >= max(ends) for _, cells in rows):
        end = max(ends)
    for (line, cells), own in zip(rows, ends, strict=True):
        if own > end or len(cells) < end:
            cause = f"it has {own - first} numbers, and other rows have {end - first}"
            raise InputError(f"{name}, line {line}: {cause}")
    return [(line, cells[first:end]) for line, cells in rows]


def _numbers(name: str, line: int, cells: list[str]) -> list[float]:
    numbers = []
    for cell in cells:
        try:
            numbers.append(np.nan if cell in ("", "?", "--") else float(cell))
        except ValueError:
            cause = f"expected a row of numbers, but it has {cell[:30]!r}"
            raise InputError(f"{name}, line {line}: {cause}") from None
    return numbers
