"""A constant has a clear meaning, even when the instances are as many as the slots."""

import numpy as np
import pytest

import projkit as pk
from projkit import sets

pytestmark = pytest.mark.filterwarnings("error")
BY_SLOT, BY_INSTANCE = [[1, 2, 3]] * 3, [[1] * 3, [2] * 3, [3] * 3]


@pk.constraint
def Equal(x, weights, to):
    return 0 * x + to


def answer(make, shape=(3, 3)):
    variables = pk.Variables()
    problem = pk.Problem(variables, make(variables.add("x", shape)))
    return pk.solve(problem, seed=0, backend="numpy")["x"].round(3).tolist()


def test_a_vector_that_fits_both_readings_is_refused():
    with pytest.raises(pk.InputError, match=r"to of Equal could be .* projkit\.per_instance"):
        answer(lambda x: Equal(x, to=[1, 2, 3]))
    with pytest.raises(pk.InputError, match="low of Box could be"):
        answer(lambda x: sets.Box(list(x), [1, 2, 3], [1, 2, 3]))


@pytest.mark.parametrize("wire", [np.asarray, list])
@pytest.mark.parametrize("make", [lambda x, c: Equal(x, to=c), lambda x, c: sets.Box(x, c, c)])
def test_each_reading_can_be_asked_for(make, wire):
    assert answer(lambda x: make(wire(x), pk.shared([1, 2, 3]))) == BY_SLOT
    assert answer(lambda x: make(wire(x), pk.per_instance([1, 2, 3]))) == BY_INSTANCE


def test_a_number_for_each_instance_follows_the_axis():
    each = pk.per_instance([1, 2, 3])
    assert answer(lambda x: sets.Box(x, each, each, axis=0)) == BY_SLOT


@pytest.mark.parametrize("cuts", [[1, 3], [2, 4]])
def test_rows_that_happen_to_be_equal_still_take_a_number_each(cuts):
    found = answer(lambda x: sets.Box(np.split(x, cuts), [2, 5, 7], [2, 5, 7]), 6)
    assert found == np.repeat([2, 5, 7], np.diff([0, *cuts, 6])).tolist()


def test_rows_of_unequal_length_can_share_a_vector():
    @pk.constraint
    def Least(x, weights, among):
        return 0 * x + among.min()

    assert answer(lambda x: Least([x[:1], x[1:]], among=pk.shared([5, 4])), 3) == [4, 4, 4]


def test_a_constant_in_the_place_of_the_weights_is_named():
    @pk.constraint
    def Clip(x, low, high):
        return x.clip(low, high)

    with pytest.raises(pk.InputError, match="weights as its second parameter, 'low'"):
        answer(lambda x: Clip(x, low=0, high=1))
    with pytest.raises(pk.InputError, match="weights as its second parameter, 'low'"):
        pk.constraint(lambda x, low=0: x.clip(low))


def test_a_callable_object_can_be_a_constraint():
    class Two:
        def __call__(self, x):
            return 0 * x + 2

    assert answer(pk.constraint(Two()), 2) == [2, 2]
    with pytest.raises(pk.InputError, match="plain function, and Two is not"):
        pk.constraint(Two(), compile=True)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pk.TwoSets(np.abs, np.abs, np.ones(3), bool), "start"),
        (lambda: pk.TwoSets(np.ones(3), np.abs, np.ones, bool), "project_a"),
        (lambda: pk.TwoSets(np.abs, np.abs, np.ones, True), "verify"),
        (lambda: pk.Variables().add("x", 2, project=[0, 1]), "project"),
    ],
)
def test_a_value_in_the_place_of_a_function_is_refused_at_once(make, name):
    with pytest.raises(pk.InputError, match=f"{name} must be a function"):
        make()
