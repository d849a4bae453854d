"""Rerun the published tables that plugins register."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from projkit._base.checks import whole
from projkit._base.errors import InputError, unknown
from projkit._base.types import PathLike
from projkit._display.report import columns, significant
from projkit._experiments.reports.comparison import estimate
from projkit._experiments.trials.cases import cases_in
from projkit._experiments.trials.planned_rows import (
    Configuration,
    PlannedRow,
    finished_row,
    plan_for,
)
from projkit._experiments.trials.running import Trials, counting, run_trials
from projkit._experiments.trials.statistics import share_interval
from projkit._experiments.trials.trials import Row
from projkit._model.problems.method import PROJECTIONS
from projkit._parallel.session import Session
from projkit._parallel.tasks import trial_seed
from projkit._plugins.host import load_plugins
from projkit._plugins.published import Table, TableRow
from projkit._schemes.linear import RRR
from projkit._search.plan import checked_seed
from projkit._solve.budget import Budget


@attrs.frozen
class _Rerun:
    """One row of a table. ``ours`` is None if it was left out."""

    table: Table
    row: TableRow
    ours: Row | None = None
    original: bool = False

    @property
    def source(self) -> str:
        return "original" if self.original else "generated"

    def to_dict(self) -> dict[str, Any]:
        facts = {"label": self.row.label, "published": self.row.published}
        if self.ours is None:
            return facts
        return facts | self.ours.to_dict() | {"instance": self.source}

    def cells(self, ours: Row) -> list[str]:
        count, published = len(ours.trials), self.row.published
        if self.table.success_rates:
            low, high = (100 * end for end in share_interval(ours.solved, count))
            figures = [f"{published:g}%", f"{ours.solved / count:.0%}", f"{low:.0f} – {high:.0f}%"]
        else:
            low, high = ours.interval
            # A few trapped trials can outweigh all the rest, so the mean without them is shown too.
            lengths = [trial.iterations for trial in ours.trials if trial.solved]
            figures = [significant(published), *estimate(ours), significant(ours.median)]
            figures.append(significant(float(np.mean(lengths))) if 0 < ours.solved < count else "")
        outside = "" if low - 1e-9 <= published <= high + 1e-9 else "*"
        return [self.row.label, self.source, f"{ours.solved}/{count}", *figures, outside]


@attrs.frozen
class Reproduction:
    """The outcome of :func:`reproduce`. Print it for the tables."""

    _reruns: list[_Rerun] = attrs.field(repr=False)
    seed: int
    interrupted: bool

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        tables = [
            {
                "name": name,
                "title": reruns[0].table.title,
                "rows": [rerun.to_dict() for rerun in reruns if rerun.ours],
                "left_out": [rerun.row.label for rerun in reruns if not rerun.ours],
            }
            for name, reruns in self._by_table().items()
        ]
        return {"format": 1, "seed": self.seed, "interrupted": self.interrupted, "tables": tables}

    def _by_table(self) -> dict[str, list[_Rerun]]:
        return {r.table.name: [s for s in self._reruns if s.table is r.table] for r in self._reruns}

    def __str__(self) -> str:
        parts = []
        for name, reruns in self._by_table().items():
            head = ["", "instance", "solved", "published", "ours", "95% interval"]
            head += [""] if reruns[0].table.success_rates else ["median", "solved only", ""]
            rows = [rerun.cells(rerun.ours) for rerun in reruns if rerun.ours]
            lines = [f"{reruns[0].table.title} ({name})"]
            if rows:
                lines.append(columns([head, *rows], left=2))
            if left_out := [rerun.row.label for rerun in reruns if not rerun.ours]:
                lines.append(f"Left out: {'; '.join(left_out)}.")
            parts.append("\n".join(lines))
        notes = [f"Plain RRR, seed {self.seed}. * marks a published figure outside our interval."]
        if any(rerun.ours and not rerun.original for rerun in self._reruns):
            notes.append(
                "Generated instances follow the published recipe, and may differ in hardness."
            )
        if not self.interrupted and not all(rerun.ours for rerun in self._reruns):
            notes.append("--full runs the rows that were left out.")
        return "\n\n".join([*parts, "\n".join(notes)])


def reproduce(
    tables: Iterable[str] = (),
    *,
    data: PathLike | None = None,
    full: bool = False,
    trials: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[int, int], object] | None = None,
    progress: bool = False,
) -> Reproduction:
    """Rerun the named tables, or all of them, with plain RRR.

    Ctrl-C or an error keeps what had finished, as for :func:`compare`.

    Parameters
    ----------
    data
        The folder of the original instances. Without it they are generated.
    full
        Whether to run the slow rows too.
    trials
        For each row, in place of the published number.
    jobs, scheduler, callback, progress
        As for :func:`compare`.
    """
    known, seed = load_plugins().tables, checked_seed(seed)
    names = list(dict.fromkeys([tables] if isinstance(tables, str) else tables)) or list(known)
    for name in set(names) - set(known):
        raise unknown("table", name, known)
    if data is not None and not Path(data).is_dir():
        raise InputError(f"{data}: no such folder")
    reruns: list[_Rerun] = []
    planned: dict[int, PlannedRow] = {}  # By the index of the rerun.
    for table in (known[name] for name in names):
        cases = cases_in(table.suite(data, seed=seed, full=full))
        for name, row in table._named_rows().items():
            if case := cases.get(name):
                plan = plan_for(Configuration(PROJECTIONS, RRR, row.settings), None, case, seed)
                budget = Budget(row.max_iterations, None)
                count = row.trials if trials is None else whole("trials", trials)
                planned[len(reruns)] = PlannedRow(len(planned), None, case, {}, plan, budget, count)
            reruns.append(_Rerun(table, row, original=row._is_original(data)))
    problems = [row.case.problem for row in planned.values()]
    tasks = (
        row.task(index, number, trial_seed(seed, number))
        for index, row in planned.items()
        for number in range(row.trials)
    )
    total = sum(row.trials for row in planned.values())
    done: Trials = {}
    session = Session.of(jobs, scheduler)
    with session.guarded(), counting(total, callback, progress) as tally:
        done = run_trials(session, problems, tasks, tally=tally)
    for index in {index for index, _ in done}:
        reruns[index] = attrs.evolve(reruns[index], ours=finished_row(planned[index], index, done))
    return session.ended(Reproduction(reruns, seed, session.stopped()), bool(done))
