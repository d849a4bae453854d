"""Comparisons on many instances."""

import csv
import io
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import projkit as pk
from projkit._experiments.reports import profiles
from projkit._experiments.trials.cases import joined

SCHEMES = [pk.RRR(0.8), pk.Alternating()]
PLUGIN = """
import numpy as np, projkit as pk
from projkit_classic import Latin

def cases():
    kinds = {f"={order}": Latin(order=order) for order in (4, 5)}
    rng = np.random.default_rng(0)
    return {k: pk.Case(pk.Instance(v, v.generate(rng)[0]), max_iterations=300) for k, v in
    kinds.items()}

@pk.hookimpl
def projkit_suites():
    return [pk.Suite("tiny", cases, version=3, trials=2)]
"""


def square(order):
    variables = pk.Variables()
    cell = variables.add("cell", (order,) * 3)
    return pk.Problem(variables, [pk.sets.OneHot(cell, axis=axis) for axis in range(3)])


def counts(outcome):
    return [[trial.iterations for trial in row.trials] for row in outcome.rows]


def test_each_row_is_the_comparison_on_that_instance_alone():
    request = {"trials": 4, "seed": 1, "max_iterations": 500}
    outcome = pk.compare({order: square(order) for order in (6, 8)}, SCHEMES, **request)
    alone = [pk.compare(square(order), SCHEMES, **request) for order in (6, 8)]
    assert counts(outcome) == counts(alone[0]) + counts(alone[1])
    assert [(row.instance, row.size) for row in outcome.rows[::2]] == [("6", 6), ("8", 8)]
    assert all(i // 2 == j // 2 for i, j in outcome.ties)
    first, last = outcome.standings()
    assert (first["scheme"], first["ratio"], first["wins"]) == ("rrr beta=0.8", 1, 2)
    assert (last["scheme"], last["families"]) == ("alternating", [])
    assert str(outcome).splitlines()[-2].split()[:3] == ["1", "rrr", "beta=0.8"]


def test_a_generator_or_a_planting_function_gives_the_instances():
    request = {"trials": 1, "seed": 0}
    named = pk.compare(((f"n{n}", square(n)) for n in (3, 4)), **request)
    endless = pk.compare((square(3) for _ in iter(int, 1)), instances=2, **request)
    planted = pk.compare(lambda rng: square(int(rng.integers(3, 6))), instances=3, **request)
    names = [[row.instance for row in each.rows] for each in (named, endless, planted)]
    assert names == [["n3", "n4"], ["1", "2"], ["1", "2", "3"]]


def test_a_list_that_looks_like_a_suite_is_doubted(rule30):
    with pytest.warns(UserWarning, match="looks like a suite"):
        pk.compare([square(3), square(4)], trials=1)
    with pytest.raises(pk.InputError, match="name them in a dict"):
        pk.compare([rule30, rule30])


def test_a_setting_reaches_only_the_instances_that_have_it(rule30):
    request = {"trials": 1, "max_iterations": 8}
    outcome = pk.compare({"ca": rule30, "latin": square(3)}, settings={"eta": 0.3}, **request)
    assert [row.settings.get("eta") for row in outcome.rows] == [0.3, None]
    with pytest.raises(pk.InputError, match="unknown setting 'eat'"):
        pk.compare({"ca": rule30}, settings={"eat": 0.3})


def test_journals_and_workers_change_nothing(tmp_path):
    suite, path = {order: square(order) for order in (4, 5)}, tmp_path / "trials.jsonl"
    pk.compare(suite, trials=2, seed=0, checkpoint=path)
    again = pk.compare(suite, trials=3, checkpoint=path, jobs=2)
    assert counts(again) == counts(pk.compare(suite, trials=3, seed=0))
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(suite | {5: square(6)}, trials=3, checkpoint=path)


def test_ratios_and_growth_follow_their_definitions():
    costs = np.array([[2, 8, np.inf], [9, 3, 3], [np.inf] * 3])
    assert profiles.ratios(costs)[:2].tolist() == [[1, 4, np.inf], [3, 1, 1]]
    sizes, once = np.array([2.0, 3, 5, 8]), np.ones(4)
    assert profiles.growth(sizes, 7 * 1.5**sizes, once) == pytest.approx((True, 1.5, 7))
    assert profiles.growth(sizes, 14 * sizes**2, 2 * once) == pytest.approx((False, 2, 7))
    assert profiles.growth(sizes, once, np.array([1, 0, 0, 0])) is None


def test_a_profile_ends_at_the_share_of_instances_solved(impossible):
    outcome = pk.compare({"a": square(4), "b": impossible}, trials=2, seed=0, max_iterations=300)
    axes = Figure().subplots()
    pk.plots.profile(axes, outcome)
    assert set(axes.lines[0].get_ydata()) == {0.5}


@pytest.mark.parametrize("settings", [{}, {"beta": [0.3, 0.9]}])
def test_a_comparisons_legends_lie_outside_its_axes(settings):
    request = {"settings": settings, "trials": 2, "seed": 0, "max_iterations": 300}
    outcome = pk.compare(square(4), [pk.RRR, pk.RAAR], **request)
    figure = Figure((10, 4.5), layout="constrained")
    pk.plots.comparison(figure, outcome)
    figure.draw_without_rendering()
    for box in (axes.get_legend().get_window_extent() for axes in figure.axes):
        assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
        assert figure.bbox.count_contains(box.corners()) == 4


def test_instances_with_no_family_are_drawn_apart_from_the_families():
    cases = {3: square(3), 4: square(4), 5: pk.Case(square(5), family="large")}
    figure = Figure()
    pk.plots.comparison(figure, pk.compare(cases, trials=1, seed=0, max_iterations=3000))
    assert figure.axes[-1].lines[0].get_xdata().tolist() == [3, 4]


def test_a_plugins_suite_runs_from_the_command_line(cli, install, tmp_path):
    install("tiny", PLUGIN)
    run = cli("suite tiny --iterator rrr,dr --jobs 1 --seed 0 --json --csv t.csv --plot p.png")
    assert (run.json["suite"], run.json["version"], len(run.json["ranking"])) == ("tiny", 3, 2)
    keys = "instance", "family", "method", "engine", "trials"
    assert [run.json["rows"][0][key] for key in keys] == [
        "=4",
        "latin",
        "projections",
        "compiled",
        2,
    ]
    assert next(csv.DictReader(io.StringIO((tmp_path / "t.csv").read_text())))["instance"] == "'=4"
    assert (tmp_path / "p.png").stat().st_size
    assert "Did you mean 'tiny'" in cli("suite tinny").err


def test_each_file_can_be_an_instance(cli):
    for order in 4, 5:
        cli(f"generate latin --order {order} --seed 1 --out {order}.txt")
    run = cli("compare latin 4.txt 5.txt --each --trials 2 --json")
    assert [row["instance"] for row in json.loads(run.out)["rows"]] == ["4.txt", "5.txt"]


def test_a_method_runs_on_the_instances_that_it_suits(rule30):
    suite, request = {"ca": rule30, "latin": square(3)}, {"trials": 2, "seed": 0}
    outcome = pk.compare(suite, method=["projections", "exhaust"], **request)
    assert ([row.solved for row in outcome.rows], outcome.unit) == ([2, 2, 2, 0], "seconds")
    assert ("not run" in str(outcome), outcome.interrupted) == (True, False)
    with pytest.raises(pk.InputError, match="does not apply"):
        pk.compare({"latin": square(3)}, method="exhaust")


def test_a_suites_version_stands_only_for_its_own_budgets(impossible):
    suite = pk.Suite("mine", lambda: {"one": pk.Case(impossible, max_iterations=20)}, trials=1)
    timed, longer = pk.compare(suite, time_limit=5), pk.compare(suite, max_iterations=30)
    assert (counts(timed), timed.version) == (counts(pk.compare(suite)), 1)
    assert (longer.suite, longer.version) == ("mine", None)
    assert "other budgets" in str(longer)


def test_a_suite_says_how_it_is_run_even_when_joined_to_another():
    def cases():
        return {"five": pk.Case(square(5), max_iterations=2000)}

    exact, usual = pk.Suite("a", cases, plain=True, backend="numpy"), pk.Suite("b", cases)
    asked = pk.compare(usual, seed=0, plain=True, backend="numpy")
    both = pk.compare(joined([exact, usual]), seed=0)
    assert counts(both) == counts(asked) + counts(pk.compare(usual, seed=0))
    assert counts(both)[0] != counts(both)[1]
    assert [row.engine for row in both.rows] == ["numpy", "compiled"]
    assert [pk.compare(exact, backend=b).version for b in ("auto", "float64")] == [1, None]


def test_stored_trials_are_not_reused_once_another_instance_is_plain(tmp_path):
    def run(*plain):
        cases = {n: pk.Case(square(n), max_iterations=50, plain=n in plain) for n in (4, 5)}
        return pk.compare(cases, trials=1, checkpoint=tmp_path / "trials.jsonl")

    assert run(4) == run(4)
    for others in (5,), (4, 5):
        with pytest.raises(pk.InputError, match="different mode"):
            run(*others)
