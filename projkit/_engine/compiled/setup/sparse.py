"""Sparse maps between flat arrays, made for vector loads.

A map adds entries of a source array to the lanes of a target's rows. Fetching each lane on its own
would be slow. But on a lattice, neighbouring lanes mostly take neighbouring entries, so one load of
consecutive entries serves many lanes at once. Such a load is a *run*. It is multiplied by a row of
*factors*, which is 0 in the lanes that it does not serve, and a weight in the rest.

For example, four lanes that take the entries 7, 8, 9 and 0 of a ring need two runs: the load at 7
times (1, 1, 1, 0), and the load at −3 times (0, 0, 0, 1). Loads may overhang like this, so a source
has a row of padding at each end.

A wiring with no order at all would cost a run for each lane. So a row's runs that serve only a lane
or two give way, if that is quicker, to *scattered* ones, which fetch each lane on its own.
"""

from typing import NamedTuple

import numpy as np

from projkit._base.arrays import offsets
from projkit._base.types import Array
from projkit._compile.caching.cache import inline
from projkit._compile.vectors.memory import fetch, load, pointer, rows_of
from projkit._compile.vectors.simd import WIDTH, Lanes, full

RUN = np.dtype([("source", np.uint32), ("factors", np.uint32), ("flags", np.uint32)])
"""Where a run's load begins, or its places if it is scattered; and where its factors begin."""

LAST, SCATTERED = 1, 2
"""The flags of a run. The first ends its row."""

SCATTERED_COST = WIDTH // 2
"""A scattered run takes about as long as this many others."""


@inline
def collect(
    runs: Array, places: Array, first: int, factors: Array, source: Array
) -> tuple[Lanes, int]:
    """Return the row whose runs begin at ``first``, and where those of the next row begin."""
    i, lanes = np.uint64(first), full(rows_of(source, 0), 0)
    # A flag ends a row, not a count: LLVM would unroll a counted loop, and most have two turns.
    while True:
        run = runs[i]
        if run.flags & SCATTERED:
            lanes += load(factors, run.factors) * fetch(source, pointer(places, run.source))
        else:
            lanes += load(factors, run.factors) * load(source, run.source)
        i += np.uint64(1)
        if run.flags & LAST:
            return lanes, np.int64(i)  # type: ignore[return-value]


class SparseMap(NamedTuple):
    """Row ``r`` of the target is the sum of its runs, which begin at ``starts[r]``.

    Runs share their rows of factors. Row ``i`` of those serves the lanes in ``masks[i]``, with the
    weight of the scale that has the number ``scales[i]``.
    """

    runs: Array
    places: Array
    starts: Array
    masks: Array
    scales: Array

    def factors(self, weights: Array) -> Array:
        """Return all the rows of factors, for a weight for each scale."""
        return np.asarray(self.masks * weights[self.scales, None]).ravel()


class _Runs(NamedTuple):
    """Runs in the making. A *group* is a row and a scale. ``lanes`` has a bit for each lane."""

    groups: Array
    sources: Array
    lanes: Array


