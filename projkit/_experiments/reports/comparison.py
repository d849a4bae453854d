"""The outcome of a comparison, and its tables."""

import csv
import io
import itertools
from collections.abc import Iterable
from typing import Any

import attrs

from projkit._base.errors import require, unknown
from projkit._base.types import Settings
from projkit._display.report import (
    Part,
    TextTable,
    as_html,
    as_latex,
    as_text,
    counted,
    settings_text,
    shortened,
    significant,
)
from projkit._experiments.trials.statistics import median
from projkit._experiments.trials.trials import Row, Trial
from projkit._io.files.writing import csv_text
from projkit._model.problems.method import AUTO, PROJECTIONS

UNITS = "iterations", "projections", "seconds"
CLOCK_NOTE = "Seconds are wall-clock time, without set-up, imports or compilation."

_SLOW = "mixed", "numpy"
_IN_ITERATIONS = "iterations", "95% interval", "median", "β·iter", "projections", "seconds"
_IN_SECONDS = "seconds", "95% interval", "median", "iterations", "evaluations"


@attrs.frozen(repr=False, slots=False)
class Comparison:
    """The outcome of :func:`compare`. Print it for a table.

    Attributes
    ----------
    rows
        One for each combination.
    seed
        Reproduces the comparison.
    interrupted
        Whether Ctrl-C ended it, so that the rows hold only the trials that had finished.
    """

    rows: tuple[Row, ...]
    seed: int
    interrupted: bool = False

    @property
    def ties(self) -> list[tuple[int, int]]:
        """The pairs of rows, counted from 0, that the trials on an instance cannot tell apart."""
        pairs = itertools.combinations(enumerate(self.rows), 2)
        return [
            (i, j)
            for (i, one), (j, other) in pairs
            if one.instance == other.instance and not one.differs_from(other)
        ]

    @property
    def labels(self) -> list[str]:
        """Each row's name, made of its method or iterator and the settings in which rows differ."""
        shared, labels = self._shared, []
        for row in self.rows:
            words = [row.method] if _has_methods(self.rows) else []
            if row.method in (AUTO, PROJECTIONS):
                own = {k: v for k, v in row.settings.items() if k not in shared}
                words += [row.iterator, settings_text(own)]
            labels.append(" ".join(words).strip())
        return labels

    @property
    def _shared(self) -> Settings:
        every = [row.settings for row in self.rows if row.method in (AUTO, PROJECTIONS)] or [{}]
        return {k: v for k, v in every[0].items() if all(each.get(k) == v for each in every)}

    def to_dict(self) -> dict[str, Any]:
        """Return what ``--json`` prints."""
        return {
            "format": 1,
            "seed": self.seed,
            "interrupted": self.interrupted,
            "clock": "wall",
            "rows": [row.to_dict() for row in self.rows],
            "ties": [list(pair) for pair in self.ties],
        }

    def to_csv(self) -> str:
        """Return a line for each trial."""
        names = list(dict.fromkeys(name for row in self.rows for name in row.settings))
        facts = ["seed", "solved", "iterations", "projections", "seconds", "answer", "evaluations"]
        of_row = ["method", "instance", "family"] if self.rows[0].instance else ["method"]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(csv_text, ["row", "iterator", *names, "trial", *facts, *of_row]))
        for row in self.rows:
            for trial in row.trials:
                cells = [trial.row, row.iterator, *map(row.settings.get, names), trial.number]
                cells += [getattr(trial, fact) for fact in facts]
                cells += [getattr(row, fact) for fact in of_row]
                writer.writerow(csv_text(c) if isinstance(c, str) else c for c in cells)
        return text.getvalue()

    def to_latex(self) -> str:
        """Return the table as a LaTeX ``tabular`` that needs no package. Its notes are comments."""
        return as_latex(self._parts())

    def to_frame(self, *, trials: bool = False) -> Any:
        """Return a pandas frame with a line for each row or trial, and settings as columns."""
        records = []
        for label, row in zip(self.labels, self.rows, strict=True):
            summary = row.to_dict()
            head = {"label": label} | {
                k: summary[k] for k in ("instance", "family", "size", "method", "iterator")
            }
            own = [_trial_facts(trial) for trial in row.trials] if trials else [summary]
            records += [{**head, **row.settings, **head, **each} for each in own]
        return (
            require("pandas", "frames").DataFrame(records).drop(columns="settings", errors="ignore")
        )

    def __repr__(self) -> str:
        trials = counted(sum(len(row.trials) for row in self.rows), "trial")
        return f"<Comparison of {shortened(self.labels, 4)}: {trials}, seed {self.seed}>"

    def __str__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())

    def _parts(self) -> list[Part]:
        is_timed = _has_methods(self.rows)
        head, cells = (_IN_SECONDS, _in_seconds) if is_timed else (_IN_ITERATIONS, _in_iterations)
        lines = [["", "", "solved", *head, "distinct"]]
        for index, (label, row) in enumerate(zip(self.labels, self.rows, strict=True), 1):
            facts, solved = row.to_dict(), f"{row.solved}/{len(row.trials)}"
            lines.append([str(index), label, solved, *cells(row), str(facts["distinct_solutions"])])
        run = f"Seed {self.seed}. {settings_text(self._shared)}".rstrip()
        notes = [f"Work is per solution, with the failed trials counted. {run}", CLOCK_NOTE]
        numbered = list(enumerate(self.rows, 1))
        if fixed := [str(number) for number, row in numbered if row.deterministic]:
            notes.append(
                f"{_rows_named(fixed)}: the start is fixed, so every trial is the same run, and "
                "its iterations have no interval."
            )
        if wide := [str(number) for number, row in numbered if _is_widened(row)]:
            notes.append(
                f"{_rows_named(wide)}: the interval reaches high to allow for trapped starts that "
                "the trials missed.\nMore trials or a smaller budget would narrow it."
            )
        slow = [f"{number} ({row.engine})" for number, row in numbered if row.engine in _SLOW]
        if slow and any(row.engine == "compiled" for row in self.rows):
            notes.append(
                f"{_rows_named(slow)}: the seconds include calls to Python, so compare the "
                "projections. `solve` names the cause."
            )
        for first, pairs in itertools.groupby(self.ties, key=lambda pair: pair[0]):
            alike = ", ".join(str(second + 1) for _, second in pairs)
            notes.append(f"Row {first + 1} cannot be told apart from: {alike}.")
        return [TextTable(lines, left=2), "\n".join(notes)]


