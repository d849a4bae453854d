"""Snapshots that are drawn: Plaintext (``.cells``), and the pictures that ``solve`` prints.

Logic Life Search's patterns are here too: a grid for each generation, in which ``*`` is unknown.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca._files.golly import HEAD, Pattern

_VALUES = bytes.maketrans(b".Oo*#?", np.array([0, 1, 1, 1, 1, -1], np.int8).tobytes())
_STAR = re.compile(r"(?<![^\s,;])\*'?(?![^\s,;])")
_ROW = re.compile(r"[ \t]*(?:-?\w+|\*)'?(?:[ \t,;]+(?:-?\w+|\*)'?)+[ \t,;]*")


def is_drawing(file: pk.InputFile) -> bool:
    """Return whether most lines, comments apart, are drawn with ``.`` and ``O`` or ``#``."""
    body = [row for _, row in _body(file.text[:HEAD]) if row.strip("?")]
    return 2 * sum(not row.strip(".Oo*#?") for row in body) >= len(body) > 0


def _body(text: str) -> list[tuple[int, str]]:
    """Return the lines that are not comments, with their numbers."""
    lines = [line.strip() for line in text.split("\n")]
    drawn = [line for line in lines if not line.strip(".#?")]
    is_mixed = any("#" in line and "." in line for line in drawn)
    has_other_marks = any(line.strip(".?") and not line.strip(".Oo*?") for line in lines)
    hash_is_alive = is_mixed or (any("." in line for line in drawn) and not has_other_marks)

    def is_comment(line: str) -> bool:
        if not line.startswith("#"):
            return line.startswith("!")
        # A row with a typo is still mostly cells.
        return not hash_is_alive or " " in line or 2 * sum(map(line.count, ".#?")) <= len(line)

    return [(number, line) for number, line in enumerate(lines, 1) if not is_comment(line)]


def _drawn_text(file: pk.InputFile) -> str:
    """Return the text without its comments. Raise `InputError` if it has a typo."""
    body = _body(file.text)
    for number, line in body:
        if wrong := re.search(r"[^.Oo*#?]", line):
            raise pk.InputError(
                f"{file.name}: line {number}, column {wrong.start() + 1} holds {wrong[0]!r}, "
                "which is not ., O or ?"
            )
    return "\n".join(line for _, line in body).removesuffix("\n")


def is_plaintext(file: pk.InputFile) -> bool:
    """Return whether a drawing says that it is Plaintext, by its first comment or its name."""
    return file.text.lstrip().startswith("!") or file.name.lower().endswith(".cells")


def has_captions(file: pk.InputFile) -> bool:
    """Return whether comments stand between the rows, and so part several grids."""
    return bool(re.search(r"\n[.Oo*?]+\s+!(?:.*\s+!)*+.*\s+[.Oo*?]", file.text))


def is_ragged(file: pk.InputFile) -> bool:
    """Return whether a drawing leaves dead cells off the ends of its rows."""
    return len(set(map(len, _drawn_text(file).split()))) > 1


def are_alike(sources: Sequence[Any]) -> bool:
    """Return whether the files of Plaintext among some sources all draw one full rectangle."""
    files = [
        f for f in sources if isinstance(f, pk.InputFile) and is_plaintext(f) and is_drawing(f)
    ]
    widths = {tuple(map(len, _drawn_text(file).split())) for file in files}
    return len(widths) == 1 == len(set(*widths))


def as_pattern(file: pk.InputFile) -> Pattern:
    """Return a drawing as one pattern with no position. A blank line is a row of dead cells."""
    stretches = (
        (y, run.start(), len(run[0]), -1 if "?" in run[0] else 1)
        for y, line in enumerate(_drawn_text(file).split("\n"))
        for run in re.finditer(r"[Oo*#]+|\?+", line)
    )
    return Pattern(stretches, None)


def read_drawing(
    file: pk.InputFile,
    size: tuple[int, ...] | None,
    check_size: Callable[[int], None],
    *,
    alone: bool,
    one_will_do: bool,
) -> list[pk.Array]:
    """Return the grids in a drawing. Dead cells may be left off the end of a row.

    A blank line may part two grids, or be a row of dead cells. Plaintext, which begins with ``!``,
    holds one pattern, so there it is a row wherever one snapshot in the file will do.
    """
    check_size(max(sum(map(file.text.count, ".O*#")) // 2, size[0] * size[1] if size else 0))
    text = _drawn_text(file)
    widths = {len(line) for line in text.split()}
    blocks = [block.split("\n") for block in re.split(r"\n\n+", text.strip())]
    is_one = file.text.lstrip().startswith("!") and not has_captions(file)
    if len(widths) == 1 and is_one and one_will_do and size is None and len(blocks) > 1:
        drawing = text.strip().split("\n")
        check_size(len(drawing) * max(widths))
        file.warn(f"reading one pattern of {len(drawing)} rows; its blank lines are dead cells")
        return [_grid(drawing, *widths)]
    if len(widths) == 1 and len({len(block) for block in blocks}) == 1:
        whole = [_grid(block, *widths) for block in blocks]
        if size is None and is_one and len(whole[0]) > 1 and len(whole) > 1:
            file.warn(f"reading {len(whole)} groups of rows, which its blank lines part")
        if size is None or whole[0].shape == size:
            return whole
    drawing = text.split("\n")
    if alone and size and len(drawing) < size[0]:
        drawing += [""] * (size[0] - len(drawing))
    if size is None or len(drawing) != size[0] or max(widths) > size[1]:
        raise pk.InputError(
            f"{file.name}: ambiguous: the drawing spans {max(widths)} × {len(drawing)} cells but "
            "is no whole torus; write out every dead cell, or give --size and draw all of its rows"
        )
    return [_grid(drawing, size[1])]


def _grid(drawing: list[str], width: int) -> pk.Array:
    marks = bytearray("".join(row.ljust(width, ".") for row in drawing), "ascii")
    return np.frombuffer(marks.translate(_VALUES), np.int8).reshape(len(drawing), width)


def is_lls(file: pk.InputFile) -> bool:
    """Return whether a file is rows of separate cells, of which some are stars and some digits."""
    lines = [line.partition("#")[0] for line in file.text[: 2**16].split("\n")[:1000]]
    rows = [line for line in lines if _ROW.fullmatch(line)]
    is_mostly_rows = 2 * len(rows) > sum(bool(line.strip()) for line in lines)
    return is_mostly_rows and any(map(_STAR.search, rows))


def lls_as_bits(file: pk.InputFile) -> str:
    """Return the text with ``?`` for each star, so that it reads as any table of bits does."""
    for number, line in enumerate(file.text.split("\n"), 1):
        cells = line.partition("#")[0]
        is_row = _STAR.search(cells) or re.search(r"\b[01]\b.*\b[01]\b", cells)
        if is_row and (odd := re.search(r"-?[A-Za-z_]\w*|\S'", cells)):
            raise pk.InputError(
                f"{file.name}: line {number} holds {odd[0]!r}; of Logic Life Search's format "
                "only 0, 1 and * can be read, not variables or cells that break the rule"
            )
    return _STAR.sub("?", file.text)
