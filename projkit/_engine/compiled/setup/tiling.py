"""Lay a problem's replicas out for the fused loop. ``layout.py`` explains the words.

The work is done once for each problem, in three steps: group each constraint's instances in tiles,
cut the tiles into bands and segments, and find each band's links.
"""

import math
from collections.abc import Container, Sequence

import numpy as np

from projkit._base.arrays import offsets
from projkit._base.memory import PER_FUSED_REPLICA, PER_LINKED_REPLICA, Limit
from projkit._base.types import Array
from projkit._compile.vectors.simd import WIDTH
from projkit._engine.compiled.setup.layout import BAND, HELD, SEGMENT, Layout
from projkit._engine.compiled.setup.linking import Links
from projkit._engine.compiled.setup.parts import Form, Part, parts_of
from projkit._model.constraints.constraint import PINNED
from projkit._model.replicas.block import Block
from projkit._model.replicas.replicas import Replicas

BAND_ROWS = 2**18 // WIDTH
"""The most rows in a band: a megabyte of the state, in single precision."""


class Tiling:
    """A problem's layout, and the maps between the flat order of replicas and the tiled one.

    The ports whose identities are ``set_apart`` can each be given a scale of its own. ``forms``
    says how each of the ``blocks`` is to be laid out.

    Attributes
    ----------
    instances, real
        For each lane of each tile, its instance, and whether it counts. The rest only fill a tile.
    tally_ports
        For each entry of the squared gaps, the port that it belongs to.
    """

    def __init__(
        self,
        replicas: Replicas,
        memory: Limit,
        set_apart: Container[str],
        blocks: list[Block],
        forms: Sequence[Form],
    ) -> None:
        self._replicas, self.blocks = replicas, blocks
        numbers = self._scale_numbers = dict[object, int]()
        self._scales = [
            block.per_slot([numbers.setdefault(s, len(numbers)) for s in block.scales(set_apart)])
            for block in blocks
        ]
        self.parts = parts = list(parts_of(replicas, blocks, forms))
        self.variable_rows = math.ceil(replicas.known.size / WIDTH)
        every = np.arange(replicas.instances, dtype=np.int32)
        self.instances = np.concatenate([every[p.block.instances][p.owners] for p in parts])
        self.real = np.concatenate([part.real for part in parts])
        self.metric_size = sum(part.patterns.size for part in parts)

        # Tile by tile: its part, its number of rows, and its first row of weights.
        of_tiles = np.repeat(np.arange(len(parts)), [len(part.metric_rows) for part in parts])
        slots = np.array([part.patterns.shape[1] for part in parts])[of_tiles]
        metric_starts = offsets([part.patterns.size // WIDTH for part in parts])
        metric_rows = metric_starts[of_tiles] + np.concatenate([p.metric_rows for p in parts])
        segments, first_segments = _cut(parts, of_tiles, slots)
        spans = segments[["part", "within", "tiles", "tally_step"]].tolist()
        self.tally_ports = np.concatenate(
            [parts[p].ports[first * (step > 0) :][:tiles] for p, first, tiles, step in spans], None
        )

        self.pinned_copy = pinned_copy = self.variable_rows * WIDTH
        rows = np.concatenate(
            [part.wiring(pinned_copy, self._scales[part.index]) for part in parts]
        )
        first_rows = np.append(segments["row"], len(rows))[first_segments]
        pinned_rows = np.flatnonzero((rows["variables"] >= pinned_copy).any(axis=1))
        held = _held(pinned_rows, slots, metric_rows)
        links = Links(rows, first_rows)
        self.sums_size = links.sums_size
        del rows
        memory.check(PER_FUSED_REPLICA * replicas.size + PER_LINKED_REPLICA * links.sums_size)
        segments["link"] = np.repeat(links.firsts[:-1], np.diff(first_segments))
        self._gather = links.gather()
        self._scatter = links.scatter(replicas.is_known, self.variable_rows)

        bands = np.zeros(first_segments.size, BAND)
        bands["segment"] = first_segments
        bands["link"], bands["uniform"] = links.firsts, links.first_uniforms
        bands["held"] = np.searchsorted(held["row"], first_rows)
        bands["variables"] = np.linspace(0, self.variable_rows, bands.size).round()
        self.layout = Layout(
            bands=bands,
            segments=segments,
            links=(links.of_row * WIDTH).astype(np.uint32),
            uniform=links.uniform.astype(np.uint32),
            held=held,
            metric_rows=metric_rows.astype(np.uint32),
            is_known=replicas.is_known.view(np.uint8),
            gather=self._gather.runs,
            gather_places=self._gather.places,
            gather_starts=self._gather.starts,
            scatter=self._scatter.runs,
            scatter_places=self._scatter.places,
            scatter_starts=self._scatter.starts,
        )

    def tiled(self, x: Array) -> Array:
        """Return replicas in the order of the loop."""
        x = np.append(x, np.zeros(1, x.dtype)) if self.blocks != self._replicas.blocks else x
        return np.concatenate([part.tiled(part.block.of(x)) for part in self.parts], None)

    def untiled(self, tiles: Array) -> Array:
        """Return replicas in their flat order."""
        x = np.empty(1 + self._replicas.size, tiles.dtype)  # The first is for any padding.
        x[self.tiled(np.arange(1, x.size))] = tiles
        return x[1:]

    def metric(self, slot_weights: list[Array]) -> Array:
        """Return a tile of weights for each pattern of pins, given the weights by slot."""
        return np.concatenate(
            [np.append(slot_weights[p.index], PINNED)[p.patterns] for p in self.parts], None
        )

    def gather_factors(self) -> Array:
        """Return the factors that copy the variables to the links."""
        return self._gather.factors(np.ones(1))

    def scatter_factors(self, slot_weights: list[Array] | None = None) -> Array:
        """Return the factors that add the links' sums to the variables, weighted or with 1s."""
        by_scale = np.ones(len(self._scale_numbers))
        for scales, weights in zip(self._scales, slot_weights or (), strict=False):
            by_scale[scales] = weights
        return self._scatter.factors(by_scale)


def _cut(parts: list[Part], of_tiles: Array, slots: Array) -> tuple[Array, Array]:
    """Cut tiles into bands of about equal size, and bands into segments where the part changes.

    Returns the segments, and the first segment of each band and then their count. A flat part is
    never cut.
    """
    first_rows, rows = offsets(slots), int(slots.sum())
    first_tiles = np.searchsorted(of_tiles, of_tiles)
    is_flat = np.array([part.is_flat for part in parts])[of_tiles]
    bands = np.where(is_flat, first_rows[first_tiles], first_rows) * -(-rows // BAND_ROWS) // rows
    firsts = np.flatnonzero(_changes(of_tiles) | _changes(bands))
    segments, own = np.zeros(firsts.size, SEGMENT), [parts[index] for index in of_tiles[firsts]]
    segments["part"], segments["slots"] = of_tiles[firsts], slots[firsts]
    segments["instances"] = [part.is_flat * len(part.instances) for part in own]
    segments["length"] = [part.block.wiring.shape[1] for part in own]
    segments["tile"], segments["row"] = firsts, first_rows[firsts]
    segments["within"] = firsts - first_tiles[firsts]
    segments["tiles"] = np.diff(firsts, append=of_tiles.size)
    segments["tally_step"] = segments["slots"] * [len(part.ports) > 1 for part in own]
    segments["tally"] = offsets(
        segments["slots"] + segments["tally_step"] * (segments["tiles"] - 1)
    )
    return segments, np.append(np.flatnonzero(_changes(bands[firsts])), firsts.size)


def _changes(numbers: Array) -> Array:
    """Return whether each number is the first, or differs from the one before."""
    return np.asarray(np.diff(numbers, prepend=-1) != 0)


def _held(rows: Array, slots: Array, metric_rows: Array) -> Array:
    """Return the rows with pins, each with its row of weights."""
    first_rows = offsets(slots)
    tiles = np.searchsorted(first_rows, rows, side="right") - 1
    held = np.empty(rows.size, HELD)
    held["row"], held["weights"] = rows, metric_rows[tiles] + rows - first_rows[tiles]
    return held
