"""Parts of a problem that have no kernel, and variables' own projections, inside the loop."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import projkit as pk
from projkit._engine.compiled.setup import tiling

from .wirings import assert_follows_numpy, tangle

SCHEMES = [pk.RRR(0.4), pk.SwappedRRR(0.4), pk.Momentum(), pk.Anderson()]


@attrs.frozen(eq=False)
class Bare(pk.sets.HalfSpace):
    def kernel(self):
        return None


@given(st.integers(0, 10**6), st.sampled_from(SCHEMES), st.sampled_from([8, 2**15]))
def test_constraints_with_no_kernel_follow_numpy(monkeypatch, seed, iterator, band_rows):
    monkeypatch.setattr(tiling, "BAND_ROWS", band_rows)
    problem = tangle(seed)
    bare = [Bare(each.x, -each.normal, 0.3) for each in problem.constraints]
    mixed = attrs.evolve(problem, constraints=[bare[0], *problem.constraints, *bare[1:]])
    assert_follows_numpy(mixed, iterator, tolerance=1e-6, adapt=0.05)


def centred(average, weights):
    """Each row adds up to 0."""
    give = 1 / weights
    return average - give * (average.sum(axis=1) / give.sum(axis=1)).reshape(-1, 1)


def with_projection(project, compile):
    variables = pk.Variables()
    variables.add("before", 3)
    known = np.where(np.arange(35) == 8, 0.25, np.nan).reshape(5, 7)
    v = variables.add("v", (5, 7), known=known, project=project, compile=compile)
    sets = pk.sets.Sphere(pk.Port(v, 2)), pk.sets.Box(v.T[:3], -0.1, 0.3)
    return pk.Problem(variables, sets, decode=dict, verify=lambda answer: False)


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize("iterator", SCHEMES[:3], ids=lambda each: each.name)
def test_projected_averages_follow_numpy(iterator, compile):
    problem = with_projection(centred, compile)
    assert_follows_numpy(problem, iterator, adapt=0.05)
    result = pk.solve(problem, iterator, max_iterations=4)
    assert result.engine == ("compiled" if compile else "mixed")
    assert ("the projection of 'v'" in " ".join(result.notes)) != compile


def out_of_range(average, weights):
    average[9, 9] = 1
    return average


def test_a_compiled_projection_that_fails_is_named():
    with pytest.raises(pk.ProjectionError, match="the projection of 'v' failed"):
        pk.solve(with_projection(out_of_range, True), max_iterations=10)


@pytest.mark.parametrize("iterator", SCHEMES[1:], ids=lambda each: each.name)
@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        (lambda x: {}["oops"], KeyError, "oops"),
        (lambda x: x * np.nan, pk.ProjectionError, "Faulty returned NaN"),
        (lambda x: x[0], pk.ProjectionError, "Faulty returned shape"),
        (lambda x: x.sort(), pk.ProjectionError, "Faulty wrote to its input"),
    ],
)
def test_a_fault_in_python_comes_out_of_the_loop(latin, iterator, fault, error, words):
    class Faulty(Bare):
        def project(self, x, weights):
            return fault(x)

    extra = Faulty(latin.variables["cell"][0], 1)
    with pytest.raises(error, match=words):
        pk.solve(attrs.evolve(latin, constraints=[*latin.constraints, extra]), iterator)


def test_the_result_names_its_engine_and_what_slows_it(latin):
    extra = Bare(latin.variables["cell"][0], 1, 5)
    mixed = pk.solve(attrs.evolve(latin, constraints=[*latin.constraints, extra]), seed=0)
    assert (mixed.solved, mixed.to_dict()["engine"]) == (True, "mixed")
    assert "the constraint Bare, which has no kernel" in mixed.notes[0]
    for backend, engine in ("auto", "compiled"), ("numpy", "numpy"):
        result = pk.solve(latin, seed=0, backend=backend)
        assert (result.engine, result.notes) == (engine, ())
