import pandas as pd
import pytest

import projkit as pk
import projkit_bgn


def test_a_label_may_begin_like_a_comment(samples):
    with pytest.warns(UserWarning, match="'#B2' as a label"):
        data = projkit_bgn.instance(samples / "inputs/misread/hash-label.csv", layers="2,4").data
    assert data["items"].tolist() == [[1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 1, 1], [1, 0, 1, 0]]
    assert data["names"].tolist() == ["a", "b", "c", "d"]


def test_a_row_of_typos_is_no_caption(cli):
    run = cli("solve bgn @misread/typo-row-dropped.txt --layers 2,8")
    assert run.code == 2
    assert "line 3, column 1 holds 'l'" in run.err


def test_an_index_can_be_dropped(tmp_path):
    (path := tmp_path / "items").write_text("0,1,1,0\n1,0,0,1\n")
    with pytest.raises(pk.InputError, match="--first-column labels"):
        projkit_bgn.instance(path, layers="1,3")
    for source in path, [[7, 1, 1, 0], [9, 0, 0, 1]]:
        data = projkit_bgn.instance(source, layers="1,3", first_column="labels").data
        assert data["items"].tolist() == [[1, 1, 0], [0, 0, 1]]


def test_a_frame_of_bits_may_have_labels_and_gaps_but_no_typo():
    frame = pd.DataFrame({"who": [*"xyz"], "a": pd.array([1, None, 0]), "b": [True, False, True]})
    data = projkit_bgn.instance(frame, layers="2,2", first_column="labels").data
    assert data["items"].tolist() == [[1, 1], [-1, 0], [0, 1]]
    with pytest.raises(pk.InputError, match="holds 2"):
        projkit_bgn.instance(pd.DataFrame({"a": [0, 1, 2], "b": [1, 1, 0]}), layers="2,2")


def test_the_columns_of_several_files_are_matched_by_name(tmp_path):
    for name, text in {"one": "a,b\n0,1", "two": "b,a\n0,1", "odd": "a,c\n0,1"}.items():
        (tmp_path / name).write_text(text)
    data = projkit_bgn.instance(tmp_path / "one", tmp_path / "two", layers="1,2").data
    assert data["items"].tolist() == [[0, 1], [1, 0]]
    with pytest.raises(pk.InputError, match="were expected"):
        projkit_bgn.instance(tmp_path / "one", tmp_path / "odd", layers="1,2")
