import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import polar

import projkit as pk
from projkit import sets
from projkit.testing import check_constraint


def refs(*shape, dtype=complex):
    return pk.Variables().add("z", shape, dtype=dtype)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def pinned(x):
    return pk.Port(x, pinned=True)


def ragged():
    z = refs(9)
    return [z[:2], z[2:5], z[5:7]]


ROOTS = np.exp(2j * np.pi * np.arange(3) / 3)
CASES = {
    "modulus": lambda: sets.Modulus(pinned(refs(5, 3)), [0, 1, 2.5]),
    "modulus of each": lambda: sets.Modulus(z=refs(5, 3), radius=abs(normal(5, 3)), axis=0),
    "modulus of rows": lambda: sets.Modulus(ragged(), [1, 2, 3]),
    "real modulus": lambda: sets.Modulus(refs(5, 3, dtype=float), [0, 1, 2.5]),
    "orthogonal": lambda: sets.Orthogonal(refs(3, 2, 4), [0, 1, 2]),
    "orthogonal columns": lambda: sets.Orthogonal(refs(4, 3), 2, axis=(-1, -2)),
    "real orthogonal": lambda: sets.Orthogonal(refs(3, 3, 3, dtype=float), 0.5),
    "sphere": lambda: sets.Sphere(refs(5, 3), 2, normal(5, 3)),
    "sphere of rows": lambda: sets.Sphere(ragged(), 2, [[1j, 0], [1, 2, 3], [0, -1j]]),
    "ball": lambda: sets.Ball(pinned(refs(5, 3)), 1.5, normal(3)),
    "ball with a real centre": lambda: sets.Ball(refs(5, 3), 0.5, 1),
    "affine": lambda: sets.Affine(pinned(refs(5, 4)), normal(2, 4), normal(5, 2)),
    "real equation": lambda: sets.Affine(refs(5, 4), [1, 2, 3, 4], 1j),
    "apart": lambda: sets.MinDistance(*refs(2, 5, 3), 3),
    "wide": lambda: sets.LowRank(refs(2, 3, 4), 2),
    "tall": lambda: sets.LowRank(refs(2, 4, 3), 1),
    "gram": lambda: sets.LowRank(refs(2, 4, 4), 2, psd=True),
    "hermitian": lambda: sets.PositiveSemidefinite(refs(2, 3, 3)),
    "fourier": lambda: sets.FourierMagnitude(refs(4, 5), [1, 2, np.nan, 0, 3]),
    "fourier in the plane": lambda: sets.FourierMagnitude(refs(2, 3, 4), abs(normal(3, 4))),
    "roots": lambda: sets.Values(refs(5, 3), ROOTS),
    "gaussian integers": lambda: sets.Values(pinned(refs(5, 3)), [1, 1j, -1, -1j]),
    "tuples": lambda: sets.Tuples(refs(5, 3), normal(4, 3)),
    "union": lambda: sets.Union(sets.Modulus(z := refs(5, 2), 2), sets.Ball(z, 0.5, 1j)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_set_and_its_kernel_pass_the_kit(name):
    check_constraint(CASES[name](), points=100)


SEEDS = st.integers(0, 2**32)


@settings(deadline=None, derandomize=True)
@given(SEEDS, st.integers(1, 4), st.integers(0, 3), st.floats(0.1, 10), st.booleans())
def test_orthogonal_gives_the_polar_factor(seed, rows, more, scale, is_real):
    x = normal(rows, rows + more, seed=seed)
    x = x.real if is_real else x
    nearest = pk.projection(sets.Orthogonal, x.shape, scale)(x)
    assert nearest.dtype == x.dtype
    np.testing.assert_allclose(nearest, scale * polar(x)[0], atol=1e-8)


@pytest.mark.slow
@settings(deadline=None, derandomize=True)
@given(SEEDS, st.integers(0, 7), st.integers(-120, 120))
def test_so_does_its_kernel_at_any_size_and_condition(seed, condition, size):
    from projkit._compile.scalar import ScalarKernel

    u, _, vh = np.linalg.svd(normal(4, 5, seed=seed), full_matrices=False)
    x = (u * np.logspace(size, size - condition, 4) @ vh).reshape(1, -1).view(float)
    source = sets.Orthogonal(refs(4, 5)).kernel()
    nearest = ScalarKernel("Orthogonal", source)(x, np.ones(x.shape))
    np.testing.assert_allclose(nearest.view(complex)[0], (u @ vh).ravel(), atol=1e-7)


@settings(deadline=None, derandomize=True)
@given(SEEDS, st.integers(1, 6))
def test_modulus_keeps_the_phase(seed, size):
    z, radius = normal(size, seed=seed), abs(normal(size, seed=seed + 1))
    project = pk.projection(sets.Modulus, size, radius)
    np.testing.assert_allclose(project(z), radius * np.exp(1j * np.angle(z)))
    np.testing.assert_allclose(project(z.real), np.copysign(radius, z.real))


@settings(deadline=None, derandomize=True)
@given(SEEDS)
def test_complex_sets_agree_with_their_formulas(seed):
    z, matrix = normal(4, 4, seed=seed), normal(2, 4, seed=seed + 1)
    on_plane = pk.projection(sets.Affine, 4, matrix, [1, 1j])(z[0])
    np.testing.assert_allclose(on_plane, z[0] - np.linalg.pinv(matrix) @ (matrix @ z[0] - [1, 1j]))
    hermitian = (z + z.conj().T) / 2
    positive = pk.projection(sets.PositiveSemidefinite, (4, 4))(z)
    np.testing.assert_allclose(positive, (hermitian + polar(hermitian)[1]) / 2, atol=1e-9)
    wanted = abs(normal(4, 4, seed=seed + 2))
    spectrum = np.fft.fft2(pk.projection(sets.FourierMagnitude, (4, 4), wanted)(z))
    np.testing.assert_allclose(spectrum, wanted * np.exp(1j * np.angle(np.fft.fft2(z))), atol=1e-9)


def test_a_real_point_is_projected_on_a_complex_set():
    np.testing.assert_allclose(pk.projection(sets.Sphere, 1, center=2j)([0]), [1j])


@pytest.mark.parametrize(
    "make",
    [
        sets.Box,
        sets.Cone,
        sets.OneHot,
        sets.Simplex,
        lambda z: sets.AllDifferent(z, range(9)),
        lambda z: sets.Bilinear(z[:2], z[2:], 1),
        lambda z: sets.HalfSpace(z, 1),
        lambda z: sets.KLargest(z, 1),
        lambda z: sets.MinDistance(z[:2], z[2:], 0.1, period=1),
        lambda z: sets.Union(sets.Ball(z), sets.Box(z)),
    ],
)
def test_a_set_of_real_numbers_refuses_complex_variables(make):
    variables = pk.Variables()
    with pytest.raises(pk.InputError, match=r"real.* complex"):
        pk.Problem(variables, make(variables.add("z", 4, dtype=complex)))


@pytest.mark.parametrize("kind", [list, np.array])
@pytest.mark.parametrize(
    "make",
    [
        lambda x, c: sets.Affine(x, c, 1),
        lambda x, c: sets.Affine(x, np.eye(2), c),
        lambda x, c: sets.Ball(x, 1, c),
        lambda x, c: sets.Box(x, c, 5),
        lambda x, c: sets.FourierMagnitude(x, c),
        lambda x, c: sets.HalfSpace(x, c),
        lambda x, c: sets.Modulus(x, c),
        lambda x, c: sets.Sphere(x, 1, c),
        lambda x, c: sets.Sphere(x, c[0]),
        lambda x, c: sets.Tuples(x, [c]),
        lambda x, c: sets.Values(x, c),
    ],
)
def test_real_variables_refuse_complex_parameters(make, kind):
    with pytest.raises(pk.InputError, match="complex"):
        make(refs(2, dtype=float), kind([1 + 1j, 2]))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sets.Modulus(refs(2), -1), "radius of 0 or more"),
        (lambda: sets.Orthogonal(refs(3, 2)), "no more rows than columns"),
        (lambda: sets.Orthogonal(refs(2, 2), np.inf), "finite scale"),
        (lambda: sets.FourierMagnitude(refs(4), [1, 2, 3]), r"shape \(4,\)$"),
    ],
)
def test_bad_parameters_are_refused(make, cause):
    with pytest.raises(pk.InputError, match=cause):
        make()
