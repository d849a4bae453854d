"""Pictures of one search, and the saving of figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array, PathLike
from projkit._io.files.writing import check_writable, replacing
from projkit._search.result import Result, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def check_path(path: PathLike) -> str:
    """Return the picture's format. Raise `InputError` if it cannot be written."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    check_writable(path)
    return suffix


@contextmanager
def saving(path: PathLike, size: tuple[float, float] = (9, 8)) -> Iterator["Figure"]:
    """Yield a blank figure, of a size in inches, that is then saved as PNG, SVG or PDF."""
    from matplotlib.figure import Figure

    suffix, figure = check_path(path), Figure(size, dpi=110, layout="constrained")
    yield figure
    with replacing(path) as file:
        figure.savefig(file, format=suffix)


def picture(
    axes: "Axes", values: Array, *, title: str = "", colours: int = 2, grid: bool = False
) -> None:
    """Draw a 2-D array as square cells, from white for 0 to black for the last of ``colours``."""
    axes.imshow(values, cmap="Greys", vmin=0, vmax=colours - 1, interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title(title, fontsize="medium", parse_math=False)
    if grid:
        down, across = (np.arange(count + 1) - 0.5 for count in np.shape(values))
        axes.hlines(down, across[0], across[-1], "0.6", linewidth=0.8)
        axes.vlines(across, down[0], down[-1], "0.6", linewidth=0.8)


def velocities(axes: "Axes", result: Result, *ports: str, title: str = "Velocities") -> None:
    """Draw the velocities of the named ports, or of them all, against the iterations."""
    trace = _trace(result)
    for port in ports or _finest(list(trace.velocities)):
        colour = f"C{list(trace.velocities).index(port)}"
        axes.plot(trace.iterations, trace.velocities[port], colour, linewidth=1, label=port)
    axes.set(title=title, xlabel="iteration", ylabel="velocity", xlim=(0, trace.iterations[-1]))
    axes.axhline(0, color="0.8", linewidth=0.5)
    axes.locator_params("x", nbins=4)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def _finest(names: list[str]) -> list[str]:
    """Return each port's identity if the legend has room, and otherwise the ports' names."""
    shared = {name.rpartition(".")[2] for name in names if "." in name}
    apart = [name for name in names if name not in shared]
    return apart if len(apart) <= 5 else [name for name in names if "." not in name]


def raster(
    axes: "Axes",
    result: Result,
    *names: str,
    title: str = "Estimates",
    signed: bool = False,
    colours: int = 2,
) -> None:
    """Draw the concur estimates of the named variables, or of them all: a row each, over time.

    A stuck search shows as rows that never change. The last sample is drawn wider. Values run from
    0 (white) to the last of the ``colours`` (black), or if ``signed`` from −1 (red) to 1 (blue).
    """
    trace = _trace(result)
    parts = {name: np.real(trace.estimates[name]).T for name in names or trace.estimates}
    rows, end = np.vstack(list(parts.values())), trace.iterations[-1]
    edges = np.concatenate([[0], trace.iterations[:-1], [1.03 * end]])
    shades, least = ("RdBu", -1) if signed else ("Greys", 0)
    heights = np.arange(len(rows) + 1) - 0.5
    mesh = axes.pcolormesh(
        edges, heights, rows, cmap=shades, vmin=least, vmax=colours - 1, rasterized=True
    )
    axes.figure.colorbar(mesh, axes.inset_axes((1.015, 0, 0.02, 1)), ticks=range(least, colours))
    axes.set(title=title, xlabel="iteration", ylim=(heights[-1], heights[0]))
    if len(parts) == 1:
        axes.set_ylabel("entry")
        axes.locator_params("y", integer=True)
        return
    ends = np.cumsum([0, *map(len, parts.values())]) - 0.5
    axes.set_yticks((ends[:-1] + ends[1:]) / 2, list(parts), parse_math=False)
    for boundary in ends[1:-1]:
        axes.axhline(boundary, color="C1", linewidth=1)


def search(figure: "Figure", result: Result) -> None:
    """Draw the velocities above the raster of all the estimates."""
    above, below = figure.subplots(2, 1, sharex=True)
    velocities(above, result)
    raster(below, result)


def _trace(result: Result) -> Trace:
    if result.trace is None:
        raise InputError("this result has no trace; solve with trace=True")
    return result.trace
