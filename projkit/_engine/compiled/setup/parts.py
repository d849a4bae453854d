"""How a constraint's replicas are put into the lanes of tiles. ``layout.py`` has the words."""

import enum
import functools
from collections.abc import Iterator, Sequence

import numpy as np

from projkit._base.arrays import distinct
from projkit._base.types import Array
from projkit._compile.kernels import tile_order
from projkit._compile.vectors.simd import WIDTH
from projkit._engine.compiled.setup.linking import WIRING
from projkit._model.replicas.block import Block
from projkit._model.replicas.replicas import Replicas

PART_REPLICAS = 1024
"""About the most in a flat part, so that its buffer stays in the first cache."""


class Form(enum.Enum):
    """An instance in each lane; flat; or flat and in one part, as Python must have it."""

    LANES, FLAT, WHOLE = range(3)


class Part:
    """Some instances of the block at ``index``, in tiles.

    Attributes
    ----------
    instances
        Their numbers in the block: in order if they are flat, and otherwise by tile and lane.
    owners, real
        For each lane of each tile, its instance, and whether it is more than a copy.
    patterns, metric_rows
        A *pattern* has, for each entry of a tile, the slot whose weight it takes, or −1 for a pin.
        Tiles may share theirs, and ``metric_rows`` says at which row each tile's begins.
    ports
        The number of each entry's port: for each tile, or for one if all are alike.
    """

    def __init__(self, block: Block, index: int, instances: Array, ports: Array) -> None:
        self.block = block
        self.index, self.instances, self.is_flat = index, instances, instances.ndim == 1
        count, length = self.block.wiring.shape
        if self.is_flat:
            lanes = np.arange(-(-instances.size * length // WIDTH) * WIDTH, dtype=np.int32)
            self.real = lanes < instances.size * length
            self.owners, slots = np.divmod(lanes.clip(max=self.real.sum() - 1), length)
            self.owners += instances[0]
            self._slots = slots.reshape(-1, 1, WIDTH)
        else:
            self.owners, self._slots = instances.ravel(), np.arange(length, dtype=np.int32)[:, None]
            # The last tile overlaps the one before it, or if there is none, repeats itself.
            self.real = np.zeros(instances.size, bool)
            self.real[np.unique(instances, return_index=True)[1]] = True

        pins = self.tiled(self.block.pinned)
        is_shared = not self.is_flat  # A scalar kernel's weights must lie end to end.
        numbers, firsts = distinct(pins) if is_shared else [np.arange(len(pins))] * 2
        self.patterns = np.where(pins[firsts], -1, self._slots)
        self.metric_rows = numbers * pins.shape[1]

        are_alike = np.ptp(ports) == 0 or (len(ports) == 1 and not self.is_flat)
        self.ports = self.tiled(np.broadcast_to(ports, (count, length)), 1 if are_alike else None)

    def tiled(self, values: Array, tiles: int | None = None) -> Array:
        """Return an array with a value for each of the block's replicas, by tile, row and lane."""
        owners = self.owners.reshape(-1, WIDTH)[:tiles]
        if self.is_flat:
            return np.asarray(values[owners[:, None], self._slots[:tiles]])
        return values[owners].transpose(0, 2, 1)

    def wiring(self, pinned_copy: int, scales: Array) -> Array:
        """Return each row's wiring. The variables' second copy begins at ``pinned_copy``."""
        variables = self.tiled(self.block.wiring)
        rows = np.empty(variables.shape[:2], WIRING)
        rows["variables"] = variables + np.int32(pinned_copy) * self.tiled(self.block.pinned)
        rows["scales"] = scales[self._slots]
        return rows.ravel()


def parts_of(replicas: Replicas, blocks: list[Block], forms: Sequence[Form]) -> Iterator[Part]:
    """Return the parts of all the blocks, each of which is to have its own form."""

    @functools.cache
    def of_instances() -> Array:
        numbers = np.empty(replicas.instances, int)
        for block, ports in replicas.ports.of_slots.items():
            numbers[block.instances] = ports[:, 0]
        return numbers

    for index, (block, form) in enumerate(zip(blocks, forms, strict=True)):
        count, length = block.wiring.shape
        if (ports := replicas.ports.of_slots.get(block)) is None:  # It is padded, and has one port.
            ports = of_instances()[block.instances, None]
        if form is Form.LANES:
            yield Part(block, index, tile_order(count), ports)
            continue
        # A large block has larger parts, since each takes time to set up.
        most = count if form is Form.WHOLE else max(PART_REPLICAS // length, count // 256, 1)
        for first in range(0, count, most):
            yield Part(block, index, np.arange(first, min(first + most, count)), ports)
