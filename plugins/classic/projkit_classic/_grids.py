"""Read a square of numbers with some left out, in the ways that puzzles are written down."""

import math
import re

import numpy as np

import projkit as pk
from projkit_classic._files import Text

_EMPTY = {"", "0", ".", "_", "?", "*", "-", "x", "nan", "na", "n/a"}
_RULED = re.compile(r"[-+=|\s]*[-=]{2}[-+=|\s]*|```\w*")


def read_grid(text: Text) -> pk.Array:
    """The square, with 0 for each empty cell. Titles above it and ruled lines are left out."""
    lines = [
        (number, line) for number, line in text.lines(keep_tabs=True) if not _RULED.fullmatch(line)
    ]
    while lines and _is_title(lines[0][1]):
        del lines[0]
    # A spreadsheet's blank row is a row with no clues, unless the square is whole without it.
    filled = [(number, line) for number, line in lines if line.strip(",; \t")]
    if filled and len(_cells(filled[0][1], len(filled))) == len(filled):
        lines = filled
    rows = [(number, _cells(line.lower(), len(lines))) for number, line in lines]
    if len(rows) == 1 and (order := math.isqrt(len(rows[0][1]))) ** 2 == len(rows[0][1]):
        number, cells = rows[0]
        rows = [(number, cells[first : first + order]) for first in range(0, len(cells), order)]
    if not rows:
        raise text.fault("it holds no rows of numbers")
    if len(rows) < 81 and all(len(cells) == 81 for _, cells in rows):
        raise text.fault(f"it seems to hold {len(rows)} puzzles; give each a file of its own")
    for number, cells in rows:
        if len(cells) != len(rows):
            raise text.fault(
                f"a square of {len(rows)} rows cannot have {len(cells)} cells in one", number
            )
        for cell in set(cells) - _EMPTY:
            if not (re.fullmatch(r"[0-9]{1,9}(\.0*)?(e\+00)?", cell) and float(cell) <= len(rows)):
                cause = f"expected 1 to {len(rows)}, or 0 or . for empty, not {cell[:20]!r}"
                raise text.fault(cause, number)
    return np.array([[0 if c in _EMPTY else float(c) for c in cells] for _, cells in rows], int)


def _is_title(line: str) -> bool:
    """Words, with a few numbers at the most. A row with a typo is still a row."""
    text = line.partition("#")[0]
    return (
        bool(re.search(r"[^\W\d_xX]{3}", text)) and len(re.findall(r"\d+|\.|nan", text, re.I)) <= 3
    )


def _cells(line: str, rows: int) -> list[str]:
    """A row's cells. Commas or tabs may enclose an empty one, and digits need nothing between."""
    line = line.partition("#")[0].strip().strip("[],") if "[" in line else line.partition("#")[0]
    if separator := re.search("[,;]", line) or (
        line.count("\t") == rows - 1 and re.search("\t", line)
    ):
        cells = [cell.strip().strip('"') for cell in line.split(separator[0])]
        return cells[:-1] if len(cells) == rows + 1 and not cells[-1] else cells
    words = line.replace("|", " ").split()
    is_spaced = len(words) == rows > 1 or rows > 9 or (rows == 1 and len(words) > 81)
    return words if is_spaced else list("".join(words))
