"""How well descent suits a hypothesis, from its counts alone.

The numbers here are fitted to ``tests/benchmarks/descend.py``.
"""

import math
from collections.abc import Sequence

import numpy as np

from projkit_ca._descent.patches import boxes_for, legs_of
from projkit_ca._hypotheses.hypothesis import Hypothesis
from projkit_ca._tables.rules import Tables

MOST_PATTERNS = 2**16
"""The largest table that a step can afford to average for each cell."""

MOST_STEPS = 16
"""The most steps from one whole snapshot to the next."""

_MOST_UPDATES_A_PATCH, _MOST_CELLS_ADVISED = 2**21, 10**8


def applies(hypothesis: Hypothesis) -> bool:
    """Return whether there is a table to find, and a first state to find it from."""
    rules = hypothesis.rules
    if not isinstance(rules, Tables) or not rules.unknowns or hypothesis.most_alive is not None:
        return False
    is_listed = rules.family.name in ("table", "isotropic")
    if (rules.family.patterns if is_listed else rules.family.size) > MOST_PATTERNS:
        return False
    if any(run.times[0] > 0 for run in hypothesis.runs) or not _supply(hypothesis):
        return False
    steps, _, box = boxes_for(list(legs_of(hypothesis.runs)), rules.offsets)
    return steps <= MOST_STEPS and steps * math.prod(box.tolist()) <= _MOST_UPDATES_A_PATCH


def _cells_by_steps(hypothesis: Hypothesis) -> list[tuple[int, float]]:
    """Return each later snapshot's steps from a whole one, and its cells that tell of the rule."""
    found = []
    for leg in legs_of(hypothesis.runs):
        known = np.mean(leg.snapshots[0] >= 0) ** len(hypothesis.rules.offsets)
        pairs = zip(leg.times[1:].tolist(), leg.snapshots[1:], strict=True)
        found += [(steps, float(known * np.count_nonzero(seen >= 0))) for steps, seen in pairs]
    return found


def _supply(hypothesis: Hypothesis) -> float:
    """Return the cells for each unknown entry, divided by 3 for each step after the first.

    Descent finds an orderly rule such as Life from a supply of 1.5, and at times from 0.6.
    """
    cells = sum(count * 3.0 ** (1 - steps) for steps, count in _cells_by_steps(hypothesis))
    return cells / hypothesis.rules.unknowns


def share_of(hypothesis: Hypothesis) -> float:
    """Return the share in ``auto``, against annealing on small tables and projections on large."""
    supply, entries = _supply(hypothesis), hypothesis.rules.unknowns
    if entries > 128:
        return 12.0 if supply >= 0.6 else 1.0 if supply >= 0.3 else 0.0
    # Annealing's time grows with these, and so far it is too short to be worth a second method.
    if entries * hypothesis.updates < 150_000:
        return 0.0
    return 12.0 if supply >= 5 and entries > 32 else 4.0 if supply >= 1 else 0.0


def enough_cells(rules: Tables, steps: int) -> float:
    """Return how many cells, so many steps after a soup, let descent find half of all rules.

    An input of a random rule shows less in the output, the more patterns there are. So each step
    costs a large table more than a small one.
    """
    size = rules.family.size
    growth = max(3.0, (size * min(rules.family.patterns, 30 * size) / 256) ** 0.6)
    return float(32 * rules.unknowns * growth ** (steps - 2))


def advice(hypotheses: Sequence[Hypothesis]) -> str | None:
    """Return a note of how many cells the last hypothesis needs, or None if it has enough."""
    hypothesis = hypotheses[-1]
    if not (isinstance(rules := hypothesis.rules, Tables) and applies(hypothesis)):
        return None
    counts = _cells_by_steps(hypothesis)
    steps = min(steps for steps, cells in counts if cells)
    if steps == 1 or sum(cells / enough_cells(rules, t) for t, cells in counts) >= 1:
        return None
    while steps > 2 and enough_cells(rules, steps) > _MOST_CELLS_ADVISED:
        steps -= 1
    cells = enough_cells(rules, steps)
    side = round(math.sqrt(cells))
    grid = f" ({side:,} × {side:,})" if len(rules.offsets[0]) == 2 else ""
    return (
        f"Larger snapshots make a rule easier to find. For a rule of {rules.unknowns:,} unknown "
        f"entries, try about {float(f'{cells:.2g}'):,.0f} cells{grid} of a random soup, with "
        f"{steps} steps between the snapshots."
    )
