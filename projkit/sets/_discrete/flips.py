"""A budget for noise."""

import itertools
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from projkit._base.checks import whole
from projkit._base.types import Array
from projkit._model.constraints.constraint import Kernel
from projkit.sat import Formula, Slots
from projkit.sets._base import Along, float_rows, kernel_of, require


@attrs.frozen(eq=False)
class Flips(Along):
    """Whole numbers below ``colours``, of which at most ``k`` differ from their ``targets``.

    It stands for data of which a few entries are wrong. By default the entries are bits.
    """

    targets: Array = attrs.field(converter=float_rows)
    k: int
    colours: int = attrs.field(default=2, kw_only=True)

    discrete = True
    per_instance = _by_slot = ("targets",)

    def _check(self) -> None:
        whole("k of Flips", self.k, least=0)
        require(self, 2 <= whole("colours of Flips", self.colours) <= 100, "2 to 100 colours")
        fits = np.isin(self._targets, range(self.colours)).all()
        require(self, fits, f"targets that are whole numbers from 0 to {self.colours - 1}")

    @cached_property
    def _targets(self) -> Array:
        return self._per_slot("the array of targets", self.targets)

    @staticmethod
    def nearest(x: Array, weights: Array, targets: ArrayLike, k: int, colours: int = 2) -> Array:
        """Return the projection of each row of ``x``, for a ``Variables.add(project=)`` to use.

        The entries that gain most by taking their nearest colour do so, and the rest are targets.
        """
        rounded = np.clip(np.ceil(x - 0.5), 0, colours - 1)
        gains = weights * (rounded - targets) * (2 * x - targets - rounded)
        is_flipped = gains > 0
        if k < x.shape[-1]:
            np.put_along_axis(is_flipped, np.argpartition(-gains, k)[..., k:], False, axis=-1)
        return np.where(is_flipped, rounded, targets)

    def project(self, x: Array, weights: Array) -> Array:
        return self.nearest(x, weights, self._targets, self.k, self.colours)

    def contains(self, x: Array) -> Array:
        are_colours = np.isin(x, range(self.colours)).all(axis=1)
        return np.asarray(are_colours & ((x != self._targets).sum(axis=1) <= self.k))

    def members(self) -> Array | None:
        if self.colours ** min(self._slots, 13) > 4096 or len(self._targets) > 1:
            return None
        points = np.array(list(itertools.product(range(self.colours), repeat=self._slots)), float)
        return points[self.contains(points)]

    def clauses(self, formula: Formula, x: Slots) -> None:
        targets = np.broadcast_to(self._targets, x.shape).astype(int)[..., None]
        is_target = np.take_along_axis(x.among(range(self.colours)), targets, axis=2)[..., 0]
        formula.add_count(-is_target, at_most=self.k)

    def kernel(self) -> Kernel:
        from projkit.sets._kernels.counting import flips

        return kernel_of(flips(self.colours), np.array([[min(self.k, self._slots)]]), self._targets)