def sparse_map(targets: Array, sources: Array, scales: Array, rows: int) -> SparseMap:
    """Return the map that adds entry ``sources[i]``, scaled by ``scales[i]``, to its target."""
    # A large map is made for some rows at a time, since making it takes far more memory than it.
    kinds, pieces = int(scales.max(initial=0)) + 1, min(1 + targets.size // 2**16, 16)
    piece = (targets // (WIDTH * (rows // pieces + 1))).astype(np.int8)
    made = [
        _runs(targets[own], sources[own], scales[own], kinds)
        for own in (piece == n for n in range(pieces))
    ]
    scattered, tables, plain = zip(*made, strict=True)
    places = np.concatenate(tables)

    # Every row needs a run, if only to end it. A row with no entries gets one that serves no lane.
    empty = np.flatnonzero(np.bincount(targets // WIDTH, minlength=rows) == 0)
    columns = zip(*scattered, *plain, (empty * kinds, 0 * empty, 0 * empty), strict=True)
    every = _Runs(*map(np.concatenate, columns))
    every.sources[: len(places)] = WIDTH * np.arange(len(places))
    order = np.argsort(every.groups, kind="stable")
    row, scale = np.divmod(every.groups[order], kinds)

    # A row of factors is known by its scale and its lanes, packed here into one integer.
    packed = scale << WIDTH | every.lanes[order]
    factors = np.unique(packed)
    runs = np.empty(order.size, RUN)
    runs["source"], runs["factors"] = every.sources[order], np.searchsorted(factors, packed) * WIDTH
    runs["flags"] = LAST * (np.diff(row, append=rows) != 0) + SCATTERED * (order < len(places))
    return SparseMap(
        runs,
        places.ravel(),
        starts=np.searchsorted(row, np.arange(rows + 1)),
        masks=factors[:, None] >> np.arange(WIDTH) & 1,
        scales=factors >> WIDTH,
    )


def _runs(targets: Array, sources: Array, scales: Array, kinds: int) -> tuple[_Runs, Array, _Runs]:
    """Return the scattered runs for some entries, their places, and the plain runs for the rest."""
    row, lanes = np.divmod(targets, WIDTH)
    groups, loads, lanes = _sorted(row * np.int64(kinds) + scales, WIDTH + sources - lanes, lanes)
    numbers = np.cumsum(_are_new(groups, loads)) - 1  # Entries of one group and load make one run.
    is_lone = (np.bincount(numbers) <= 2)[numbers]
    scattered, places = _scattered(groups[is_lone], (loads + lanes)[is_lone], lanes[is_lone])
    is_plain = ~(is_lone & np.isin(groups, scattered.groups))
    groups, loads, lanes = groups[is_plain], loads[is_plain], lanes[is_plain]
    firsts = np.flatnonzero(_are_new(groups, loads))
    return (
        scattered,
        places,
        _Runs(groups[firsts], loads[firsts], np.bitwise_or.reduceat(1 << lanes, firsts)),
    )


def _scattered(groups: Array, places: Array, lanes: Array) -> tuple[_Runs, Array]:
    """Return scattered runs for the groups in which they save time, and the places of each.

    A group's k-th such run has the k-th entry of each lane.
    """
    groups, lanes, places = _sorted(groups, lanes, places)
    firsts, count = np.flatnonzero(_are_new(groups)), len(groups)
    ranks = np.arange(count, dtype=np.int32)
    ranks -= np.maximum.accumulate(ranks * _are_new(groups, lanes))
    needed, entries = np.maximum.reduceat(ranks, firsts) + 1, np.diff(firsts, append=count)
    needed *= needed * SCATTERED_COST < entries
    is_used = (needed > 0).repeat(entries)
    table = np.zeros((needed.sum(), WIDTH), np.uint32)  # No entry has the place 0, in the padding.
    table[(offsets(needed).repeat(entries) + ranks)[is_used], lanes[is_used]] = places[is_used]
    served = (table > 0) @ (1 << np.arange(WIDTH, dtype=np.int32))
    return _Runs(groups[firsts].repeat(needed), 0 * served, served), table


def _sorted(first: Array, *others: Array) -> list[Array]:
    """Sort the rows of some columns of whole numbers. As one integer each, they sort quickly."""
    sizes = [int(column.max(initial=0)) + 1 for column in (first, *others)]
    packed, columns = np.ravel_multi_index((first, *others), sizes), list[Array]()
    packed.sort()
    for size in reversed(sizes[1:]):
        columns.insert(0, (packed % size).astype(np.int32))
        packed //= size
    return [packed, *columns]


def _are_new(*columns: Array) -> Array:
    """Return whether each row of some columns is the first, or differs from the one before."""
    is_new = np.ones(len(columns[0]), bool)
    is_new[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return is_new
