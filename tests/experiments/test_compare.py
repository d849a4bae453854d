import csv
import io
import re

import attrs
import pytest
from run_lengths import coverage, told_apart

import projkit as pk
from projkit_bgn import BGN


def outcomes(comparison):
    return [[(t.number, t.seed, t.iterations, t.answer) for t in r.trials] for r in comparison.rows]


def test_each_combination_gets_the_same_seeds_and_solve_repeats_a_trial(rule30):
    settings = {"beta": [0.3, 0.6], "eta": [0.4, 0.5]}
    found = pk.compare(rule30, [pk.RRR, pk.DouglasRachford], settings=settings, trials=3, seed=1)
    assert [row.iterator for row in found.rows] == ["rrr"] * 4 + ["dr"] * 2
    assert len({tuple(trial.seed for trial in row.trials) for row in found.rows}) == 1
    trial = found.rows[3].trials[2]
    again = pk.solve(rule30, settings={"beta": 0.6, "eta": 0.5}, seed=trial.seed)
    assert again.iterations == trial.iterations


def test_a_row_counts_failures_and_distinct_answers(latin, impossible):
    (row,) = pk.compare(latin, pk.RRR(0.5), trials=4, seed=0).to_dict()["rows"]
    assert (row["solved"], row["distinct_solutions"]) == (4, 4)
    assert row["rrr_time"] == 0.5 * row["iterations_per_solution"] == row["iterations"] / 8
    (row,) = pk.compare(impossible, trials=2, seed=0, max_iterations=50).to_dict()["rows"]
    assert (row["iterations"], row["iterations_per_solution"], row["median"]) == (100, None, None)


def test_ties_are_pointed_out(latin):
    iterators = [pk.RRR(0.5), pk.RRR(0.5), pk.RRR(0.01)]
    found = pk.compare(latin, iterators, trials=20, seed=0, plain=True, max_iterations=1e5)
    assert found.ties == [(0, 1)]
    assert "Row 1 cannot be told apart from: 2." in str(found)


@pytest.mark.slow
def test_both_levels_hold_in_resampled_real_trials(planted):
    decoder = planted(BGN(layers=(3, 8), kind="one-false"))[0]  # Some of its starts are trapped.
    (row,) = pk.compare(decoder, trials=300, seed=0, plain=True, max_iterations=5000).rows
    assert coverage(row.trials, 20, 500)[0] >= 0.93
    assert told_apart(row.trials, row.trials, 20, 1000) <= 0.07


def test_a_plain_row_allows_for_traps_that_it_missed_and_says_so(latin):
    tight, generous = (
        pk.compare(latin, seed=0, plain=True, max_iterations=budget) for budget in (500, 90_000)
    )
    assert outcomes(tight) == outcomes(generous)
    # With a tenth of the starts trapped, each solution would cost a ninth of the budget more.
    assert tight.rows[0].interval[1] < 300
    assert 10_000 < generous.rows[0].interval[1] < 20_000
    assert "Row 1: the interval reaches high to allow for trapped starts" in str(generous)
    assert "trapped" not in str(tight)


def test_a_budget_of_time_counts_at_the_pace_of_the_trial(latin):
    (row,) = pk.compare(latin, trials=3, seed=0, plain=True, time_limit=600).rows
    for trial in row.trials:
        assert trial.if_trapped == pytest.approx(600 * trial.iterations / trial.seconds, abs=1)


def test_with_restarts_a_trap_costs_a_start_and_not_the_budget(latin):
    (row,) = pk.compare(latin, seed=0, max_iterations=1e9).rows
    assert latin.patience / 9 < row.interval[1] < latin.patience / 3


def test_stored_trials_that_name_no_trap_get_it_from_the_budget(latin, tmp_path):
    path, request = tmp_path / "trials.jsonl", {"plain": True, "max_iterations": 1e6}
    first = pk.compare(latin, checkpoint=path, **request)
    text, count = re.subn(r', "if_trapped": \d+', "", path.read_text())
    path.write_text(text)
    assert count == 20
    assert pk.compare(latin, checkpoint=path, **request) == first


def test_trials_do_not_depend_on_the_workers(rule30):
    alone, shared = (pk.compare(rule30, trials=6, seed=2, jobs=jobs) for jobs in (1, 2))
    assert outcomes(alone) == outcomes(shared)


def test_a_comparison_goes_on_from_its_file_even_after_a_torn_line(rule30, tmp_path):
    path, counts = tmp_path / "trials.jsonl", []
    first = pk.compare(rule30, trials=3, checkpoint=path)
    path.write_text(path.read_text()[:-20])
    longer = pk.compare(rule30, trials=5, checkpoint=path, callback=lambda n, _: counts.append(n))
    assert counts == [3, 4, 5]
    assert outcomes(longer) == outcomes(pk.compare(rule30, trials=5, seed=first.seed))
    assert pk.compare(rule30, trials=5, checkpoint=path) == longer


@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"plain": True}, {"max_iterations": 9}, {"settings": {"eta": 1}}, {}]
)
def test_the_file_of_another_experiment_is_refused_and_kept(rule30, latin, tmp_path, change):
    path = tmp_path / "trials.jsonl"
    pk.compare(rule30, trials=1, seed=1, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(rule30 if change else latin, trials=1, checkpoint=path, **{"seed": 1} | change)
    assert path.read_bytes() == before


def test_a_name_stays_text_in_the_csv(latin):
    @attrs.frozen
    class Formula(pk.RRR):
        name = "=1+1"

    rows = list(csv.DictReader(io.StringIO(pk.compare(latin, Formula, trials=2, seed=0).to_csv())))
    assert [(row["iterator"], row["solved"]) for row in rows] == [("'=1+1", "True")] * 2


def test_a_race_stops_at_an_answer_that_its_seed_repeats(rule30):
    result = pk.race(rule30, jobs=2, seed=0, time_limit=600)
    alone = pk.solve(rule30, seed=result.seed)
    assert result.solution == alone.solution
    assert result.iterations >= alone.iterations
