"""Pictures of searches, on Matplotlib axes, for you and for problem types to compose."""

from typing import TYPE_CHECKING, Any

import numpy as np

from projkit._experiments import profiles
from projkit._experiments.ranking import Ranking
from projkit._experiments.statistics import share_interval, solved_by
from projkit._model.method import PROJECTIONS
from projkit._search.drawing import picture, raster, saving, search, velocities

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from projkit._experiments.comparison import Comparison

__all__ = [
    "comparison",
    "picture",
    "profile",
    "raster",
    "saving",
    "scaling",
    "search",
    "velocities",
]

_STYLES = ("solid", "dashed", "dotted", "dashdot")


def comparison(figure: "Figure", outcome: "Comparison") -> None:
    """The fraction solved against work; and success against β, if the rows have several.

    For a :class:`~projkit.Ranking`, it is the two profiles, and below them each family's scaling.
    """
    if isinstance(outcome, Ranking):
        _ranking(figure, outcome)
        return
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
        panels[0].step([work[0], *work], [0, *shares], where="post", label=label, **_style(index))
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


def profile(axes: "Axes", outcome: Ranking, unit: str = "projections") -> None:
    """Dolan and Moré's performance profile, in projections or in seconds.

    A curve gives the share of the instances on which its scheme is within some factor of the best.
    """
    ratios = profiles.ratios(outcome.costs(unit))
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1)
    for index, (scheme, own) in enumerate(zip(outcome.schemes, ratios.T, strict=True)):
        factors = np.concatenate([[1], np.sort(own[np.isfinite(own)]), [end]])
        shares = (own <= factors[:, None]).mean(axis=1)
        axes.step(factors, shares, where="post", label=scheme, **_style(index))
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), ylabel="share of the instances")
    axes.set_xlabel(f"within this factor of the best, in {unit}")


def scaling(axes: "Axes", outcome: Ranking, family: str | None = None) -> None:
    """Work per solution against size, for one family or for all, with each scheme's fitted growth.

    The fit leaves out the instances that a scheme did not solve, and so flatters it.
    """
    firsts = outcome.rows[:: len(outcome.schemes)]
    is_shown = np.array([family in (None, row.family) for row in firsts])
    sizes = np.array([row.size for row in firsts], float)[is_shown]
    for index, costs in enumerate(outcome.costs()[is_shown].T):
        is_solved, fit = np.isfinite(costs), profiles.growth(sizes, costs)
        label = outcome.schemes[index] + (f": {fit}" if fit else "")
        axes.plot(sizes[is_solved], costs[is_solved], "o", color=f"C{index}", ms=3, label=label)
        if fit:
            span = np.linspace(sizes[is_solved].min(), sizes[is_solved].max())
            axes.plot(span, fit.at(span), linewidth=1, **_style(index))
    axes.set(xlabel="size", ylabel=f"{outcome.unit} per solution")
    axes.set_title(family or "", fontsize="medium", parse_math=False)
    if np.isfinite(outcome.costs()[is_shown]).any():
        axes.set_yscale("log")


def _ranking(figure: "Figure", outcome: Ranking) -> None:
    sizes: dict[str | None, set[float | None]] = {}
    for row in outcome.rows:
        sizes.setdefault(row.family, set()).add(row.size)
    families = [family for family, own in sizes.items() if len(own) > 1]
    across = min(len(families), 4) or 1
    down = -(-len(families) // across)
    above, *below = figure.subfigures(
        1 + bool(down), squeeze=False, height_ratios=[1.3, down][: 1 + bool(down)]
    ).flat
    units = dict.fromkeys([outcome.unit, "seconds"])
    for axes, unit in zip(above.subplots(1, len(units), squeeze=False).flat, units, strict=True):
        profile(axes, outcome, unit)
    legends = [axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)]
    for number, family in enumerate(families, 1):
        axes = below[0].add_subplot(down, across, number)
        scaling(axes, outcome, family)
        if len(families) * len(outcome.schemes) <= 12:  # Otherwise the rates are in the table.
            legends.append(
                axes.legend(
                    loc="upper center", bbox_to_anchor=(0.5, -0.2), fontsize="small", frameon=False
                )
            )
    for text in (text for legend in legends for text in legend.get_texts()):
        text.set_parse_math(False)


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "linestyle": _STYLES[index // 10 % len(_STYLES)]}
