"""Each scheme against its formula, and against RRR where it must be that."""

import ast
from pathlib import Path

import numpy as np
import pytest

import projkit as pk
from projkit import _schemes


def onto_line(direction):
    unit = np.array(direction) / np.linalg.norm(direction)
    return lambda x: unit * (unit @ x)


A, B, C = onto_line([1, 0, 0]), onto_line([1, 0.3, 0]), onto_line([1, 1, 1])
X = np.array([0.3, -1.0, 0.0])


def iterate(iterator, steps):
    x, state = X, iterator.init(X)
    for age in range(steps):
        (x, _, _), state = iterator.step(x, A, B, state, age)
    return x


@pytest.mark.parametrize("backend", ["numpy", "float64"])
@pytest.mark.parametrize(
    "same",
    [pk.Momentum(0.4, mu=0), pk.Anderson(0.4, memory=0), pk.Scheduled(0.4, initial=0.4)],
    ids=lambda each: each.name,
)
def test_with_its_addition_turned_off_each_is_rrr(impossible, same, backend):
    request = {"seed": 2, "max_iterations": 12, "plain": True, "backend": backend}
    rrr = pk.solve(impossible, pk.RRR(0.4), **request)
    assert pk.solve(impossible, same, **request)["bits"] == pytest.approx(rrr["bits"], abs=1e-9)


def test_momentum_adds_a_share_of_the_last_move():
    first = pk.RRR(0.4).step(X, A, B).x
    expected = pk.RRR(0.4).step(first, A, B).x + 0.3 * (first - X)
    assert iterate(pk.Momentum(0.4, mu=0.3), 2) == pytest.approx(expected)


def test_anderson_solves_a_linear_problem_in_as_many_steps_as_it_has_dimensions():
    assert iterate(pk.Anderson(memory=2, ridge=1e-12), 3) == pytest.approx(0, abs=1e-6)
    assert np.linalg.norm(iterate(pk.Anderson(memory=0), 3)) > 0.9


def test_the_schedule_goes_half_way_in_a_half_life():
    steps = pk.Scheduled(0.2, initial=1, half_life=50).coefficients(np.array([0, 50, 10**6])).second
    assert steps == pytest.approx([1, 0.6, 0.2])


def test_cyclic_dr_is_douglas_rachford_on_each_pair_in_turn():
    x = X
    for pair in (A, B), (B, C), (C, A):
        x = pk.DouglasRachford().step(x, *pair).x
    assert pk.CyclicDouglasRachford().step(X, [A, B, C], None, 0)[0] == pytest.approx(x)


def test_cyclic_dr_meets_overlapping_constraints_and_known_values():
    variables = pk.Variables()
    v = variables.add("v", 6, known=[2, *[np.nan] * 5])
    rising = pk.sets.HalfSpace(np.stack([v[:-1], v[1:]], axis=1), [1, -1], -1)
    result = pk.solve(pk.Problem(variables, rising), pk.CyclicDouglasRachford, seed=0)
    assert (result.solved, result["v"][0]) == (True, 2)
    assert np.diff(result["v"]).min() > 0.999


@pytest.mark.parametrize(
    "iterator", [pk.Momentum, pk.Anderson, pk.Scheduled, pk.CyclicDouglasRachford]
)
def test_each_runs_on_two_sets_of_complex_matrices(iterator):
    def verify(estimates):
        return np.allclose(estimates["a"], estimates["b"], atol=1e-3)

    problem = pk.TwoSets(
        lambda x: (x + x.conj().T) / 2,
        lambda x: x - np.eye(3) * (np.trace(x) - 1) / 3,
        lambda rng: rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3)),
        verify,
    )
    assert pk.solve(problem, iterator, seed=0, max_iterations=1000).solved


def test_the_schemes_use_only_what_is_public():
    folder = Path(_schemes.__file__).parent
    framework = {folder / name for name in ("iterator.py", "combined.py", "decay.py")}
    schemes = set(folder.glob("*.py")) - framework
    own = {f"projkit._schemes.{path.stem}" for path in schemes}
    for path in schemes:
        for node in ast.walk(ast.parse(path.read_text())):
            module = getattr(node, "module", "")
            if module.startswith("projkit") and module not in own:
                assert {each.name for each in node.names} <= set(pk.__all__)
