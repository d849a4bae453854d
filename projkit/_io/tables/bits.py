"""Tables of bits, as people and their programs save them."""

import functools
import re
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from projkit._base.errors import InputError
from projkit._base.types import UNKNOWN, Array, PathLike
from projkit._io.files.npy import array_in
from projkit._io.files.reading import InputFile, opened
from projkit._io.tables.bit_columns import Bits, table_of
from projkit._io.tables.bit_lines import Line, admit_colours, is_bit, split
from projkit._io.tables.bit_rows import lay_out
from projkit._io.tables.brackets import numbered_lines

__all__ = ["Bits", "as_bits", "read_bits"]

# Parts of these would pass for rows of bits.
_OTHER_TEXTS = {
    r"\[M2\]": "a Macrocell pattern; save it from Golly as RLE",
    r"#MCell": "an MCell pattern; save it from Golly as RLE",
    r"P[1-6]\s+(#.*\s+)*\d+\s+\d+\s": "a Netpbm image; save it as CSV or plain text",
    r"%%MatrixMarket": "a Matrix Market file; save it as CSV or plain text",
    r'\[?\s*\{\s*"[^"]*"\s*:': "JSON with named fields; save the bits alone, as a list of rows",
    r"(?i:<\?xml|<!doctype|<html|<table)": "XML or HTML; save it as CSV or plain text",
}
_CELLS_BETWEEN_CHECKS = 100_000
_BYTES_PER_SPLIT_CELL = 80


def read_bits(
    path: PathLike | InputFile,
    *,
    labelled: bool | None = None,
    check_size: Callable[[int], None] = lambda cells: None,
    colours: int = 2,
) -> Bits:
    """Read rows of bits from text, ``.xlsx``, a PNG image, or ``.npy``, which is never unpickled.

    Cells may be run together, separated by commas, semicolons, tabs, bars or spaces, or in nested
    lists. They may be written 0 and 1, 0.0 and 1.0, or True and False, with ``?`` for unknown.
    Titles, a header, row labels, comments and blank lines are recognised. A row with a typo is an
    error, never a title, and a close call draws a warning.

    Parameters
    ----------
    labelled
        Whether the first column labels the rows. By default its name and contents decide.
    check_size
        Called with the count of cells as it grows, so that it can raise before they are parsed.
    colours
        Up to 10. A cell may then be any digit below this.
    """
    file = opened(path)
    if file._kind == "npy":
        return _read_npy(file, bool(labelled), check_size, colours)
    if file._kind == "png":
        from projkit._io.files.images import cells_in

        return Bits((cells_in(file, colours, check_size),))
    if file._kind == "tiff":
        raise InputError(f"{file.name}: this is a TIFF image; save it as PNG")
    texts: Iterable[tuple[int, str]]
    if file._kind == "xlsx":
        from projkit._io.files.workbook import sheet_lines

        texts = enumerate(sheet_lines(file, "bits", _are_mostly_bits), 1)
    else:
        for signature, what in _OTHER_TEXTS.items():
            if re.match(signature, file.text[:1000].lstrip()):
                raise InputError(f"{file.name}: this is {what}")
        file._require(500 * sum(map(file.text.count, "[{(")))  # Each list will be a line.
        texts = numbered_lines(file.text, file.name)
    lines = _lines(file, texts, check_size)
    _check_thousands(file.name, lines)
    for line in lines if colours > 2 else ():
        admit_colours(line, colours)
    return table_of(file.name, lay_out(file.name, lines), labelled, colours)


def _check_thousands(name: str, lines: list[Line]) -> None:
    """A cell ``1,000`` is a bit only where 0 is written with three decimals too."""
    long = [line for line in lines if len(line.text) > 2 * len(line.marks) and ",000" in line.text]
    if not any("0,000" in line.text for line in long):
        for line in long:
            if not line.is_comment and line.share > 0.5 and "1,000" in line.cells():
                raise InputError(f"{name}: line {line.number} has '1,000'; if it is 1, write 1")


def _are_mostly_bits(cells: list[str]) -> bool:
    return 2 * sum(is_bit(cell) or not cell.strip("01?") for cell in cells) > len(cells)


def _lines(
    file: InputFile, texts: Iterable[tuple[int, str]], check_size: Callable[[int], None]
) -> list[Line]:
    lines, cells, checked = [], 0, 0
    for number, text in texts:
        if len(text) > _CELLS_BETWEEN_CHECKS:
            coming = max(map(text.count, ",;\t| "))
            check_size(cells + coming)
            file._require(_BYTES_PER_SPLIT_CELL * (coming or len(text) // 10))
        lines.append(line := split(number, text))
        cells += 0 if line.is_comment else len(line.marks)
        if cells > checked + _CELLS_BETWEEN_CHECKS:
            check_size(checked := cells)
    return lines


def as_bits(values: ArrayLike, name: str, *, colours: int = 2) -> Array:
    """An array of 0s and 1s as ``int8``, with −1 for the cells that were NaN, NA or masked.

    With more ``colours``, it may hold any whole number below that.
    """
    try:
        array = _real(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected a rectangular array of 0s and 1s") from None
    unknown = np.isnan(array)
    wrong = ~functools.reduce(np.logical_or, (array == c for c in range(colours)), unknown)
    if wrong.any():
        where = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
        allowed = ", ".join(map(str, range(colours)))
        raise InputError(
            f"{name}: entry {where} holds {array[where]:g}, which is not {allowed} or NaN"
        )
    if not array.size:
        raise InputError(f"{name}: the array is empty")
    bits = np.zeros(array.shape, np.int8)
    np.copyto(bits, array, "unsafe", ~unknown)
    bits[unknown] = UNKNOWN
    return bits


def _real(values: ArrayLike) -> Array:
    if type(values) is np.ndarray and values.dtype.kind in "biuf":
        return values
    array: np.ma.MaskedArray[Any, Any] = np.ma.asarray(values)
    if array.dtype.kind in "cmMV":
        raise TypeError
    # Only a program that has imported pandas can hold its NA.
    if array.dtype == object and (pandas := sys.modules.get("pandas")):
        array = np.ma.array(np.where(pandas.isna(array.data), np.nan, array.data), mask=array.mask)
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _read_npy(
    file: InputFile, labelled: bool, check_size: Callable[[int], None], colours: int
) -> Bits:
    array = array_in(file, check_size)
    if not 1 <= array.ndim <= 3:
        raise InputError(f"{file.name}: expected 1 to 3 dimensions, but the shape is {array.shape}")
    array = np.atleast_2d(array)
    bits = as_bits(array[..., int(labelled) :], file.name, colours=colours)
    index = ("", *map(str, array[..., 0].flat)) if labelled else None
    return Bits(tuple(bits) if bits.ndim == 3 else (bits,), index=index)
