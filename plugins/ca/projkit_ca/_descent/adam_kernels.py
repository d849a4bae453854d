"""Adam's steps on the logits of the tables, whose softmax is the chances."""

from typing import Any, NamedTuple

import projkit as pk
from projkit.lanes import Lanes, compiled, full, inline, maximum, minimum, sqrt, tile, where
from projkit_ca._descent.loss_kernels import follow, gather_slopes, lay_out

_LARGEST_LOGIT = 6.0
_MEAN_KEPT, _SQUARE_KEPT = 0.9, 0.99


class Pace(NamedTuple):
    """How to descend."""

    tables: int  # one for each step, or one for them all
    age: int  # the steps that the running means have had
    rate: float
    decay: float  # the pull of each logit to 0


@inline
def _exp(x: Lanes) -> Lanes:
    """Return the exponential, nearly enough for the logits' range."""
    y = 1 + x * (1 / 64)
    for _ in range(6):
        y = y * y
    return y


@compiled
def set_chances(model: Any, logits: pk.Array, given: pk.Array, tables: int) -> None:
    """Set the chances to the softmax of the logits, except for the entries that are given."""
    colours = logits.shape[1]
    known, every, out = tile(given, 0), tile(logits, 0), tile(model.chances, 0)
    rows = len(known)
    for table in range(tables):
        for row in range(rows):
            first, sums = table * colours * rows + row, full(known, 0)
            for colour in range(colours):
                out[first + colour * rows] = _exp(every[first + colour * rows])
                sums += out[first + colour * rows]
            for colour in range(colours):
                fixed, at = where(known[row] == colour, 1, 0), first + colour * rows
                out[at] = where(known[row] < 0, out[at] / sums, fixed)
    lay_out(model, tables)


@compiled
def descend(
    model: Any,
    patches: Any,
    adam: pk.Array,
    given: pk.Array,
    pace: Any,
    batches: pk.Array,
    errors: pk.Array,
) -> float:
    """Take a step for each row of patches in ``batches``, and return their squared errors' sum.

    ``adam`` has the logits, and the running means of their slopes and of those squared. ``errors``
    gets each patch's latest error.
    """
    logits, mean, square = tile(adam[0], 0), tile(adam[1], 0), tile(adam[2], 0)
    chances, slopes = tile(model.chances, 0), tile(model.slopes, 0)
    colours, rows, squares = adam.shape[2], len(tile(given, 0)), 0.0
    tables, age, rate, decay = pace
    for batch in batches:
        set_chances(model, adam[0], given, tables)
        for patch in batch:
            errors[patch] = follow(model, patches, patch, tables, True)[0]
            squares += errors[patch]
        gather_slopes(model, tables)
        age += 1
        early, late = 1 / (1 - _MEAN_KEPT**age), 1 / (1 - _SQUARE_KEPT**age)
        for table in range(tables):
            for row in range(rows):
                first, expected = table * colours * rows + row, full(logits, 0)
                for colour in range(colours):
                    expected += chances[first + colour * rows] * slopes[first + colour * rows]
                for colour in range(colours):
                    at = first + colour * rows
                    slope = chances[at] * (slopes[at] - expected)
                    mean[at] = _MEAN_KEPT * mean[at] + (1 - _MEAN_KEPT) * slope
                    square[at] = _SQUARE_KEPT * square[at] + (1 - _SQUARE_KEPT) * slope * slope
                    move = early * mean[at] / (sqrt(late * square[at]) + 1e-6) + decay * logits[at]
                    moved = logits[at] - rate * move
                    logits[at] = minimum(maximum(moved, -_LARGEST_LOGIT), _LARGEST_LOGIT)
    return squares
