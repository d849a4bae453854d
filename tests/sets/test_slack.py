"""A set's slack follows its own scale."""

import numpy as np
import pytest

import projkit as pk
from projkit import sets


@pytest.mark.parametrize("scale", [1e-9, 1e-7, 1, 1e6, 1e9])
def test_at_any_scale_the_true_is_solved_and_the_false_is_not(scale):
    def solved(*makers):
        variables = pk.Variables()
        v = variables.add("v", 2, between=(0, scale))
        problem = pk.Problem(variables, [make(v) for make in makers])
        return pk.solve(problem, seed=0, max_iterations=2000).solved

    def line(target):
        return lambda v: sets.Affine(v, [1, 1], target)

    def box(low, high):
        return lambda v: sets.Box(v, low * scale, high * scale)

    assert solved(line(scale), lambda v: sets.Affine(v, [1, -2], 0))
    assert solved(line(scale), lambda v: sets.Sphere(v, scale))
    assert not solved(line(scale), line(scale + min(1, scale / 1000)))
    assert solved(box(0, 1), box(0.5, 6))
    assert not solved(box(0, 1), box(5, 6))


def test_equations_that_contradict_each_other_by_one_in_a_million_are_refused():
    with pytest.raises(pk.InputError, match="have a solution"):
        sets.Affine(pk.Variables().add("v", 2), [[1, 1], [1, 1]], [1e6, 1e6 + 1])


V = pk.Variables().add("v", 4)


@pk.constraint
def Whole(x):
    return x.round()


@pytest.mark.parametrize(
    ("constraint", "inside", "outside"),
    [
        (sets.Bilinear(V[:2], V[2:], 100), [1e4, 1, 0, 100], [1e4, 1e4, 1e4, -1e4]),
        (sets.HalfSpace(V[:2], 1, 1e7), [1e7, 0], [1e7, 1]),
        (sets.HalfSpace(V[:2], 1, 1e-8), [1e-8, 0], [1e-8, 1e-8]),
        (sets.Box(V[:1], 0, np.inf), [0], [-1e-13]),
        (sets.Sphere(V[:2], 1e7), [1e7, 0], [1e7 + 1, 0]),
        (sets.MinDistance(V[:1], V[1:2], 1e7), [1e7, 0], [1e7, 1]),
        (sets.KLargest(V[:2], 1), [1e-7, 0], [1e-7, 1e-7]),
        (sets.LowRank(V.reshape(2, 2), 1), [1e-7, 0, 0, 0], [1e-7, 0, 0, 1e-7]),
        (sets.LowRank(V.reshape(2, 2), 1), [1e7, 0, 0, 0], [1e7, 0, 0, 1]),
        (sets.FourierMagnitude(V[:2], [1e-7, 1e-7]), [1e-7, 0], [0, 0]),
        (sets.Values(V[:1], [0, 2e-13]), [2e-13], [1e-13]),
        (Whole(V[:1]), [1e5], [100000.0005]),
    ],
)
def test_what_is_plainly_false_is_no_member(constraint, inside, outside):
    assert constraint.contains(np.array([inside, outside], float)).tolist() == [True, False]


def test_the_slack_can_be_chosen():
    near, rough = np.array([[1.0001]]), pk.constraint(slack=1e-3)(lambda x: x.round())
    assert sets.Box(V[:1], slack=1e-3).contains(near) == rough(V[:1]).contains(near) == [True]
    assert sets.Box(V[:1], slack=0).contains(np.array([[1 + 1e-9]])) == [False]
    with pytest.raises(pk.InputError, match="slack must be"):
        sets.Box(V, slack=-1)


def solved(size, *makers, **options):
    variables = pk.Variables()
    v = variables.add("v", size, **options)
    problem = pk.Problem(variables, [make(v) for make in makers])
    return pk.solve(problem, seed=1, max_iterations=600, backend="numpy").solved


@pytest.mark.parametrize("unit", [1e-20, 1e-13, 1e-6, 1, 1e12])
@pytest.mark.parametrize(("corner", "is_possible"), [(0.5, True), (2, False)])
def test_a_semidefinite_matrix_is_one_in_any_units(unit, corner, is_possible):
    known = np.array([[1, corner, np.nan], [corner, 1, np.nan], [np.nan] * 3]) * unit
    options = {"known": known, "between": (-unit, unit)}
    assert solved((3, 3), sets.PositiveSemidefinite, **options) == is_possible


@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-12), (1, 1e-9), (1e12, 1), (-1e12, 100)])
def test_a_set_keeps_its_size_wherever_its_origin_lies(origin, unit):
    ends = origin, origin + 3 * unit

    def fit(count):
        one, other = np.triu_indices(count, 1)
        makers = lambda v: sets.MinDistance(v[one], v[other], unit), lambda v: sets.Box(v, *ends)
        return solved((count, 1), *makers, between=ends)

    def reaches(bound):
        makers = lambda v: sets.Box(v, *ends), lambda v: sets.HalfSpace(v, -1, -bound)
        return solved(1, *makers)

    assert fit(3)
    assert not fit(5)
    assert reaches(origin + 2 * unit)
    assert not reaches(origin + 3.5 * unit)


def test_two_half_spaces_far_from_the_origin_do_not_meet():
    below, above = lambda v: sets.HalfSpace(v, 1, 1e12), lambda v: sets.Box(v, 1e12 + 1, np.inf)
    assert not solved(1, below, above, between=(0, 2e12))


def test_cones_meet_at_their_apex():
    assert solved(2, lambda v: sets.Affine(v, [1, 1]), lambda v: sets.Affine(v, [1, -3]))


@pytest.mark.parametrize(
    ("matrix", "answer"),
    [
        ([[1e13, 0], [0, 1]], [1, 2]),
        ([[1e13, 0], [0, 1], [0, 1e-13]], [1, 2]),
        ([[1e13, 1], [1e13, 2]], [1e-13, 2]),
    ],
)
def test_equations_in_unlike_units_have_their_solution(matrix, answer):
    variables = pk.Variables()
    equations = sets.Affine(variables.add("v", 2), matrix, np.dot(matrix, answer))
    result = pk.solve(pk.Problem(variables, equations), seed=0, backend="numpy", max_iterations=99)
    assert result.solved
    assert result["v"] == pytest.approx(answer, rel=1e-5, abs=0)
