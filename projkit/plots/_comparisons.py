"""Pictures of comparisons and rankings."""

from typing import TYPE_CHECKING

import numpy as np

from projkit._base.types import Array
from projkit._experiments.reports import profiles
from projkit._experiments.reports.comparison import Comparison, unit_of
from projkit._experiments.reports.ranking import Ranking
from projkit._experiments.trials.statistics import share_interval, solved_by
from projkit._experiments.trials.trials import Row
from projkit.plots._style import BELOW, BESIDE, legend, line_style, unit_label
from projkit.plots._sweeps import sweeps, swept

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def comparison(figure: "Figure", outcome: Comparison) -> None:
    """The fraction solved against work; and below it success against β, if the rows have several.

    If the rows differ in just two settings, it is their :func:`sweep`.
    For a :class:`~projkit.Ranking`, it is the two profiles, and below them each family's scaling.
    """
    if isinstance(outcome, Ranking):
        _ranking(figure, outcome)
        return
    if len(swept(outcome)) == 2:
        sweeps(figure, outcome)
        return
    rows = [
        (label, row) for label, row in zip(outcome.labels, outcome.rows, strict=True) if row.trials
    ]
    curves: dict[str, list[Row]] = {}  # The rows that differ in nothing but β.
    for label, row in rows:
        if "beta" in row.settings:
            name = " ".join(word for word in label.split() if not word.startswith("beta="))
            curves.setdefault(name, []).append(row)
    sweeps_beta = any(len(curve) > 1 for curve in curves.values())
    # One above the other, so that their legends share one margin.
    panels = figure.subplots(1 + sweeps_beta, squeeze=False)[:, 0]
    _solved_against_work(panels[0], rows)
    if sweeps_beta:
        _success_against_beta(panels[1], curves)
    for axes in panels if rows else ():
        axes.set_ylim(-0.03, 1.03)
        legend(axes, BESIDE)


def _solved_against_work(axes: "Axes", rows: list[tuple[str, Row]]) -> None:
    unit = unit_of(row for _, row in rows)
    for index, (label, row) in enumerate(rows):
        work, shares = solved_by(
            [getattr(t, unit) for t in row.trials], [t.solved for t in row.trials]
        )
        axes.step([work[0], *work], [0, *shares], where="post", label=label, **line_style(index))
    axes.set(xscale="log", xlabel=unit_label(unit), ylabel="fraction solved")


def _success_against_beta(axes: "Axes", curves: dict[str, list[Row]]) -> None:
    for name, rows in curves.items():
        points = sorted((row.settings["beta"], row.solved, len(row.trials)) for row in rows)
        betas, solved, trials = np.array(points).T
        ends = np.array([share_interval(k, n) for _, k, n in points])
        is_random = not all(row.deterministic for row in rows)
        bars = np.abs(ends.T - solved / trials) if is_random else None
        axes.errorbar(betas, solved / trials, bars, marker="o", capsize=3, label=name)
    axes.set(xlabel="β", ylabel="success within the budget\n(95% interval)")


def profile(axes: "Axes", outcome: Ranking, unit: str = "projections") -> None:
    """Dolan and Moré's performance profile, in projections or in seconds.

    A curve gives the share of the instances on which its scheme is within some factor of the best.
    """
    ratios = profiles.ratios(outcome.costs(unit))
    end = 2 * ratios[np.isfinite(ratios)].max(initial=1)
    for index, (scheme, own) in enumerate(zip(outcome.schemes, ratios.T, strict=True)):
        factors = np.concatenate([[1], np.sort(own[np.isfinite(own)]), [end]])
        shares = (own <= factors[:, None]).mean(axis=1)
        axes.step(factors, shares, where="post", label=scheme, **line_style(index))
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), ylabel="share of the instances")
    axes.set_xlabel(f"within this factor of the best, in {unit_label(unit)}")


def scaling(axes: "Axes", outcome: Ranking, family: str | None = None) -> None:
    """Work per solution against size, for one family or for all, with each scheme's fitted growth.

    A triangle is all the work of a scheme that solved no trial, so a solution needs more.
    """
    every = np.ones(outcome._sizes.size, bool)
    is_shown = every if family is None else outcome._families.get(family, ~every)
    _scaling(axes, outcome, is_shown, family or "")


def _scaling(axes: "Axes", outcome: Ranking, is_shown: Array, title: str) -> None:
    sizes, table = outcome._sizes[is_shown], outcome.costs()[is_shown]
    spent = outcome._totals(outcome.unit)[0][is_shown]
    for index, (costs, work) in enumerate(zip(table.T, spent.T, strict=True)):
        is_solved, fit = np.isfinite(costs), outcome._growth(is_shown, index)
        label = outcome.schemes[index] + (f": {fit}" if fit else "")
        axes.plot(sizes[is_solved], costs[is_solved], "o", color=f"C{index}", ms=3, label=label)
        if (failed := ~is_solved & (work > 0)).any():
            axes.plot(sizes[failed], work[failed], "^", color=f"C{index}", ms=4, fillstyle="none")
        if fit:
            span = np.linspace(sizes[is_solved].min(), sizes[is_solved].max())
            axes.plot(span, fit.at(span), linewidth=1, **line_style(index))
    axes.set(xlabel="size", ylabel=f"{unit_label(outcome.unit)} per solution")
    axes.set_title(title, fontsize="medium", parse_math=False)
    if np.isfinite(table).any():
        axes.set_yscale("log")


def _ranking(figure: "Figure", outcome: Ranking) -> None:
    families = {
        family: is_member
        for family, is_member in outcome._families.items()
        if np.unique(outcome._sizes[is_member]).size > 1
    }
    across = min(len(families), 4) or 1
    down = -(-len(families) // across)
    above, *below = figure.subfigures(
        1 + bool(down), squeeze=False, height_ratios=[1.3, down][: 1 + bool(down)]
    ).flat
    units = dict.fromkeys([outcome.unit, "seconds"])
    for axes, unit in zip(above.subplots(1, len(units), squeeze=False).flat, units, strict=True):
        profile(axes, outcome, unit)
    legend(axes, BESIDE)
    for number, (family, is_member) in enumerate(families.items(), 1):
        axes = below[0].add_subplot(down, across, number)
        _scaling(axes, outcome, is_member, family)
        if len(families) * len(outcome.schemes) <= 12:  # Otherwise the rates are in the table.
            legend(axes, BELOW)
