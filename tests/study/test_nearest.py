"""The nearest feasible point."""

import numpy as np
import pytest
from scipy.optimize import nnls

import projkit as pk
from projkit import sets

TRIDIAGONAL = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)


def in_the_plane(constraints, **named):
    variables = pk.Variables()
    return pk.Problem(variables, constraints(variables.add("p", 2)), **named)


def correlations(kind):
    variables, diagonal = pk.Variables(), np.eye(4, dtype=bool)
    if kind == "known":
        m = variables.add("m", (4, 4), known=np.where(diagonal, 1, np.nan))
        return pk.Problem(variables, sets.PositiveSemidefinite(m))
    m = variables.add("m", (4, 4))
    return pk.Problem(variables, [sets.PositiveSemidefinite(m), sets.Box(m[diagonal], 1, 1)])


@pytest.mark.parametrize("kind", ["known", "constraint"])
def test_the_nearest_correlation_matrix(kind):
    result = pk.nearest(correlations(kind), {"m": TRIDIAGONAL})
    upper = [-0.8084, 0.1916, 0.1068, -0.6562, 0.1916, -0.8084]
    assert result.solved
    np.testing.assert_allclose(result["m"][np.triu_indices(4, 1)], upper, atol=5e-5)
    assert result.score == pytest.approx(2.133729, abs=5e-7)
    assert result.caveats == ()


def test_dykstra_finds_the_same_matrix_from_plain_functions():
    pair = [pk.projection(sets.PositiveSemidefinite, (4, 4)), lambda m: np.where(np.eye(4), 1, m)]
    found = pk.convergence(pair, pk.Dykstra, start=TRIDIAGONAL).last["dykstra"].x
    assert np.linalg.norm(found - TRIDIAGONAL) == pytest.approx(2.133729, abs=5e-7)


