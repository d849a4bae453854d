import numpy as np
import pytest

import projkit as pk
import projkit_ca
import projkit_life

GLIDER = [[0, 1], [1, 2], [2, 0], [2, 1], [2, 2]]
BLOCK = [[0, 0], [0, 1], [1, 0], [1, 1]]


def live_cells(path, size="16x16"):
    (grid,) = projkit_life.instance(path, rule="life", steps=1, size=size).data["snapshots"]
    live = np.argwhere(grid)
    return (live - live.min(axis=0)).tolist()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("two_blocks.lif", sorted(GLIDER + [[y, x + 10] for y, x in GLIDER])),
        ("block106.lif", BLOCK),
        ("blank.cells", BLOCK + [[y + 4, x] for y, x in BLOCK]),
        ("gliderfar.rle", GLIDER),
    ],
)
def test_each_format_gives_its_cells(samples, name, cells):
    assert live_cells(samples / "inputs/misread" / name) == cells


def test_plaintext_is_one_pattern_without_a_size_too(samples):
    cells = live_cells(samples / "inputs/misread/blank.cells", size=None)
    assert cells == BLOCK + [[y + 4, x] for y, x in BLOCK]


@pytest.mark.parametrize(
    "text",
    [
        "x = 1, y = 1, rule = B3/S23\nbo$2bo$3o!",
        "x = 0, y = 0\nbo$bbo$ooo!",
        "x = 99999999999, y = 99999999999\nbo$2bo$3\no!",
        "#N glider\nbo$2bo$3o!",
        "#P -1 -1\n.*\n..*\n***",
    ],
)
def test_a_header_may_be_wrong_or_missing(tmp_path, text):
    (tmp_path / "glider").write_text(text)
    assert live_cells(tmp_path / "glider") == GLIDER


def test_a_missing_end_is_refused(tmp_path):
    (tmp_path / "glider").write_text("x = 3, y = 4\nbo$2bo$3o\n")
    with pytest.raises(pk.InputError, match=r"cut short \(it ends in row 3 of 4"):
        live_cells(tmp_path / "glider")


def test_a_full_row_of_hashes_is_no_comment(tmp_path):
    (tmp_path / "blinker").write_text("...\n###\n...\n")
    assert live_cells(tmp_path / "blinker", size=None) == [[0, 0], [0, 1], [0, 2]]


def test_positions_line_snapshots_up(tmp_path):
    (tmp_path / "first").write_text("#Life 1.05\n#P -1 0\n***\n")
    (tmp_path / "last").write_text("#Life 1.06\n0 -1\n0 0\n0 1\n")
    data = projkit_life.instance(tmp_path / "first", tmp_path / "last", steps=1, size="6x4").data
    first, last = (np.argwhere(grid).tolist() for grid in data["snapshots"])
    assert (first, last) == ([[2, 2], [2, 3], [2, 4]], [[1, 3], [2, 3], [3, 3]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 3, y = 1, rule = WireWorld\nABC!", "column 2 holds 'B', as in multi-state RLE"),
        ("x = 3, y = 1\no2pA!", "multi-state"),
        ("#Life 1.06\n0 0\n1 O\n", "line 3"),
        ("#Life 1.06\n0 0\n9999999999 0\n", "larger than its 16 × 16 torus"),
    ],
)
def test_a_pattern_that_cannot_be_read_is_refused(tmp_path, text, cause):
    (tmp_path / "pattern").write_text(text)
    with pytest.raises(pk.InputError, match=cause):
        live_cells(tmp_path / "pattern")


def test_the_odd_generations_of_a_b0_rule_are_inverted_back(samples):
    paths = [samples / f"inputs/misread/b0-{end}.rle" for end in ("first", "last")]
    with pytest.warns(UserWarning, match="b0-last.rle: inverting"):
        first, last = projkit_ca.instance(*paths, offsets="von-neumann", steps=1).data["snapshots"]
    count = sum(np.roll(first, shift, axis) for shift in (-1, 1) for axis in (0, 1))
    assert np.array_equal(last, (count == 2) | ((count == 0) & (first == 0)))


@pytest.mark.filterwarnings("ignore:.*inverting")
@pytest.mark.parametrize(
    ("rule", "generation", "corners"),
    [
        ("B3/S023", 0, [1, 1]),
        ("23/03", 0, [1, 0]),
        ("b03s23", 5, [0, 1]),
        ("B0123478/S01234678", 0, [0, 0]),
        ("B0/S4V", 0, [0, 0]),
        ("MAPgAAAAA", 0, [1, 0]),
        ("MAPgAAAAQ==", 0, [0, 0]),
    ],
)
def test_the_rule_and_generation_decide_what_is_inverted(tmp_path, rule, generation, corners):
    paths = [tmp_path / "first", tmp_path / "last"]
    for gen, path in enumerate(paths, generation):
        path.write_text(f"#CXRLE Pos=-1,-1 Gen={gen}\nx = 1, y = 1, rule = {rule}:T3,3\no!")
    assert projkit_life.instance(*paths).data["snapshots"][:, 0, 0].tolist() == corners
