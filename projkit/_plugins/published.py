"""How a plugin describes a published table, so that ``reproduce`` can rerun it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

from projkit._base.types import PathLike, Settings
from projkit._plugins.instance import Instance
from projkit._plugins.suite import Case, Suite


@attrs.frozen(kw_only=True)
class TableRow:
    """One published figure, and the experiment behind it.

    Parameters
    ----------
    label, published
        What the row is, and its figure: iterations per solution, or a success rate in percent.
    generate
        Makes an instance by the published recipe, from a NumPy random generator.
    file, read
        Where the original instance is within the data folder, and how to read it from its path.
    settings, trials, max_iterations
        The plain trials to run.
    slow
        Whether to leave the row out of the default run.
    """

    label: str
    published: float
    generate: Callable[["np.random.Generator"], Instance]
    file: str | None = None
    read: Callable[[Path], Instance] | None = None
    settings: Settings = attrs.field(factory=dict)
    trials: int
    max_iterations: int
    slow: bool = False

    def _is_original(self, data: PathLike | None) -> bool:
        """Return whether the row's instance is read from this data folder, and not generated."""
        return None not in (data, self.file, self.read)

    def _instance(self, data: PathLike | None, seed: int) -> Instance:
        if data is None or self.file is None or self.read is None:
            return self.generate(np.random.default_rng(seed))
        # The folder may be arranged as the row says, or in any other way.
        places = [Path(data, self.file), *sorted(Path(data).rglob(Path(self.file).name))]
        return self.read(next((path for path in places if path.is_file()), places[0]))


@attrs.frozen
class Table:
    """A published table. Its figures are iterations per solution, or else ``success_rates``."""

    name: str
    title: str
    rows: Sequence[TableRow]
    success_rates: bool = attrs.field(default=False, kw_only=True)

    def suite(self, data: PathLike | None = None, *, seed: int = 0, full: bool = False) -> Suite:
        """Return the table's instances and budgets as a plain :class:`Suite`, without its settings.

        A case is named by its row's number and label. The arguments are as for :func:`reproduce`.
        """
        return Suite(
            self.name,
            lambda: {
                name: Case(row._instance(data, seed), max_iterations=row.max_iterations)
                for name, row in self._named_rows().items()
                if full or not row.slow
            },
            plain=True,
        )

    def _named_rows(self) -> dict[str, TableRow]:
        return {f"{number}. {row.label}": row for number, row in enumerate(self.rows, 1)}
