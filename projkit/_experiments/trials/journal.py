"""The file that keeps a comparison's finished trials: a JSON header, then a JSON line for each."""

import json
import os
from pathlib import Path
from typing import Any

import attrs

from projkit._base.errors import InputError
from projkit._base.types import PathLike
from projkit._experiments.trials.trials import Trial
from projkit._io.files.reading import checked_document, read_lines
from projkit._io.files.writing import check_writable, replacing, write_errors
from projkit._plugins.signatures import matches

FORMAT = 5


class Journal:
    """What a file holds so far. ``header`` is None until it is begun."""

    def __init__(self, path: PathLike) -> None:
        check_writable(path)
        self._path = Path(path)
        self.header: dict[str, Any] | None = None
        self.trials: list[Trial] = []
        self._lines: list[str] = []
        if self._path.is_file() and self._path.stat().st_size:
            self._read()

    @property
    def is_old(self) -> bool:
        """Whether the file has a format before 4."""
        return self.header is not None and self.header["format"] < 4

    def _read(self) -> None:
        first, *self._lines = read_lines(self._path)
        self.header = checked_document(_parsed(first), self._path, "trials", FORMAT)
        if not {"experiment", "plans"} <= set(self.header):
            raise InputError(f"{self._path}, line 1: the header is damaged")
        for number, line in enumerate(self._lines, 2):
            try:
                self.trials.append(Trial(**_parsed(line)))
            except TypeError:
                # A crash can cut a line short. That trial is run again, on a line of its own.
                if line.strip() and (_parsed(line) is not None or not line.startswith("{")):
                    raise InputError(f"{self._path}, line {number}: this is not a trial") from None

    def begin(self, experiment: dict[str, Any], plans: list[dict[str, Any]]) -> None:
        """Write the header, with any trials that the file holds."""
        self.header = {"format": FORMAT, "kind": "trials", "experiment": experiment, "plans": plans}
        with replacing(self._path) as file:
            file.write("\n".join([json.dumps(self.header), *self._lines]).encode())

    def check(self, experiment: dict[str, Any]) -> None:
        """Raise `InputError` unless the file is for this experiment."""
        assert self.header is not None
        ours, theirs = json.loads(json.dumps(experiment)), self.header["experiment"]
        if differing := [name for name in theirs if not _agree(theirs[name], ours.get(name))]:
            raise InputError(
                f"{self._path} holds another experiment, with a different "
                f"{' and '.join(differing)}; choose another file"
            )

    def upgrade(self, experiment: dict[str, Any]) -> None:
        """Give a file of format 4 today's header. An earlier one keeps its rules for budgets."""
        assert self.header is not None
        if not self.is_old:
            self.begin(experiment, self.header["plans"])

    def add(self, trial: Trial) -> None:
        """Put a trial on the disk."""
        with write_errors(self._path), self._path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps(attrs.asdict(trial)))
            file.flush()
            os.fsync(file.fileno())


def _agree(stored: Any, ours: Any) -> bool:
    is_signature = isinstance(ours, dict) and "sums" in ours
    return matches(stored, ours) if is_signature else bool(stored == ours)


def _parsed(line: str) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
