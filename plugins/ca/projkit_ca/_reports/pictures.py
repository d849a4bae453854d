"""An automaton's states, drawn as text and on Matplotlib figures."""

from typing import TYPE_CHECKING, Any

import numpy as np

import projkit as pk
from projkit_ca.lattice import states_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_LEAST_SAMPLES = 4
_INCHES_A_PANEL, _INCHES_AROUND = 2.7, 1.3


def panels(figure: "Figure", result: pk.Result) -> "list[SubFigure]":
    """Return a panel as high as the states need, and two for a search long enough to show."""
    states = _states(result)
    across = states.shape[-1] * min(len(states), 8) ** (states.ndim - 2)
    inches = min(0.85 * figure.get_figwidth() * states.shape[-2] / across, 3.0)
    heights = [max(inches, 0.2) + _INCHES_AROUND]
    if result.trace and len(result.trace.iterations) >= _LEAST_SAMPLES:
        heights += [_INCHES_A_PANEL] * 2
    figure.set_figheight(sum(heights))
    return list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)


def _states(result: pk.Result) -> pk.Array:
    solution = result.solution or {}
    return states_in(solution["states"]) if "steps" in solution else result["states"]


def plot_states(figure: "SubFigure", result: pk.Result, colours: int = 2) -> None:
    """Draw a ring's states as one picture, or up to eight of a torus's side by side."""
    states, solution = _states(result), result.solution or {}
    of_first_run = (c for c in solution.get("flipped", ()) if len(c) == states.ndim or not c[0])
    flipped = [cell[-states.ndim :] for cell in of_first_run]
    figure.suptitle("States" if result.solved else "Estimates of the states")
    if states.ndim == 2:
        axes = figure.subplots()
        pk.plots.picture(axes, states, colours=colours)
        axes.set(xlabel="cell", ylabel="time", yticks=[0, len(states) - 1])
        crosses = [(axes, np.array(flipped))]
    else:
        times, crosses = np.unique(np.linspace(0, len(states) - 1, 8).round().astype(int)), []
        for axes, time in zip(figure.subplots(1, len(times)), times, strict=True):
            pk.plots.picture(axes, states[time], title=f"t = {time}", colours=colours)
            crosses.append((axes, np.array([cell for when, *cell in flipped if when == time])))
    for axes, places in crosses:
        if places.size:
            axes.scatter(*places.T[::-1], marker="x", color="tab:red")
    _add_key(figure, colours, bool(flipped), result.solved)


def _add_key(figure: "SubFigure", colours: int, has_flips: bool, is_solved: bool) -> None:
    from matplotlib import colormaps
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    names = ["dead", "alive"] if colours == 2 else list(map(str, range(colours)))
    shades = dict(zip(names, np.linspace(0, 1, colours), strict=True))
    if colours > 10:  # Only some, which are evenly spaced.
        shades = {names[i]: shades[names[i]] for i in np.linspace(0, colours - 1, 8, dtype=int)}
    if colours == 2 and not is_solved:
        shades["undecided"] = 0.5
    keys: list[Any] = [
        Patch(facecolor=colormaps["Greys"](shade), edgecolor="0.5", label=name)
        for name, shade in shades.items()
    ]
    if has_flips:
        keys.append(Line2D([], [], color="tab:red", marker="x", linestyle="", label="flipped"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def as_text(states: list[Any]) -> str:
    """Return a ring's states one under another, and a torus's side by side while they fit."""
    if isinstance(states[0], str):
        return "\n".join(f"t = {time:<3} {_draw(state)}" for time, state in enumerate(states))
    panels = [[f"t = {time}", *map(_draw, state)] for time, state in enumerate(states)]
    width = max(len(panels[0][1]), 7) + 2
    across = max(1, 100 // width)
    return "\n\n".join(
        "\n".join(
            "".join(cell.ljust(width) for cell in line).rstrip()
            for line in zip(*panels[first : first + across], strict=True)
        )
        for first in range(0, len(panels), across)
    )


def _draw(row: str) -> str:
    """Return a row of bits in marks that are easier on the eye."""
    return row.replace("0", ".").replace("1", "#")
