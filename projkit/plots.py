"""Pictures of searches, on Matplotlib axes, for you and for problem types to compose."""

from typing import TYPE_CHECKING

import numpy as np

from projkit._experiments.statistics import share_interval, solved_by
from projkit._model.method import PROJECTIONS
from projkit._search.drawing import picture, raster, saving, search, velocities

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from projkit._experiments.comparison import Comparison

__all__ = ["comparison", "picture", "raster", "saving", "search", "velocities"]

_STYLES = ("solid", "dashed", "dotted", "dashdot")


def comparison(figure: "Figure", outcome: "Comparison") -> None:
    """The fraction solved against work; and success against β, if the rows have several."""
    rows = [
        (label, row) for label, row in zip(outcome.labels, outcome.rows, strict=True) if row.trials
    ]
    curves: dict[str, list[tuple[float, int, int]]] = {}
    for label, row in rows:
        if "beta" in row.settings:
            name = " ".join(word for word in label.split() if not word.startswith("beta="))
            curves.setdefault(name, []).append((row.settings["beta"], row.solved, len(row.trials)))
    panels = figure.subplots(1, 1 + any(len(c) > 1 for c in curves.values()), squeeze=False)[0]
    unit = "projections" if all(row.method == PROJECTIONS for _, row in rows) else "seconds"
    for index, (label, row) in enumerate(rows):
        work, shares = solved_by(
            [getattr(t, unit) for t in row.trials], [t.solved for t in row.trials]
        )
        style = _STYLES[index // 10 % len(_STYLES)]
        panels[0].step([work[0], *work], [0, *shares], where="post", linestyle=style, label=label)
    panels[0].set(xscale="log", xlabel=unit, ylabel="fraction solved")
    for axes in panels[1:]:
        for name, points in curves.items():
            betas, solved, trials = np.array(sorted(points)).T
            ends = np.array(
                [share_interval(int(k), int(n)) for k, n in zip(solved, trials, strict=True)]
            )
            bars = np.abs(ends.T - solved / trials)
            axes.errorbar(betas, solved / trials, bars, marker="o", capsize=3, label=name)
        axes.set(xlabel="β", ylabel="success within the budget (95% interval)")
    for axes in panels if rows else ():
        axes.set_ylim(-0.03, 1.03)
        for text in axes.legend(fontsize="small").get_texts():
            text.set_parse_math(False)
