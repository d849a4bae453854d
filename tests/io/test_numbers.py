"""Rectangles of numbers, in every format."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from PIL import ExifTags, Image

import projkit as pk

VALUES = np.array([[1.5, np.nan, 3], [4, 5e-7, np.nan], [-7, 8, 9]])


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(allow_infinity=False)),
    st.sampled_from([" ", ",", ";", "\t", ", "]),
)
def test_what_numpy_writes_comes_back(tmp_path_factory, values, separator):
    path = tmp_path_factory.mktemp("numbers") / "values.txt"
    np.savetxt(path, values, delimiter=separator)
    assert np.array_equal(pk.read_numbers(path), values, equal_nan=True)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,,3\n4,5e-7,\n-7,8,9",
        "1,5;;3\n4;5,0e-7;NA\n-7;8;9",
        "1.5\t\t3\n4\t5e-7\t\n-7\t8\t9",
        ",0,1,2\n0,1.5,,3\n1,4,5e-7,\n2,-7,8,9",
        "Some counts\n[[1.5 ? 3]\n [4 5e-7 nan]\n [-7 8 9]]",
    ],
)
def test_unknown_cells_are_nan(tmp_path, text):
    (tmp_path / "f").write_text(text)
    assert np.array_equal(pk.read_numbers(tmp_path / "f"), VALUES, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.png", "u1"), ("a.png", "u2"), ("a.tif", "u2"), ("a.tif", "i4"), ("a.tif", "f4")],
)
def test_pixels_keep_their_values(tmp_path, name, kind):
    values = (np.arange(6).reshape(2, 3) * (50 if kind == "u1" else 13_000)).astype(kind)
    Image.fromarray(values).save(tmp_path / name)
    assert np.array_equal(pk.read_numbers(tmp_path / name), values)


def test_a_mistake_is_named(tmp_path):
    (tmp_path / "short").write_text("1 2 3\n4 5\n7 8 9")
    (tmp_path / "typo").write_text("1 2\n3 4o")
    np.save(tmp_path / "complex.npy", VALUES + 0j)
    np.save(tmp_path / "cube.npy", np.ones((2, 2, 2)))
    Image.new("RGB", (2, 2), "red").save(tmp_path / "red.tif")
    causes = {
        "short": "line 2: it has 2 numbers",
        "typo": "line 2: .* '4o'",
        "complex.npy": "real numbers",
        "cube.npy": "rows and columns",
        "red.tif": "colours",
    }
    for name, cause in causes.items():
        with pytest.raises(pk.InputError, match=cause):
            pk.read_numbers(tmp_path / name)
    with pytest.raises(pk.InputError, match="TIFF image; save it as PNG"):
        pk.read_bits(tmp_path / "red.tif")


def test_a_tiff_is_turned_once(tmp_path):
    shown = np.arange(15, dtype=np.uint16).reshape(3, 5)
    clockwise = {ExifTags.Base.Orientation: 6}
    Image.fromarray(np.rot90(shown)).save(tmp_path / "turned.tif", tiffinfo=clockwise)
    assert np.array_equal(pk.read_numbers(tmp_path / "turned.tif"), shown)


@pytest.mark.parametrize("text", ["1,5 2,5\n3,5 4,5", "1.5;?,3\n4,5;?", '"1,234",5\n"2,345",6'])
def test_a_comma_that_could_mean_two_things_is_an_error(tmp_path, text):
    (tmp_path / "f").write_text(text)
    with pytest.raises(pk.InputError, match=r"line [12]"):
        pk.read_numbers(tmp_path / "f")
