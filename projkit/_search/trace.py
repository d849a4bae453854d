"""Traces of a search, in bounded memory."""

import itertools

import attrs
import numpy as np

from projkit._base.arrays import within
from projkit._base.types import Array, Arrays
from projkit._engine.base import Readings

SAMPLES = 512
ENTRIES = 1024
PORTS = 64


@attrs.frozen(eq=False)
class Trace:
    """Evenly spaced samples of a search: at most 513, however long it ran.

    Attributes
    ----------
    iterations
        When each sample was taken.
    gap
        The gap at each sample.
    velocities
        The root mean square of P_B − P_A, for each name that ports have and then for each port by
        its identity, up to 64. For RRR this is the paper's velocity, in natural units per unit of
        time.
    estimates
        For each variable, a row of concur estimates for each sample. A variable with more than
        1024 entries is thinned evenly.
    """

    iterations: Array
    gap: Array
    velocities: Arrays
    estimates: Arrays


class Recorder:
    """Collects samples, and drops every other one whenever it is full."""

    def __init__(self) -> None:
        self.spacing = 4
        self._samples: list[dict[str, Array]] = []

    def record(self, iteration: int, readings: Readings) -> None:
        """Take a sample if one is due."""
        if iteration % self.spacing == 0:
            self._samples.append(_sample(iteration, readings))
            if len(self._samples) == SAMPLES:
                self.spacing *= 2
                self._samples = [s for s in self._samples if s["iterations"] % self.spacing == 0]

    def finish(self, iteration: int, readings: Readings) -> Trace:
        """The trace so far, ending with the engine's present state."""
        earlier = [sample for sample in self._samples if sample["iterations"] < iteration]
        columns = _stacked([*earlier, _sample(iteration, readings)])
        return Trace(
            columns["iterations"],
            columns["gap"],
            within(columns, "velocity/"),
            within(columns, "estimate/"),
        )

    def state(self) -> dict[str, Array]:
        return {"spacing": np.array(self.spacing), **_stacked(self._samples)}

    def restore(self, state: Arrays) -> None:
        columns = dict(state)
        self.spacing = int(columns.pop("spacing"))
        rows = zip(*columns.values(), strict=True)
        self._samples = [dict(zip(columns, row, strict=True)) for row in rows]


def _sample(iteration: int, readings: Readings) -> dict[str, Array]:
    sample = {"iterations": np.array(iteration), "gap": np.array(readings.gap)}
    for name, speed in itertools.islice(readings.velocities().items(), PORTS):
        sample[f"velocity/{name}"] = np.array(speed)
    for name, values in readings.estimates().items():
        sample[f"estimate/{name}"] = values.ravel()[:: -(-values.size // ENTRIES)].copy()
    return sample


def _stacked(samples: list[dict[str, Array]]) -> dict[str, Array]:
    """Return a column for each part of the last sample.

    It has NaN for any sample from before the problem was laid out so as to have that part.
    """
    columns = {}
    for name, last in (samples[-1] if samples else {}).items():
        blank = np.full(last.shape, np.nan)
        parts = [sample.get(name, blank) for sample in samples]
        columns[name] = np.array([part if part.shape == last.shape else blank for part in parts])
    return columns
