"""The backend that looks at every step."""

import numpy as np
import pytest

import projkit as pk


def lines(angle):
    """Two lines through 0. From (1, 0), step n of alternating projections ends at cos²ⁿ⁻¹ θ."""
    a, b = np.array([1.0, 0]), np.array([np.cos(angle), np.sin(angle)])
    return pk.TwoSets(
        lambda x: (x @ a) * a,
        lambda x: (x @ b) * b,
        lambda rng: a,
        lambda found: np.linalg.norm(found["b"]) < 1e-3,
        tolerance=None,
    )


@pytest.mark.parametrize("angle", [0.1, 0.3, 0.5, 1.2])
@pytest.mark.parametrize("plain", [True, False])
def test_a_search_ends_at_the_first_step_that_is_an_answer(angle, plain):
    first = np.ceil((np.log(1e-3) / np.log(np.cos(angle)) + 1) / 2)
    result = pk.solve(
        lines(angle), pk.Alternating, plain=plain, polish=False, backend="stepwise", seed=0
    )
    assert (result.solved, result.iterations, result.projections) == (True, first, 2 * first)


def test_a_comparison_has_exact_counts_for_two_sets_and_for_many():
    class Cyclic(pk.ManySetsIterator):
        name = "cyclic"

        def step(self, x, projections, state, age):
            x = projections[1](projections[0](x))
            return x, x, state

    schemes = [pk.Alternating, Cyclic]
    rows = pk.compare(lines(0.5), schemes, trials=2, plain=True, backend="stepwise", jobs=1).rows
    assert [trial.iterations for row in rows for trial in row.trials] == [27] * 4


@pytest.mark.parametrize("settings", [{}, {"adapt": 0.1}])
def test_looking_does_not_change_the_run(settings):
    variables = pk.Variables()
    cell = variables.add("cell", (7, 7, 7))
    latin = pk.Problem(variables, [pk.sets.OneHot(cell, axis=axis) for axis in range(3)])
    request = {"settings": settings, "plain": True, "seed": 0, "max_iterations": 12}
    seen, unseen = (pk.solve(latin, backend=each, **request) for each in ("stepwise", "numpy"))
    assert not seen.solved
    np.testing.assert_array_equal(seen["cell"], unseen["cell"])


def test_an_error_that_does_not_recur_is_not_taken_for_a_write_to_the_input():
    errors = [ValueError("once")]

    def project(x):
        if errors:
            raise errors.pop()
        return x

    with pytest.raises(ValueError, match="once"):
        next(pk.iterate([project, abs], start=[1.0]))