@pytest.mark.parametrize("boxes", [0, 1, 7])
@pytest.mark.parametrize("scale", [0.01, 1, 100])
def test_inactive_constraints_and_scales_do_not_move_the_point(boxes, scale):
    box = lambda p: sets.Box(pk.Port(p[:1], scale), -9, 9)  # noqa: E731
    problem = in_the_plane(lambda p: [sets.HalfSpace(p, [1, 1], 1), *map(box, [p] * boxes)])
    np.testing.assert_allclose(pk.nearest(problem, {"p": [2, 2]})["p"], [0.5, 0.5], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_on_a_polyhedron_the_conditions_of_optimality_hold(seed):
    rng, variables = np.random.default_rng(seed), pk.Variables()
    x, rows, constraints = variables.add("x", 8), np.zeros((14, 8)), []
    bounds, point = rng.random(14), 10.0 ** (seed % 4) * rng.normal(size=8)
    for row, bound in zip(rows, bounds, strict=True):
        used = rng.choice(8, rng.integers(1, 6), replace=False)
        row[used] = rng.normal(size=used.size)
        constraints.append(sets.HalfSpace(pk.Port(x[used], rng.uniform(0.1, 9)), row[used], bound))
    result = pk.nearest(pk.Problem(variables, constraints), point)
    slack = bounds - rows @ result["x"]
    assert result.solved
    assert slack.min() > -1e-8
    # The way back to the point is a positive sum of the normals of the faces that are touched.
    normals = np.vstack([rows[slack < 1e-7], np.zeros(8)])
    assert nnls(normals.T, point - result["x"])[1] < 1e-7 * np.linalg.norm(point)


@pytest.mark.parametrize("height", [2, 1e3, 1e6])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_the_corner_of_a_lens_is_found_from_afar_in_any_unit(height, unit):
    lens = in_the_plane(lambda p: [sets.Ball(p, 5 * unit, [c * unit, 0]) for c in (-4.8, 4.8)])
    result = pk.nearest(lens, [0.1 * unit, height * unit])
    assert result.solved
    np.testing.assert_allclose(result["p"] / unit, [0, 1.4], atol=1e-7)


def test_a_variable_left_out_is_free_and_one_with_no_constraint_stays():
    variables = pk.Variables()
    x, t = variables.add("x", 1), variables.add("t", 1)
    variables.add("spare", 1)
    constraints = [sets.HalfSpace(np.concatenate([x, t]), [1, -1], 0), sets.Box(t, 0, 3)]
    result = pk.nearest(pk.Problem(variables, constraints), {"x": [5], "spare": [9]})
    np.testing.assert_allclose([*result.values.values()], [[3], [3], [9]], atol=1e-9)
    assert result.score == pytest.approx(2)


def test_a_variables_own_projection_need_not_heed_its_weights():
    variables = pk.Variables()
    p = variables.add("p", 2, project=lambda p, weights: p / max(1, np.linalg.norm(p)))
    result = pk.nearest(pk.Problem(variables, sets.Box(p[:1], -9, 9)), [3, 4])
    np.testing.assert_allclose(result["p"], [0.6, 0.8], atol=1e-9)


def test_two_sets_of_complex_arrays():
    disc, upper = (lambda z: z / np.maximum(1, abs(z))), (lambda z: z.real + 1j * z.imag.clip(0.6))
    is_near = lambda found: np.allclose(found["a"], found["b"])  # noqa: E731
    result = pk.nearest(pk.TwoSets(disc, upper, lambda rng: np.zeros(2, complex), is_near), [5, 3j])
    assert result.solved
    np.testing.assert_allclose(result["b"], [0.8 + 0.6j, 1j], atol=1e-9)


def test_a_feasible_point_is_its_own_nearest():
    result = pk.nearest(in_the_plane(lambda p: [sets.Ball(p), sets.Box(p)]), [0, 0])
    assert (result.solved, result.iterations, result.score) == (True, 1, 0)


def test_sets_that_do_not_meet_are_soon_given_up():
    result = pk.nearest(in_the_plane(lambda p: [sets.Ball(p), sets.Ball(p, 1, [3, 4])]), [2, 0])
    assert not result.solved
    assert result.iterations < 5000
    assert "seem not to meet" in result.summary()


def test_nothing_is_solved_unless_it_has_settled_and_is_verified():
    short = pk.nearest(in_the_plane(sets.Ball), [3, 4], max_iterations=2)
    refused = pk.nearest(in_the_plane(sets.Ball, verify=lambda found: False), [3, 4])
    assert (short.solved, refused.solved) == (False, False)
    assert "did not settle" in short.summary()
    assert "verifier refused" in refused.summary()


def test_on_other_sets_no_point_is_solved_but_the_nearest():
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(60):
        one, other = rng.normal(size=(2, 8, 2))
        shared, point = np.vstack([one[:2], other[:2]]), rng.normal(size=2)
        rows = np.vstack([one, other[:2]]), np.vstack([other, one[:2]])
        problem = in_the_plane(lambda p, rows=rows: [sets.Tuples(p, each) for each in rows])
        result = pk.nearest(problem, point, max_iterations=2000)
        least = np.linalg.norm(shared - point, axis=1).min()
        assert not result.solved or result.score == pytest.approx(least)
        statuses.add(result.status)
    assert statuses == {"solved", "unsolved"}


def agree(found):
    return np.allclose(found["a"], found["b"], atol=1e-6)


def test_a_proximal_step_is_not_taken_for_a_projection():
    import pyproximal

    def nearest(first):
        return pk.nearest(
            pk.TwoSets(first, pyproximal.Box(-9, 9), lambda _: [0, 1.0], agree), [3, 4]
        )

    assert nearest(pyproximal.EuclideanBall(np.zeros(2), 1.0))["a"] == pytest.approx([0.6, 0.8])
    with pytest.raises(pk.InputError, match="project_a is no projection"):
        nearest(pyproximal.Euclidean(1.0))
    assert not nearest(lambda x: pyproximal.Euclidean(1.0).prox(x, 1.0)).solved


def test_any_object_with_a_prox_stands_for_it():
    class Clip:
        def prox(self, x, step):
            return np.clip(x, 0, 1)

    assert next(pk.iterate([Clip(), np.positive], start=[3, -4])).a.tolist() == [1, 0]
    assert pk.solve(pk.TwoSets(Clip(), np.positive, lambda rng: rng.random(2), agree)).solved


@pytest.mark.parametrize(
    ("problem", "point", "message"),
    [
        (in_the_plane(sets.Ball), {"q": [1, 2]}, "variable in the point"),
        (in_the_plane(sets.Ball), [1, 2, 3], "the point gives 'p' the shape"),
        (in_the_plane(sets.Ball), [1, np.inf], "infinite"),
        ([np.abs, np.abs], [1, 2], "iterate Dykstra"),
        (pk.TwoSets(np.abs, np.abs, lambda rng: np.ones(2), bool), [1], "shape"),
    ],
)
def test_a_bad_request_is_refused(problem, point, message):
    with pytest.raises(pk.InputError, match=message):
        pk.nearest(problem, point)
