import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import subspace_angles

from projkit_classic._suites.convex import CONVEX, FAMILIES, generators, models

INSTANCES = [(name, size) for name, (*_, sizes) in FAMILIES.items() for size in sizes]


def instance(name, size, draw=0):
    generate, model, _ = FAMILIES[name]
    data, planted = generate(size, np.random.default_rng([draw, size]))
    return model(data), planted


@pytest.mark.parametrize(("name", "size"), INSTANCES)
def test_the_planted_point_is_in_both_sets_and_a_start_only_in_b(name, size):
    problem, planted = instance(name, size)
    start = problem.start(np.random.default_rng(0))
    assert problem.verify({"b": planted})
    assert problem.project_a(planted) == pytest.approx(planted)
    assert problem.project_b(planted) == pytest.approx(planted)
    assert problem.project_b(start) == pytest.approx(start)
    assert not problem.verify({"b": start})
    assert not problem.verify({"b": problem.project_a(start)})
    assert not instance(name, size, draw=1)[0].verify({"b": planted})


def test_the_least_angle_of_the_subspaces_is_as_stated():
    data, _ = generators.subspaces(6, np.random.default_rng(0))
    assert subspace_angles(data["first"].T, data["second"].T).min() == pytest.approx(1 / 6)


@given(seed=st.integers(0, 2**32 - 1), spread=st.sampled_from([0, 1, 10, 1e4]))
def test_no_point_of_an_ellipsoid_lies_beyond_the_projection(seed, spread):
    rng = np.random.default_rng(seed)
    data, _ = generators.ellipsoids(6, rng)
    x = data["centres"] + rng.normal(0, spread, (6, 10))
    nearest = models.ellipsoids(data).project_a(x)
    for axes, lengths, centre, p, away in zip(*data.values(), nearest, x - nearest, strict=True):
        assert np.linalg.norm(axes @ (p - centre) / lengths) <= 1 + 1e-9
        furthest = np.linalg.norm(lengths * (axes @ away))
        assert away @ (p - centre) == pytest.approx(furthest, rel=1e-8, abs=1e-10)


def test_the_instances_for_tuning_are_others():
    cases, others = CONVEX.cases(), CONVEX.tuning_cases()
    for name, case in cases.items():
        one, other = (c.problem.start(np.random.default_rng(0)) for c in (case, others[name]))
        assert not np.allclose(case.problem.project_a(one), others[name].problem.project_a(other))


@pytest.mark.slow
def test_the_suite_runs_from_the_command_line(cli):
    run = cli("suite convex --iterator crm,anderson --trials 1 --seed 0 --json")
    assert run.code == 0
    rows = run.json["rows"]
    assert [row["solved"] for row in rows] == [1] * 2 * len(INSTANCES)
    assert any(row["iterations"] % 2 for row in rows)  # The other backends count in fours.
