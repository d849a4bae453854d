import sys

import numpy as np
import pytest

import projkit as pk
from projkit import sets
from projkit.sets._continuous.transforms import _transforms


@pytest.fixture(params=["ducc0", "SciPy"])
def library(request, monkeypatch):
    if request.param == "SciPy":
        monkeypatch.setitem(sys.modules, "ducc0", None)
    _transforms.cache_clear()
    yield
    _transforms.cache_clear()


@pytest.mark.usefixtures("library")
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(1,), (8,), (365,), (3, 4), (4, 3), (2, 3, 5)])
def test_either_library_gives_the_projection_that_numpy_does(shape, dtype):
    rng, axes = np.random.default_rng(0), tuple(range(1, 1 + len(shape)))
    magnitudes = np.abs(np.fft.fftn(rng.normal(size=shape)))
    x = rng.normal(size=(3, *shape))
    x = x + 1j * rng.normal(size=x.shape) if dtype is complex else x
    spectrum = np.fft.fftn(x, axes=axes)
    expected = np.fft.ifftn(spectrum * magnitudes / np.abs(spectrum), axes=axes)

    constraint = sets.FourierMagnitude(pk.Variables().add("x", x.shape, dtype=dtype), magnitudes)
    rows = x.reshape(3, -1)
    found = constraint.project(rows, np.ones(rows.shape))

    assert found.dtype == dtype
    np.testing.assert_allclose(found, expected.reshape(3, -1), atol=1e-12)
    assert constraint.contains(found).all()
    assert not constraint.contains(2 * found).any()


@pytest.mark.usefixtures("library")
def test_a_set_of_real_arrays_takes_integers_and_drops_no_imaginary_part():
    constraint = sets.FourierMagnitude(pk.Variables().add("x", 4), np.ones(4))
    x, weights = np.array([[2, 0, 0, 0]]), np.ones((1, 4))
    np.testing.assert_allclose(constraint.project(x, weights), [[1, 0, 0, 0]], atol=1e-12)
    with pytest.raises(TypeError, match="complex"):
        constraint.project(x + 1j, weights)


@pytest.mark.usefixtures("library")
@pytest.mark.parametrize("stack", [(), (2,)])
def test_the_transforms_take_an_array_or_a_stack_and_keep_its_precision(stack):
    x = np.random.default_rng(0).random((*stack, 4, 5), np.float32)
    forward, inverse = pk.fourier_transforms((4, 5))
    np.testing.assert_allclose(forward(x), np.fft.rfft2(x), atol=1e-5)
    assert inverse(forward(x)).dtype == np.float32
    np.testing.assert_allclose(inverse(forward(x)), x, atol=1e-5)
