"""The file formats of Life programs: Golly's RLE, and plaintext ``.cells``."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

import projkit as pk

Shape = tuple[int, ...]

_HEADER = re.compile(r"\s*x\s*=\s*(\d+)\s*,\s*y\s*=\s*(\d+)\s*(?:,\s*rule\s*=\s*(.*?))?\s*", re.I)


def _is_remark(line: str) -> bool:
    return not line.strip() or line.lstrip().startswith("#")


def is_rle(lines: list[str]) -> bool:
    """Whether the lines hold a header of RLE."""
    return any(_HEADER.fullmatch(line) for line in lines)


def is_cells(lines: list[str]) -> bool:
    """Whether most of the lines that are not comments are drawn with ``.`` and ``O``."""
    body = [line.strip() for line in lines if not (_is_remark(line) or line.startswith("!"))]
    drawn = [line for line in body if re.fullmatch(r"[.Oo*?]+", line) and line.strip("?")]
    return 2 * len(drawn) >= len([line for line in body if line.strip("?")]) > 0


def read_rle(
    path: Path, lines: list[str], size: Shape | None, check_size: Callable[[int], None], alone: bool
) -> tuple[pk.Array, int | None]:
    """The whole torus, and its generation if the file gives one.

    A snapshot that is ``alone`` needs no position, since nothing has to line up with it.
    """
    top, header = next((i, m) for i, line in enumerate(lines) if (m := _HEADER.fullmatch(line)))
    crop = int(header[2]), int(header[1])
    remarks = " ".join(line for line in lines[:top] if line.lstrip().startswith("#CXRLE"))
    position = re.search(r"Pos\s*=\s*(-?\d+)\s*,\s*(-?\d+)", remarks)
    generation = re.search(r"Gen\s*=\s*(\d+)", remarks)
    height, width = _torus(path, header[3] or "", size)
    try:
        check_size(height * width)
    except pk.InputError as error:
        raise pk.InputError(f"{path}: the torus is {width} × {height}; {error}") from None
    y, x = (int(position[2]) + height // 2, int(position[1]) + width // 2) if position else (0, 0)
    if alone and not position:
        y, x = (height - crop[0]) // 2, (width - crop[1]) // 2
    if 0 in crop:
        y = x = 0
    elif min(y, x) < 0 or y + crop[0] > height or x + crop[1] > width:
        raise pk.InputError(f"{path}: the pattern does not lie within its {width} × {height} torus")
    elif crop != (height, width) and not (position or alone):
        raise pk.InputError(
            f"{path}: ambiguous: the pattern is cropped to {crop[1]} × {crop[0]}, and nothing "
            f"gives its position on the {width} × {height} torus; save it as Extended RLE, which "
            "has a line such as '#CXRLE Pos=-1,-1'"
        )
    grid = np.zeros((height, width), np.int8)
    _draw(path, lines, top + 1, grid[y : y + crop[0], x : x + crop[1]])
    return grid, int(generation[1]) if generation else None


def _torus(path: Path, rule: str, size: Shape | None) -> Shape:
    _, _, topology = rule.partition(":")
    if not topology:
        if size is None:
            raise pk.InputError(
                f"{path}: ambiguous: the header gives no torus size, as ':T18,14' after the rule "
                "would; supply one with --size 18x14"
            )
        return size
    match = re.fullmatch(r"T([1-9]\d*)(?:\s*,\s*([1-9]\d*))?", topology.strip(), re.I)
    if not match:
        raise pk.InputError(f"{path}: the grid ':{topology}' is not a plain, finite torus")
    shape = int(match[2] or match[1]), int(match[1])
    if size not in (None, shape):
        raise pk.InputError(
            f"{path}: the torus is {shape[1]} × {shape[0]}, which --size contradicts"
        )
    return shape


def _draw(path: Path, lines: list[str], first: int, crop: pk.Array) -> None:
    y = x = 0
    count = ""
    for number, line in enumerate(lines[first:], first + 1):
        for column, mark in enumerate("" if _is_remark(line) else line, 1):
            if mark in "0123456789" and len(count) < 12:
                count += mark
            elif mark == "!":
                if is_rle(lines[number:]):
                    raise pk.InputError(
                        f"{path}: it holds several patterns; give each its own file"
                    )
                return
            elif mark == "$":
                y, x, count = y + int(count or 1), 0, ""
            elif mark in "b.oA?":
                end, count = x + int(count or 1), ""
                if mark in "oA?":
                    if y >= crop.shape[0] or end > crop.shape[1]:
                        raise pk.InputError(
                            f"{path}: line {number}, column {column} lies outside the header's size"
                        )
                    crop[y, x:end] = -1 if mark == "?" else 1
                x = end
            elif not mark.isspace():
                raise pk.InputError(
                    f"{path}: line {number}, column {column} holds {mark!r}, which is not b, o or $"
                )
    raise pk.InputError(f"{path}: the pattern has no closing '!', so it may have been cut short")


def read_cells(path: Path, lines: list[str], size: Shape | None, alone: bool) -> list[pk.Array]:
    """The grids in a plaintext file. Dead cells may be left off the end of a row."""
    body = [
        (number, line.strip())
        for number, line in enumerate(lines, 1)
        if not line.lstrip().startswith(("!", "#"))
    ]
    for number, line in body:
        if wrong := re.search(r"[^.Oo*?]", line):
            raise pk.InputError(
                f"{path}: line {number}, column {wrong.start() + 1} holds {wrong[0]!r}, "
                "which is not ., O or ?"
            )
    text = "\n".join(line for _, line in body).removesuffix("\n")
    widths = {len(line) for line in text.split()}
    blocks = [block.split("\n") for block in re.split(r"\n\n+", text.strip())]
    if len(widths) == 1 and len({len(block) for block in blocks}) == 1:
        whole = [_grid(block, *widths) for block in blocks]
        if size is None or whole[0].shape == size:
            return whole
    # In the compact style a blank line is a row of dead cells.
    drawing = text.split("\n")
    if alone and size and len(drawing) < size[0]:
        drawing += [""] * (size[0] - len(drawing))
    if size is None or len(drawing) != size[0] or max(widths) > size[1]:
        raise pk.InputError(
            f"{path}: ambiguous: the drawing spans {max(widths)} × {len(drawing)} cells but is no "
            "whole torus; write out every dead cell, or give --size and draw all of its rows"
        )
    return [_grid(drawing, size[1])]


def _grid(drawing: list[str], width: int) -> pk.Array:
    values = {".": 0, "?": -1}
    return np.array([[values.get(c, 1) for c in row.ljust(width, ".")] for row in drawing], np.int8)
