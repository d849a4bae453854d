"""Masks and their counts, as clauses for a SAT solver."""

import numpy as np

import projkit as pk
from projkit_ca.sat import TRUE, Formula

TABULATED = range(1, 13)
"""Known masks that read this many cells are stated as a table, which needs no counters."""


def table_of(masks: pk.Array, least: int, most: int) -> pk.Array:
    """The gate's output for each pattern of the cells that the two rows of ``masks`` cover."""
    patterns = np.indices((2,) * masks.shape[1]).reshape(masks.shape[1], -1)
    lower, upper = masks @ patterns
    return np.asarray((lower >= least) & (upper <= most), np.int8)


def at_least(formula: Formula, inputs: pk.Array, mask: pk.Array, count: int) -> pk.Array:
    """For each row of inputs, a literal that holds exactly when ``count`` are on under the mask."""
    # reached[:, k] says that k or more of the edges so far are on.
    reached = np.tile(np.where(np.arange(count + 1) == 0, TRUE, -TRUE), (len(inputs), 1))
    for cell, wire in zip(inputs.T[:, :, None], mask, strict=True):
        if wire == -TRUE:
            continue
        on, now = formula.fresh(cell.shape), formula.fresh((len(inputs), count))
        formula.add(-on, cell)
        formula.add(-on, wire)
        formula.add(on, -cell, -wire)
        before, one_short = reached[:, 1:], reached[:, :-1]
        formula.add(now, -before)
        formula.add(now, -one_short, -on)
        formula.add(-now, before, on)
        formula.add(-now, one_short)
        reached = np.hstack([reached[:, :1], now])
    return reached[:, count]
