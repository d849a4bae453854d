"""Draw a nonogram as it is printed: the grid, with its clues to the left and above."""

from typing import TYPE_CHECKING

import projkit as pk
from projkit_classic._nonogram.non import Clues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In points. A cell must hold two digits.
_SMALLEST_CELL, _LARGEST_FONT = 6, 14


def draw(axes: "Axes", grid: pk.Array, rows: Clues, columns: Clues, title: str) -> None:
    """The clues and the lines between cells are left out if they would be too small to read."""
    height, width = grid.shape
    left, above = max(map(len, rows)), max(map(len, columns))
    across, down = (72 * pixels / axes.figure.dpi for pixels in axes.bbox.size)
    cell = min(across / (left + width), down / (above + height))
    pk.plots.picture(axes, grid, title=title, grid=cell >= _SMALLEST_CELL)
    if cell < _SMALLEST_CELL:
        return
    labels = [
        (x, y, length) for y, runs in enumerate(rows) for x, length in enumerate(runs, -len(runs))
    ] + [
        (x, y, length)
        for x, runs in enumerate(columns)
        for y, length in enumerate(runs, -len(runs))
    ]
    font = min(0.72 * cell, _LARGEST_FONT)
    for x, y, length in labels:
        axes.text(x, y, str(length), ha="center", va="center_baseline", fontsize=font)
    axes.set(xlim=(-left - 0.6, width - 0.4), ylim=(height - 0.4, -above - 0.6))
    axes.axis("off")
