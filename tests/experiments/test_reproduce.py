import pytest

import projkit as pk

pytestmark = pytest.mark.slow


def test_the_papers_seven_tables_are_registered():
    tables = pk.load_plugins().tables
    assert {"beta", "steps", "rule-x", "partitions", "decoders", "life", "alien-life"} <= set(
        tables
    )


def test_it_says_what_it_generated_and_what_it_left_out(cli):
    out = cli("reproduce steps --trials 1 --seed 0 --jobs 1").out
    assert "Generated instances" in out
    assert "Left out: Rule 30, t = 8" in out


def test_the_medians_on_the_original_life_instances_are_near_the_paper(data):
    (table,) = pk.reproduce("life", data=data, trials=9, seed=0).to_dict()["tables"]
    for row in table["rows"]:
        assert row["instance"] == "original"
        assert row["published"] / 4 < row["median"] < 4 * row["published"]


def test_a_folder_without_the_instances_is_an_error(tmp_path):
    with pytest.raises(pk.InputError, match="gol16_2: no such file"):
        pk.reproduce("life", data=tmp_path)


def test_a_table_is_a_suite_on_which_compare_repeats_its_trials():
    suite = pk.load_plugins().tables["partitions"].suite(seed=3)
    ranking = pk.compare(suite, trials=2, seed=3)
    (table,) = pk.reproduce("partitions", trials=2, seed=3).to_dict()["tables"]
    assert ranking.rows[0].instance == "1. 128 items"
    counts = [row.to_dict()["iterations"] for row in ranking.rows]
    assert counts == [row["iterations"] for row in table["rows"]]
