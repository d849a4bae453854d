"""The methods other than the projections, on automata."""

import json

import numpy as np
import psutil
import pytest

import projkit as pk
import projkit_ca
import projkit_life
from projkit_life import Life


@pytest.mark.parametrize("method", ["anneal", "exhaust", "sat"])
@pytest.mark.parametrize("line", ["ca @rule30-gaps.txt", "life @torus-gen0.rle @torus-gen3.rle"])
def test_each_method_solves_each_problem(cli, method, line):
    steps = " --steps 3" * line.startswith("life")
    run = cli(f"solve {line}{steps} --method {method} --seed 0 --json")
    assert (run.code, run.json["method"], run.json["best"]) == (0, method, None)
    assert run.json["solution"].get("rule", "30") == "30"
    assert run.json["solution"].get("upper", ["111", "101", "111"]) == ["111", "101", "111"]


@pytest.mark.parametrize("method", ["exhaust", "sat"])
def test_a_complete_method_lists_the_rules_or_proves_that_none_fits(cli, method):
    options = f"--align center --method {method} --json"
    run = cli(f"solve ca @several-rules-fit.txt --steps 2 --solutions 9 {options}")
    assert sorted(each["rule"] for each in run.json["solutions"]) == ["170", "85"]
    run = cli(f"solve ca @no-rule-fits.txt --steps 3 {options}")
    assert (run.code, run.json["status"]) == (1, "infeasible")
    assert "Searched: tables of 3 inputs" in run.json["notes"][-1]


def test_a_known_rule_has_no_variables_in_the_formula():
    last = Life(size=20, steps=8, density=0.45).generate(np.random.default_rng(0))[0]["snapshots"][
        1
    ]
    instance, before = (
        projkit_life.instance(last, rule="life", steps=1),
        psutil.Process().children(),
    )
    assert "p cnf 801 " in instance.kind.export(instance.data)
    assert pk.solve(instance, method="sat").solved
    assert set(psutil.Process().children()) <= set(before)


def test_the_sat_solver_resumes_exactly(planted, tmp_path):
    instance, _ = planted(projkit_ca.CA(inputs=6, steps=2, size=200, align="left"))
    whole = pk.solve(instance, method="sat")
    assert not pk.solve(instance, method="sat", max_iterations=1, checkpoint=tmp_path / "c").solved
    resumed = pk.resume(tmp_path / "c")
    assert (resumed.evaluations, resumed.solution) == (whole.evaluations, whole.solution)


@pytest.mark.parametrize(
    ("problem", "shape"), [("ca", "--steps 3"), ("life", "--steps 2"), ("bgn", "--layers 3,6")]
)
def test_a_search_starts_from_a_stored_solution_or_best(cli, tmp_path, problem, shape):
    cli(f"generate {problem} {shape} --seed 1 --out data.txt")
    solve = f"solve {problem} data.txt {shape} --seed 1"
    cli(f"{solve} --out answer.json")
    assert cli(f"{solve} --start answer.json --json").json["iterations"] <= 16
    short = cli(f"{solve} --max-iterations 1 --json")
    assert (short.code, short.json["solution"]) == (1, None)
    assert "not a solution" in cli(f"{solve} --max-iterations 1").out
    (tmp_path / "short.json").write_text(short.out)
    assert cli(f"{solve} --start short.json").code == 0


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ([], "not a stored solution"),
        ({"problem": "life", "solution": {}}, "is for the problem 'life'"),
        ({"solution": None, "best": None}, "neither a solution nor a best"),
        ({"solution": {"table": "0110"}}, "shape (4,), not (8,)"),
        ({"solution": {"table": 7}}, "cannot start this search"),
        ({"solution": {"colour": [1]}}, "none of the variables"),
    ],
)
def test_a_bad_start_is_refused(cli, tmp_path, document, cause):
    (tmp_path / "start.json").write_text(json.dumps(document))
    run = cli("solve ca @rule30.txt --steps 3 --start start.json")
    assert run.code == 2
    assert cause in run.err
