"""One hypothesis, laid out for descent, with a count of the work that is done on it."""

from functools import cached_property

import numpy as np

import projkit as pk
from projkit_ca._descent.adam_kernels import Pace, descend, set_chances
from projkit_ca._descent.factors import factors_of
from projkit_ca._descent.loss_kernels import misses, model_for
from projkit_ca._descent.patches import patches_of
from projkit_ca._descent.repair import Repairer
from projkit_ca._descent.step_kernels import aligned
from projkit_ca._enumeration.fewest_flips import cone_of
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._tables.rules import Tables
from projkit_ca.lattice import numbered

_CELLS_A_STEP = 300  # Smaller patches go into a step several at a time.
_SECONDS_A_CALL = 4e-5
_SAMPLE = 32


class Fit:
    """The patches of a hypothesis, and the kernels' working space.

    An *error* is a share of the squared error of guessing by each colour's frequency.

    Attributes
    ----------
    steps
        The longest stretch from one snapshot that is taken as known to the next.
    shape
        That of the logits: steps, colours, and the entries with some spare.
    count, cells
        How many patches there are, and how many cells they score.
    has_open_cells
        Whether some first cells were unseen, or may be flipped.
    most_spoilt
        The largest share of wrong cells that noise can plausibly explain.
    seconds, evaluations
        The nominal work, and the steps or moves, since they were last set to 0.
    """

    def __init__(self, hypothesis: Hypothesis) -> None:
        rules = hypothesis.rules
        assert isinstance(rules, Tables)
        self.hypothesis, self.colours, self._size = hypothesis, rules.colours, rules.family.size
        factors = factors_of(rules.family.diagram)
        self._patches = patches_of(hypothesis.likeliest, rules.family)
        self._model = model_for(factors, self._patches, self.colours, self._size)
        self.count, self.steps, cells = self._patches.marks.shape
        self.shape = self._model.chances.shape
        self._given = np.full(self.shape[2], -1, np.float32)
        self._given[: self._size] = rules.entries
        self._adam = aligned(3, *self.shape)
        seen = np.array([np.count_nonzero(self._patches.marks == c) for c in range(self.colours)])
        self.cells = int(seen.sum())
        self._guessing = max((seen * (1 - seen / self.cells) ** 2).sum(), 1) / self.count
        self._batch = min(self.count, -(-_CELLS_A_STEP * self.count // self.cells))
        pairs = (self.colours - 1) * factors.entries.size
        update = 1e-9 * (2 + 0.045 * pairs + 0.2 * len(factors.products))
        self._seconds_a_patch = cells * ((self.steps - 1) * update + 2e-9 * self.colours)
        self.seconds_a_step = self._batch * self._seconds_a_patch + 2e-9 * self.steps * pairs + 1e-6
        self.seconds, self.evaluations = 0.0, 0
        gaps = (run.snapshots[0].min() < 0 for run in hypothesis.runs)
        self.has_open_cells = bool(hypothesis.flips or any(gaps))
        spoilt = hypothesis.flips * len(cone_of(rules.offsets, self.steps))
        self.most_spoilt = min(spoilt, 0.7 * (self.cells - seen.max())) / self.cells

    @cached_property
    def repairers(self) -> list[Repairer]:
        return [Repairer(self.hypothesis, run) for run in self.hypothesis.likeliest]

    def descend(
        self,
        adam: pk.Array,
        pace: Pace,
        count: int,
        errors: pk.Array,
        focus: float,
        rng: "np.random.Generator",
    ) -> float:
        """Take some steps, and return their mean error.

        A share ``focus`` of the patches is drawn by their latest ``errors``, and the rest evenly.
        """
        batches = rng.integers(0, self.count, (count, self._batch))
        if focus:
            sums, is_drawn = np.cumsum(errors + 1e-9), rng.random(batches.shape) < focus
            batches[is_drawn] = np.searchsorted(sums, sums[-1] * rng.random(is_drawn.sum()))
        self._adam[:] = adam
        squares = descend(
            self._model, self._patches, self._adam, self._given, pace, batches, errors
        )
        adam[:] = self._adam
        self.seconds += _SECONDS_A_CALL + count * self.seconds_a_step
        self.evaluations += count
        return float(squares / batches.size / self._guessing)

    def error_of(self, logits: pk.Array, chosen: pk.Array) -> float:
        """Return the error on some patches, if one table of logits served every step."""
        self._adam[0, 0] = logits
        set_chances(self._model, self._adam[0], self._given, 1)
        return self._misses(chosen, np.inf)[0] / len(chosen) / float(self._guessing)

    def rounded(self, logits: pk.Array) -> pk.Array:
        """Return the likeliest rule under one table of logits."""
        table = np.where(self._given < 0, logits.argmax(0), self._given)
        return table[: self._size].astype(np.int8)

    def agrees(self, table: pk.Array, errors: pk.Array) -> bool:
        """Return whether a rule gets no cell wrong. Patches with larger errors are tried first."""
        return not self._wrong_cells(table, np.argsort(-errors, kind="stable"), 0)

    def wrong_share(self, table: pk.Array) -> float:
        """Return the share of the cells that a rule gets wrong, in a sample."""
        sample = np.arange(0, self.count, 1 + self.count // _SAMPLE)
        wrong = self._wrong_cells(table, sample, np.inf)
        return float(wrong / sample.size * self.count / self.cells)

    def _wrong_cells(self, table: pk.Array, chosen: pk.Array, most: float) -> float:
        """Count the cells of some patches that no colours of the unknown cells could make right."""
        self._model.chances[0] = 1 / self.colours
        self._model.chances[0, :, : self._size] = np.arange(self.colours)[:, None] == table
        return self._misses(chosen, most)[1]

    def _misses(self, chosen: pk.Array, most: float) -> tuple[float, float]:
        squares, wrong, done = misses(self._model, self._patches, chosen, float(most))
        self.seconds += _SECONDS_A_CALL + done * self._seconds_a_patch / 2
        return squares, wrong

    def compile(self) -> None:
        """Run each kernel on next to nothing, so that it is ready."""
        none, pace = np.zeros((0, 1), int), Pace(1, 0, 0.0, 0.0)
        descend(self._model, self._patches, self._adam, self._given, pace, none, np.zeros(0))
        self.error_of(self._adam[0, 0], np.zeros(1, int))
        if self.has_open_cells:
            table, repairer = self.rounded(self._adam[0, 0]), self.repairers[0]
            repairer.anneal(table, repairer.history(table), 0, np.random.default_rng(0))

    def histories_as_seen(self) -> dict[str, pk.Array]:
        """If first cells are open, return histories in which each state is the first snapshot."""
        return {
            numbered("states", i): np.repeat(run.snapshots[:1].clip(min=0), run.steps + 1, axis=0)
            for i, run in enumerate(self.hypothesis.likeliest if self.has_open_cells else [])
        }
