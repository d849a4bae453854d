"""Deterministic runs, and heat maps of two settings."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import projkit as pk

ALONG = np.array([0.8, 0.6])
GRID = {"beta": [0.9, 0.01, 0.5], "mu": [0.0, 0.3]}


def lines(start=lambda _: np.array([1.0, 2.0])):
    def verify(found):
        return bool(np.linalg.norm(found["a"]) < 1e-6)

    return pk.TwoSets(lambda x: x * [1, 0], lambda x: ALONG * (ALONG @ x), start, verify)


def run(problem, iterators=pk.RRR, trials=3, **settings):
    request = {"plain": True, "backend": "stepwise", "max_iterations": 500, "seed": 0}
    return pk.compare(problem, iterators, settings=settings, trials=trials, **request)


@pytest.mark.parametrize("trials", [1, 5])
def test_a_deterministic_run_has_no_interval(trials):
    outcome = run(lines(), trials=trials, beta=[0.5, 0.6, 0.5, 0.01])
    first, *_, failed = outcome.rows
    assert first.interval == (first.trials[0].iterations,) * 2
    assert failed.interval == (500, np.inf)
    assert first.to_dict()["interval"] is None
    assert outcome.ties == [(0, 2)]
    assert "Rows 1, 2, 3, 4: the start is fixed" in str(outcome)
    assert "trapped" not in str(outcome)


def test_random_runs_that_happen_to_agree_keep_their_interval():
    (row,) = run(lines(lambda rng: rng.random(2)), beta=0.01).rows
    assert {trial.iterations for trial in row.trials} == {500}
    assert not row.deterministic


@pytest.mark.filterwarnings("ignore:warm_start gives every value")
@pytest.mark.parametrize(("given", "expected"), [([0.9, 0.2], True), ([0.9, np.nan], False)])
def test_a_warm_start_with_every_value_is_deterministic(given, expected):
    variables = pk.Variables()
    x = variables.add("x", (2,))
    start = {"x": np.array(given)}
    problem = pk.Problem(variables, [pk.sets.OneHot(x)], warm_start=lambda *_: start)
    assert run(problem, trials=1).rows[0].deterministic is expected


def test_a_heat_map_has_each_rows_work_at_its_settings():
    outcome, axes = run(lines(), pk.Momentum, **GRID), Figure().subplots()
    pk.plots.sweep(axes, outcome)
    table = axes.images[0].get_array()
    across, up = (
        [float(t.get_text()) for t in a.get_ticklabels()] for a in (axes.xaxis, axes.yaxis)
    )
    assert (across, up, axes.get_ylabel()) == ([0.01, 0.5, 0.9], [0, 0.3], "mu")
    for row in outcome.rows:
        place = up.index(row.settings["mu"]), across.index(row.settings["beta"])
        assert (table[place] or None) == row.iterations_per_solution
    assert table.mask.sum() == 2
    assert sum(text.get_text().startswith("0/") for text in axes.texts) == 2
    assert axes.get_title("right") == "outlined: the least; k/n: trials solved"


@pytest.mark.parametrize("betas", [[0.5, 0.9], [0.001, 0.002]])
def test_the_picture_of_two_settings_is_a_heat_map(betas, tmp_path):
    with pk.plots.saving(tmp_path / "map.png") as figure:
        pk.plots.comparison(figure, run(lines(), pk.Momentum, **GRID | {"beta": betas}))
        assert figure.axes[0].images[0].get_array().shape == (2, 2)


def test_a_sweep_needs_two_settings():
    with pytest.raises(pk.InputError, match="each of two settings"):
        pk.plots.sweep(Figure().subplots(), run(lines(), beta=[0.5, 0.9]))
