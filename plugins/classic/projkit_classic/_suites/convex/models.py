"""The families as pairs of sets. B is always affine and holds the start, as CRM needs.

A run is solved when its point on B misses no condition by more than `TOLERANCE`. Each ``misses``
measures that from the data alone, with no projection.
"""

from collections.abc import Callable

import numpy as np

import projkit as pk

TOLERANCE = 1e-6


def _problem(
    project_a: pk.Projection,
    project_b: pk.Projection,
    shape: tuple[int, ...],
    misses: Callable[[pk.Array], list[pk.Array]],
    spread: float = 1,
) -> pk.TwoSets:
    return pk.TwoSets(
        project_a,
        project_b,
        start=lambda rng: project_b(rng.normal(0, spread, shape)),
        verify=lambda estimates: all(np.max(miss) <= TOLERANCE for miss in misses(estimates["b"])),
        tolerance=None,
    )


def subspaces(data: pk.Arrays) -> pk.TwoSets:
    normals, shape = np.stack([data["first"], data["second"]]), data["first"].shape[1:]
    first, second = (pk.projection(pk.sets.Affine, shape, each) for each in normals)
    return _problem(first, second, shape, lambda x: [np.linalg.norm(normals @ x, axis=1)])


def cones(data: pk.Arrays) -> pk.TwoSets:
    matrix, target, shape = data["matrix"], data["target"], (data["matrix"].shape[1] // 5, 5)

    def misses(x: pk.Array) -> list[pk.Array]:
        return [np.linalg.norm(x[:, :-1], axis=1) - x[:, -1], np.abs(matrix @ x.ravel() - target)]

    equations = pk.projection(pk.sets.Affine, shape, matrix, target, axis=(0, 1))
    return _problem(pk.projection(pk.sets.Cone, shape), equations, shape, misses)


def ellipsoids(data: pk.Arrays) -> pk.TwoSets:
    """In the product space: x has a row for each ellipsoid, and B says that the rows agree."""
    axes, lengths, centres = data["axes"], data["lengths"], data["centres"]

    def inside(x: pk.Array) -> pk.Array:
        along = np.einsum("kij,kj->ki", axes, x - centres)
        return np.asarray(x + np.einsum("kij,ki->kj", axes, _into_ellipsoids(along, lengths)))

    def agree(x: pk.Array) -> pk.Array:
        return np.repeat(x.mean(axis=0, keepdims=True), len(x), axis=0)

    def misses(x: pk.Array) -> list[pk.Array]:
        along = (axes @ (x[0] - centres)[:, :, None])[:, :, 0]
        return [np.linalg.norm(along / lengths, axis=1) - 1]

    return _problem(inside, agree, centres.shape, misses, spread=10 * len(centres) ** 0.5)


def _into_ellipsoids(x: pk.Array, lengths: pk.Array) -> pk.Array:
    """Return the least move that takes each row of ``x`` into ‖x / lengths‖ ≤ 1.

    The nearest point is x · lengths² / (lengths² + t), for the least t ≥ 0 that puts it inside. The
    inverse of its norm is concave and nearly linear in t, so Newton's method rises quickly to that.
    """
    t, squares = np.zeros((len(x), 1)), lengths**2
    for _ in range(50):
        terms = (x * lengths / (squares + t)) ** 2
        square = terms.sum(axis=1, keepdims=True)
        if square.max() <= 1 + 1e-13:
            break
        slope = (terms / (squares + t)).sum(axis=1, keepdims=True)
        t += np.maximum(np.sqrt(square) - 1, 0) * square / np.maximum(slope, 1e-300)
    return np.asarray(-x * t / (squares + t))


def correlation(data: pk.Arrays) -> pk.TwoSets:
    known, is_known = data["known"], ~np.isnan(data["known"])

    def fill(x: pk.Array) -> pk.Array:
        return np.where(is_known, known, (x + x.T) / 2)

    def misses(x: pk.Array) -> list[pk.Array]:
        return [-np.linalg.eigvalsh(x), np.abs(x - x.T), np.abs(x - known)[is_known]]

    semidefinite = pk.projection(pk.sets.PositiveSemidefinite, known.shape)
    return _problem(semidefinite, fill, known.shape, misses)
