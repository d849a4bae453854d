"""The wiring diagram."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

import projkit as pk

_STYLES = {1: ("wire", "tab:blue", "solid"), -1: ("negating wire", "tab:red", "dashed")}


def draw(axes: Axes, wires: Sequence[pk.Array], labels: list[list[str]]) -> None:
    """Draw layers of nodes from the bottom up, joined by their wires."""
    places = [(np.arange(len(layer)) + 0.5) / len(layer) for layer in labels]
    for state, (name, colour, style) in _STYLES.items():
        segments = [
            [(places[level][source], level), (places[level + 1][gate], level + 1)]
            for level, layer in enumerate(wires)
            for gate, source in np.argwhere(layer == state)
        ]
        axes.add_collection(LineCollection(segments, colors=colour, linestyles=style, label=name))
    for level, layer in enumerate(places):
        size = min(150, 40_000 / len(layer) ** 2 + 10)
        axes.scatter(layer, np.full(len(layer), level), size, "white", edgecolors="black", zorder=3)
    top = axes.secondary_xaxis("top")
    for side, level in ((axes, 0), (top, -1)):
        crowded = sum(len(label) + 2 for label in labels[level]) > 90
        # A column's name is text, even with dollar signs in it.
        side.set_xticks(places[level], labels[level], rotation=90 * crowded, parse_math=False)
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    hidden = [f"hidden {level}" for level in range(1, len(wires))]
    axes.set_yticks(range(len(labels)), ["code", *hidden, "data"])
    axes.set(xlim=(0, 1), ylim=(-0.08 * len(wires), 1.08 * len(wires)))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
