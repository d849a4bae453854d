"""Instances of each family. Each comes with a planted point, which its data does not hold."""

from typing import TypeAlias

import numpy as np

import projkit as pk

Generated: TypeAlias = tuple[pk.Arrays, pk.Array]


def _rotations(rng: "np.random.Generator", *shape: int) -> pk.Array:
    """Return random orthogonal matrices, whose signs do not depend on the algebra library."""
    q, r = np.linalg.qr(rng.normal(size=(*shape, shape[-1])))
    return np.asarray(q * np.sign(r.diagonal(axis1=-2, axis2=-1))[..., None, :])


def subspaces(size: int, rng: "np.random.Generator") -> Generated:
    """Return two subspaces of R¹⁰⁰, each given by 45 normals, that meet in ten dimensions.

    The least angle between them is 1 / ``size``, and the others are spread up to a right angle.
    """
    first, across, common = np.split(_rotations(rng, 100), [45, 90])
    angles = np.r_[1 / size, rng.uniform(1 / size, np.pi / 2, 44)][:, None]
    second = np.cos(angles) * first + np.sin(angles) * across
    return {"first": first, "second": second}, common[0]


def cones(count: int, rng: "np.random.Generator") -> Generated:
    """Draw cones in R⁵, and 4 equations for each, which a point just inside them all satisfies."""
    point = rng.normal(size=(count, 5))
    point[:, -1] = 1.01 * np.linalg.norm(point[:, :-1], axis=1)
    matrix = rng.normal(size=(4 * count, point.size)) / np.sqrt(point.size)
    return {"matrix": matrix, "target": matrix @ point.ravel()}, point


def ellipsoids(count: int, rng: "np.random.Generator") -> Generated:
    """Draw ellipsoids in R¹⁰ with semi-axes from 1 to 10, and a point just inside them all.

    Each is ‖axes @ (x − centre) / lengths‖ ≤ 1.
    """
    axes, lengths = _rotations(rng, count, 10), 10 ** rng.random((count, 10))
    point, outward = rng.normal(size=10), rng.normal(size=(count, 10))
    outward *= 0.99 / np.linalg.norm(outward, axis=1, keepdims=True)
    centres = point - np.einsum("kij,ki->kj", axes, lengths * outward)
    return {"axes": axes, "lengths": lengths, "centres": centres}, np.tile(point, (count, 1))


def correlation(order: int, rng: "np.random.Generator") -> Generated:
    """Draw about half of a correlation matrix that is nearly of rank 3. The rest is NaN."""
    vectors = rng.normal(size=(order, 3))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    matrix = 0.95 * vectors @ vectors.T
    np.fill_diagonal(matrix, 1)
    hidden = np.triu(rng.random((order, order)) < 0.5, 1)
    return {"known": np.where(hidden | hidden.T, np.nan, matrix)}, matrix
