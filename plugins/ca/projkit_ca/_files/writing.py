"""Write every generation of a solution: as Golly's RLE, as a NumPy array, or as text."""

import io
import itertools
import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca._tables.rulestrings import inverted_parities
from projkit_ca.lattice import states_in

_GRIDS = {"periodic": "T", "dead": "P"}
_MARKS = [".", *(prefix + letter for prefix in ("", "p", "q") for letter in ascii_uppercase[:24])]


def files_for(path: Path, runs: int, steps: int) -> list[list[Path]]:
    """Return each run's one file, or for RLE a file for each generation."""
    stems = [f"{path.stem}-run{run + 1}" for run in range(runs)] if runs > 1 else [path.stem]
    if path.suffix.lower() != ".rle":
        return [[path.with_stem(stem)] for stem in stems]
    digits = len(str(steps))
    return [[path.with_stem(f"{s}-{time:0{digits}}") for time in range(steps + 1)] for s in stems]


def check_files(path: Path, runs: int, most_steps: int, sources: Sequence[Any] = ()) -> None:
    """Raise `InputError` if one of the files cannot be written, or would replace an input."""
    inputs = [each for each in sources if isinstance(each, str | os.PathLike)]
    inputs += [each.name for each in sources if isinstance(each, pk.InputFile)]
    # With fewer steps than the most, the numbers may have fewer digits.
    for steps in {min(most_steps, 10**digits - 1) for digits in range(1, 10)}:
        for file in itertools.chain(*files_for(path, runs, steps)):
            pk.check_writable(file, option="states", inputs=inputs)


def save(path: Path, solution: Mapping[str, Any], rulestring: str | None) -> None:
    runs = solution.get("runs", [solution["states"]])
    check_files(path, len(runs), solution["steps"])
    for texts, files in zip(runs, files_for(path, len(runs), solution["steps"]), strict=True):
        states = states_in(texts)
        if path.suffix.lower() == ".npy":
            np.save(packed := io.BytesIO(), states)
            pk.write_text(files[0], packed.getvalue())
        elif path.suffix.lower() == ".rle":
            for time, (state, file) in enumerate(zip(states, files, strict=False)):
                pk.write_text(file, rle(state, time, solution, rulestring, states.max() > 1))
        else:
            pk.write_text(files[0], as_digits(texts))


def as_digits(states: list[Any]) -> str:
    """Return a ring's states on a line each, and grids with blank lines between them."""
    lines = (s if isinstance(s, str) else "\n".join([*s, ""]) for s in states)
    return "\n".join(lines).rstrip() + "\n"


def rle(
    state: pk.Array,
    time: int,
    solution: Mapping[str, Any],
    rulestring: str | None,
    is_coloured: bool,
) -> str:
    """Return Extended RLE, which says where the pattern lies. A ring is a grid of one row."""
    grid, rule = np.atleast_2d(state), rulestring or "unnamed"
    height, width = grid.shape
    left, top = [*solution.get("origin", (-(width // 2), -(height // 2))), 0][:2]
    time += solution.get("background") == [1, 0]  # It began in an odd generation.
    if time % 2 in inverted_parities(rule):
        grid = 1 - grid
    if letter := _GRIDS.get(solution["boundary"]):
        rule += f":{letter}{width},{height}"
    if grid.any() and solution["boundary"] != "open":
        (y, x), (bottom, right) = np.argwhere(grid).min(axis=0), np.argwhere(grid).max(axis=0)
        grid, left, top = grid[y : bottom + 1, x : right + 1], left + x, top + y
    marks = _MARKS if is_coloured else ["b", "o"]
    ends = ([*(marks[cell] for cell in np.trim_zeros(row, "b").tolist()), "$"] for row in grid)
    stretches = [(mark, len([*same])) for mark, same in itertools.groupby(itertools.chain(*ends))]
    stretches[-1] = "!", 1
    words = " ".join(f"{count}{mark}" if count > 1 else mark for mark, count in stretches)
    lines = [line.replace(" ", "") for line in textwrap.wrap(words, 70)]
    head = (
        f"#CXRLE Pos={left},{top} Gen={time}",
        f"x = {grid.shape[1]}, y = {len(grid)}, rule = {rule}",
    )
    return "\n".join([*head, *lines]) + "\n"
