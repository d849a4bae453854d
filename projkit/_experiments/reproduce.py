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
from projkit._experiments.trials.statistics import share_interval
from projkit._experiments.trials.trials import Row, Trial, TrialTask, row_of
from projkit._parallel.session import Session
from projkit._parallel.tasks import trial_seed
from projkit._plugins.host import load_plugins
from projkit._plugins.instance import Instance, formulations_of
from projkit._plugins.published import Table, TableRow
from projkit._schemes.linear import RRR
from projkit._search.plan import Plan, checked_seed, make_plan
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
        """What ``--json`` prints."""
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
    jobs, scheduler, callback
        As for :func:`compare`.
    """
    known, seed = load_plugins().tables, checked_seed(seed)
    names = list(dict.fromkeys([tables] if isinstance(tables, str) else tables)) or list(known)
    for name in set(names) - set(known):
        raise unknown("table", name, known)
    if data is not None and not Path(data).is_dir():
        raise InputError(f"{data}: no such folder")
    reruns = [_Rerun(known[name], row) for name in names for row in known[name].rows]
    chosen = [index for index, rerun in enumerate(reruns) if full or not rerun.row.slow]
    loaded = {index: _instance(reruns[index].row, data, seed) for index in chosen}
    counts = {
        i: reruns[i].row.trials if trials is None else whole("trials", trials) for i in chosen
    }
    begun: dict[int, tuple[Plan, list[Trial]]] = {}
    session, finished = Session.of(jobs, scheduler), 0
    with session.guarded():
        pool = session.opened()
        for index, (instance, _) in loaded.items():
            if session.stopped():
                break
            row = reruns[index].row
            plan = make_plan(formulations_of(instance), RRR, row.settings, seed, True, "auto")
            plans = (attrs.evolve(plan, seed=trial_seed(seed, n)) for n in range(counts[index]))
            tasks = (
                TrialTask(0, n, p, Budget(row.max_iterations, None)) for n, p in enumerate(plans)
            )
            for trial in filter(None, pool.run([instance], tasks, session.stopped)):
                begun.setdefault(index, (plan, []))[1].append(trial)
                finished += 1
                if callback:
                    callback(finished, sum(counts.values()))
    for index, (plan, done) in begun.items():
        ours, (_, original) = row_of(plan, done), loaded[index]
        reruns[index] = attrs.evolve(reruns[index], ours=ours, original=original)
    return session.ended(Reproduction(reruns, seed, session.stopped()), bool(begun))


def _instance(row: TableRow, data: PathLike | None, seed: int) -> tuple[Instance, bool]:
    """A row's instance, and whether it is the original."""
    if data is None or row.file is None or row.read is None:
        return row.generate(np.random.default_rng(seed)), False
    # The folder may be arranged as the row says, or in any other way.
    places = [Path(data, row.file), *sorted(Path(data).rglob(Path(row.file).name))]
    return row.read(next((path for path in places if path.is_file()), places[0])), True