def _rows_named(names: list[str]) -> str:
    return f"{'Rows' if len(names) > 1 else 'Row'} {', '.join(names)}"


def _trial_facts(trial: Trial) -> dict[str, Any]:
    facts = attrs.asdict(trial, filter=attrs.filters.exclude("versions", "if_trapped"))
    return {{"number": "trial", "method": "found_by"}.get(k, k): v for k, v in facts.items()}


def checked_unit(unit: str) -> str:
    """Return a unit of work. Raise `InputError` if it is not one."""
    if unit not in UNITS:
        raise unknown("unit", unit, UNITS)
    return unit


def unit_of(rows: Iterable[Row]) -> str:
    """Return the unit of work in which the rows can be set side by side.

    Other methods count their work in units of their own, so with them only seconds will do.
    """
    return "seconds" if _has_methods(rows) else "projections"


def _has_methods(rows: Iterable[Row]) -> bool:
    return any(row.method != PROJECTIONS for row in rows)


def _in_iterations(row: Row) -> list[str]:
    others = "median", "rrr_time", "projections_per_solution", "seconds_per_solution"
    return [*estimate(row), *map(significant, map(row.to_dict().get, others))]


def _in_seconds(row: Row) -> list[str]:
    half = median([t.seconds for t in row.trials], [t.solved for t in row.trials])
    counts = map(row.to_dict().get, ("iterations", "evaluations"))
    return [
        significant(row.seconds_per_solution),
        _span(row.seconds_interval, row),
        significant(half),
        *(significant(count / row.solved if count and row.solved else None) for count in counts),
    ]


def _is_widened(row: Row) -> bool:
    """Return whether one trapped start would have cost more than all of the row's trials did."""
    work = sum(trial.iterations for trial in row.trials)
    is_counted = row.solved > 0 and row.method == PROJECTIONS and not row.deterministic
    return is_counted and any((trial.if_trapped or 0) > work for trial in row.trials)


def estimate(row: Row) -> tuple[str, str]:
    """Return a row's iterations per solution and their interval, as text."""
    if row.deterministic and row.solved:
        return f"{row.trials[0].iterations:,}", "–"
    return significant(row.iterations_per_solution), _span(row.interval, row)


def _span(interval: tuple[float, float], row: Row) -> str:
    low, high = map(significant, interval if row.solved else (interval[0], None))
    return f"{low} – {high}" if row.solved else f"over {low}"
