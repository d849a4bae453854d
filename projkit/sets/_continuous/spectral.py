"""Sets given by a spectrum: Fourier magnitudes, singular values and eigenvalues."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from projkit._base.checks import whole
from projkit._base.types import Array
from projkit._model.constraints.constraint import Kernel
from projkit._model.constraints.slack import SLACK, allowance, slack_field
from projkit.sets._base import (
    Along,
    Isotropic,
    floats,
    is_length,
    kernel_of,
    number_or_each,
    require,
)
from projkit.sets._continuous.transforms import fourier_transforms

MOST_BY_MATRIX = 160
"""Up to this size, a product with the transform's matrix is quicker than calling Python for it."""


@attrs.frozen(eq=False)
class FourierMagnitude(Isotropic, Along):
    """Arrays with ``abs(fftn(x)) == magnitudes``. Refuses uneven weights and pins.

    An instance takes as many of the last axes as ``magnitudes`` has. That may be the whole
    spectrum, or for real arrays the half that ``rfftn`` gives, with NaN wherever the magnitude is
    free.
    """

    magnitudes: Array = attrs.field(converter=floats)
    slack: float = slack_field()

    _takes_complex = True

    def _check(self) -> None:
        require(self, self.magnitudes.ndim, "an array of magnitudes")
        shape, half = self._shape, (*self._shape[:-1], self._shape[-1] // 2 + 1)
        shapes = [shape] if self._is_complex else [shape, half]
        need = f"magnitudes of shape {' or '.join(map(str, shapes))}"
        require(self, self.magnitudes.shape in shapes, need)
        known = self.magnitudes[~np.isnan(self.magnitudes)]
        require(self, ((known >= 0) & (known < np.inf)).all(), "finite magnitudes of 0 or more")
        if self._is_complex:
            return
        given, mirrored = self._both
        slack = SLACK * known.max(initial=0)
        require(self, not (np.abs(given - mirrored) > slack).any(), "equal magnitudes at k and -k")

    @property
    def _axes(self) -> tuple[int, ...]:
        return tuple(range(-self.magnitudes.ndim, 0)) if self.axis == -1 else super()._axes

    @property
    def _both(self) -> tuple[Array, Array]:
        """The whole spectrum at k and at −k."""
        given = np.full(self._shape, np.nan)
        given[..., : self.magnitudes.shape[-1]] = self.magnitudes
        return given, np.roll(np.flip(given), 1, range(given.ndim))

    @cached_property
    def _wanted(self) -> Array:
        """The magnitudes, laid out as `_spectrum` gives them."""
        if self._is_complex:
            return self.magnitudes
        return np.asarray(np.fmax(*self._both)[..., : self._shape[-1] // 2 + 1])

    def _spectrum(self, x: Array) -> Array:
        forward, _ = fourier_transforms(self._shape, self._is_complex)
        x = x.astype(complex if self._is_complex else float, casting="same_kind", copy=False)
        return forward(x.reshape(-1, *self._shape))

    def _signal(self, spectrum: Array) -> Array:
        _, inverse = fourier_transforms(self._shape, self._is_complex)
        return inverse(spectrum).reshape(len(spectrum), -1)

    def project(self, x: Array, weights: Array) -> Array:
        spectrum = self._spectrum(x)
        if len(self._shape) > 1:
            # The phase of rounding noise would break the symmetry that keeps x real.
            size = np.abs(spectrum)
            spectrum[size <= 1e-12 * size.max(axis=tuple(range(1, size.ndim)), keepdims=True)] = 0
        spectrum += 1e-150  # So that a 0 has a phase too.
        size, wanted = np.abs(spectrum), self._wanted
        if self._has_free:
            wanted = np.where(np.isnan(wanted), size, wanted)
        spectrum *= wanted / size
        return self._signal(spectrum)

    @cached_property
    def _has_free(self) -> bool:
        return bool(np.isnan(self._wanted).any())

    def kernel(self) -> Kernel | None:
        if self._slots > MOST_BY_MATRIX or self._is_complex:
            return None
        from projkit.sets._kernels.spectral import magnitudes

        count = self._wanted.size
        forward = self._spectrum(np.eye(self._slots)).reshape(self._slots, count)
        units = np.vstack([np.eye(count), 1j * np.eye(count)]).reshape(-1, *self._wanted.shape)
        parts = self._wanted, np.hstack([forward.real, forward.imag]), self._signal(units)
        return Kernel(magnitudes, np.concatenate(parts, None), lanes=False, scratch=2 * count)

    def contains(self, x: Array) -> Array:
        slack = allowance(
            self.slack, np.abs(x).sum(axis=1), size=np.nanmax(self._wanted, initial=0)
        )
        errors = np.abs(np.abs(self._spectrum(x)) - self._wanted).reshape(len(x), -1)
        return np.asarray(~(errors > slack[:, None]).any(axis=1) & np.isfinite(x).all(axis=1))


class _Matrices(Isotropic, Along):
    """A set of matrices, on the last two axes, whose projection takes a decomposition."""

    _takes_complex = True

    @property
    def _axes(self) -> tuple[int, ...]:
        return (-2, -1) if self.axis == -1 else super()._axes

    @property
    def _seconds(self) -> float:
        return (1 + self._is_complex) * self._slots * (1e-7 + 5e-10 * min(self._shape))

    def _function(self, name: str) -> Any:
        """Return the kernel of this name, or its complex twin."""
        import scipy.linalg  # noqa: F401 (Or its first call would import this, in the search's time.)

        from projkit.sets._kernels import spectral

        return getattr(spectral, f"complex_{name}" if self._is_complex else name)


@attrs.frozen(eq=False)
class LowRank(_Matrices):
    """Matrices, on the last two axes, of at most this ``rank``. Refuses uneven weights and pins.

    With ``psd`` they are also symmetric, or if complex Hermitian, and positive semidefinite.
    """

    rank: int
    psd: bool = attrs.field(default=False, kw_only=True)
    slack: float = slack_field()

    def _check(self) -> None:
        whole(f"the rank of {self.name}", self.rank)
        require(self, len(self._shape) == 2, "two axes")
        require(
            self, len(set(self._shape)) == 1 or not self.psd, f"square matrices, not {self._shape}"
        )

    def project(self, x: Array, weights: Array) -> Array:
        matrices, rank = x.reshape(-1, *self._shape), int(self.rank)
        if self.psd:
            return _nearest_semidefinite(matrices, rank).reshape(x.shape)
        u, values, vt = np.linalg.svd(matrices, full_matrices=False)
        return np.asarray(u[..., :rank] * values[:, None, :rank] @ vt[:, :rank]).reshape(x.shape)

    def contains(self, x: Array) -> Array:
        matrices = x.reshape(-1, *self._shape)
        slack = allowance(self.slack, np.linalg.norm(x, axis=1))
        fits = np.linalg.matrix_rank(matrices, slack) <= self.rank
        return np.asarray(fits & _are_semidefinite(matrices, slack) if self.psd else fits)

    def kernel(self) -> Kernel:
        return Kernel(
            self._function("low_rank"), [self.rank, self._shape[0], self.psd], lanes=False
        )


@attrs.frozen(eq=False)
class PositiveSemidefinite(_Matrices):
    """Symmetric or Hermitian matrices, on the last two axes, with no negative eigenvalue.

    Refuses uneven weights and pins. Known entries need no pins, since the concur step imposes them.
    """

    slack: float = slack_field()

    def _check(self) -> None:
        is_square = len(self._shape) == 2 and len(set(self._shape)) == 1
        require(self, is_square, f"square matrices, not {self._shape}")

    def project(self, x: Array, weights: Array) -> Array:
        return _nearest_semidefinite(x.reshape(-1, *self._shape), self._shape[0]).reshape(x.shape)

    def contains(self, x: Array) -> Array:
        slack = allowance(self.slack, np.linalg.norm(x, axis=1))
        return _are_semidefinite(x.reshape(-1, *self._shape), slack)

    def kernel(self) -> Kernel:
        return Kernel(self._function("low_rank"), [*self._shape, True], lanes=False)


@attrs.frozen(eq=False)
class Orthogonal(_Matrices):
    """Matrices, on the last two axes, whose rows are orthogonal and of length ``scale``.

    Square complex ones are ``scale`` times a unitary matrix. For orthogonal columns, give
    ``axis=(-1, -2)``. Refuses uneven weights and pins.
    """

    scale: float | Array = attrs.field(default=1.0, converter=number_or_each)
    slack: float = slack_field()

    per_instance = ("scale",)

    def _check(self) -> None:
        fits = len(self._shape) == 2 and self._shape[0] <= self._shape[1]
        require(self, fits, f"matrices with no more rows than columns, not {self._shape}")
        require(self, is_length(self._scale), "a finite scale of 0 or more")

    @cached_property
    def _scale(self) -> Array:
        return self._column("scale", self.scale)

    def project(self, x: Array, weights: Array) -> Array:
        u, _, vh = np.linalg.svd(x.reshape(-1, *self._shape), full_matrices=False)
        return np.asarray(self._scale * (u @ vh).reshape(x.shape))

    def contains(self, x: Array) -> Array:
        matrices, square = x.reshape(-1, *self._shape), self._scale[:, 0] ** 2
        errors = matrices @ matrices.conj().mT - square[:, None, None] * np.eye(self._shape[0])
        slack = allowance(self.slack, square, size=square)
        return np.asarray(np.abs(errors).max(axis=(1, 2)) <= slack)

    def kernel(self) -> Kernel:
        kernel = kernel_of(self._function("orthogonal"), self._scale, np.array([self._shape[:1]]))
        return attrs.evolve(kernel, lanes=False)


def _nearest_semidefinite(matrices: Array, rank: int) -> Array:
    values, vectors = np.linalg.eigh((matrices + matrices.conj().mT) / 2)
    leading = vectors[..., -rank:]
    return np.asarray(leading * np.maximum(values[:, None, -rank:], 0) @ leading.conj().mT)


def _are_semidefinite(matrices: Array, slack: Array) -> Array:
    is_symmetric = np.abs(matrices - matrices.conj().mT).max(axis=(1, 2)) <= slack
    return np.asarray(is_symmetric & (np.linalg.eigvalsh(matrices)[:, 0] >= -slack))
