"""Lay a problem's replicas out for the compiled loop.

Instances are grouped in *tiles* of 32, and a tile holds one *row* of lanes for each slot. A
*band* is a stretch of one constraint's tiles, and is the unit of work for a thread.

A slot is *shared* if every instance wires it to the same variable. It is then broadcast on the way
in and summed in place on the way out, with no index. A slot that is pinned throughout is never
touched. Any other slot is *linked*: its values travel between replicas and variables as *runs* of
consecutive positions, so a lattice costs a load or two for each row, and any wiring still works.
"""

from typing import NamedTuple

import numpy as np

from projkit._compile.kernels import tile_order, to_tiles
from projkit._compile.simd import WIDTH
from projkit._constraint import PINNED
from projkit._replicas import Block, Replicas
from projkit._types import Array

BAND_TILES = 64

BAND = np.dtype(
    [
        (name, np.int64)
        for name in (
            "block",  # which constraint
            "tile",  # the first tile
            "tiles",
            "slots",
            "row",  # the first row of the state
            "order",  # where the constraint's slots start in Layout.slots
            "shared",  # how many slots are shared
            "linked",  # how many are linked
            "held",  # how many of those, at the end, have pins
            "link",  # the first row of the outbox for linked slots
            "tally",  # the first of the band's own rows, one for each slot, in which it sums
            "total",  # the first position in the outbox for the totals of shared slots
        )
    ]
)


class Runs(NamedTuple):
    """A sparse map into rows of lanes.

    Row ``r`` is the sum, over ``i`` from ``start[r]`` to the first with ``last[i]``, of the lanes
    that begin at ``source[i]`` and are selected by the bits of ``mask[i]``. Sources are padded with
    one row at each end, and ``source`` counts the padding.

    A flag ends a row, not a count, because LLVM would unroll a counted loop, and most have one or
    two turns.
    """

    start: Array
    source: Array
    mask: Array
    last: Array


class Layout(NamedTuple):
    """What the loop needs to know about the wiring."""

    bands: Array
    slots: Array  # for each constraint: its shared slots, its linked slots, then the rest
    variables: Array  # beside ``slots``: the variable of each shared one
    metric_row: Array  # for each tile: where its weights start; tiles with equal pins share them
    gather: Runs  # variables to linked rows
    scatter: Runs  # the outbox to rows of variables


class Tiling:
    """A problem's layout, and the maps between the flat order of replicas and the tiled one."""

    def __init__(self, replicas: Replicas) -> None:
        self._replicas = replicas
        self._parts = [_Part(block) for block in replicas.blocks]
        bands = np.concatenate([part.bands(index) for index, part in enumerate(self._parts)])
        orders = _offsets([part.order.size for part in self._parts])
        bands["order"] = orders[bands["block"]]
        bands["tile"] = _offsets(bands["tiles"])
        bands["row"] = _offsets(bands["tiles"] * bands["slots"])
        bands["link"] = _offsets(bands["tiles"] * bands["linked"])
        bands["tally"] = _offsets(bands["slots"])
        linked = np.concatenate([part.linked_wiring() for part in self._parts])
        bands["total"] = linked.size + _offsets(bands["shared"])
        shared = [self._parts[index].shared_wiring() for index in bands["block"]]
        outbox = np.concatenate([linked, *shared])
        self.outbox_size = outbox.size
        self.variable_rows = -(-replicas.known.size // WIDTH)
        self.real = np.concatenate([part.real for part in self._parts])
        self.tally_ports = np.concatenate([replicas.slot_ports[i] for i in bands["block"]])
        self.metric_size = sum(part.pins.size for part in self._parts)
        metrics = _offsets([part.pins.size // WIDTH for part in self._parts])
        metric_rows = [at + part.metric_row for at, part in zip(metrics, self._parts, strict=True)]
        needed = np.flatnonzero(~replicas.is_known[outbox])
        self.layout = Layout(
            bands,
            np.concatenate([part.order for part in self._parts]),
            np.concatenate([part.block.wiring[0, part.order] for part in self._parts]),
            np.concatenate(metric_rows).astype(np.int32),
            _runs(np.arange(linked.size), linked, linked.size // WIDTH),
            _runs(outbox[needed], needed, self.variable_rows),
        )

    def tiled(self, x: Array) -> Array:
        """Replicas in the order of the loop."""
        return np.concatenate([to_tiles(p.block.view(x), p.instances) for p in self._parts])

    def untiled(self, tiles: Array) -> Array:
        """Replicas in their flat order."""
        x = np.empty(self._replicas.size, tiles.dtype)
        x[self.tiled(np.arange(x.size))] = tiles
        return x

    def metric(self, slot_weights: list[Array]) -> Array:
        """The distinct tiles of weights."""
        pairs = zip(self._parts, slot_weights, strict=True)
        return np.concatenate([np.where(p.pins, PINNED, w[:, None]).ravel() for p, w in pairs])


class _Part:
    """One constraint's share of the layout."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.instances = tile_order(len(block.wiring))
        self.real = np.zeros(self.instances.size, bool)
        self.real[np.unique(self.instances, return_index=True)[1]] = True
        idle = block.pinned.all(axis=0)
        shared = (block.wiring == block.wiring[0]).all(axis=0) & ~idle
        held = block.pinned.any(axis=0) & ~idle
        self.shared, self.held = np.flatnonzero(shared), np.flatnonzero(held)
        self.linked = np.append(np.flatnonzero(~shared & ~idle & ~held), self.held)
        self.order = np.concatenate(
            [self.shared, self.linked, np.flatnonzero(idle)], dtype=np.int32
        )
        pins = block.pinned[self.instances].transpose(0, 2, 1)
        patterns: dict[bytes, int] = {}
        kinds = np.array([patterns.setdefault(tile.tobytes(), len(patterns)) for tile in pins])
        self.pins = pins[np.unique(kinds, return_index=True)[1]]
        self.metric_row = kinds * self.order.size

    def bands(self, index: int) -> Array:
        starts = np.arange(0, len(self.instances), BAND_TILES)
        bands = np.zeros(starts.size, BAND)
        bands["block"] = index
        bands["tiles"] = np.minimum(len(self.instances) - starts, BAND_TILES)
        bands["slots"] = self.order.size
        bands["shared"], bands["linked"] = self.shared.size, self.linked.size
        bands["held"] = self.held.size
        return bands

    def linked_wiring(self) -> Array:
        return to_tiles(self.block.wiring[:, self.linked], self.instances)

    def shared_wiring(self) -> Array:
        return self.block.wiring[0, self.shared]


def _offsets(sizes: Array | list[int]) -> Array:
    return np.asarray(np.cumsum(sizes) - sizes)


def _runs(targets: Array, sources: Array, rows: int) -> Runs:
    """The map that adds position ``sources[i]`` into position ``targets[i]``."""
    row, lane = np.divmod(targets.astype(np.int64), WIDTH)
    keys, masks = _merged(row << 32 | (sources - lane + WIDTH), 1 << lane)
    empty = np.setdiff1d(np.arange(rows), keys >> 32)
    keys, masks = np.append(keys, empty << 32), np.append(masks, 0 * empty)
    order = np.argsort(keys)
    keys, masks = _merged(keys[order], masks[order])
    row = keys >> 32
    start, last = np.searchsorted(row, np.arange(rows)), np.diff(row, append=rows) != 0
    return Runs(start.astype(np.uint32), keys.astype(np.uint32), masks.astype(np.uint32), last)


def _merged(keys: Array, masks: Array) -> tuple[Array, Array]:
    """Join the masks of neighbours with equal keys."""
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[first], np.bitwise_or.reduceat(masks, first)
