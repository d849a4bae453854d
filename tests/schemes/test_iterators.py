import attrs
import numpy as np
import pytest

import projkit as pk
from projkit.testing import check_iterator

X = np.random.default_rng(0).normal(size=(4, 3))


def on_a(x):
    return np.where(x > 0.3, 1.0, 0.0)


def on_b(x):
    return np.broadcast_to(x.mean(axis=0), x.shape)


def path(iterator, x=X, sets=(on_a, on_b)):
    return np.array([x := iterator.step(x, *sets).x for _ in range(6)])


@pytest.mark.parametrize("same", [pk.RRR(1), pk.RAAR(1), pk.DifferenceMap(-1)])
def test_douglas_rachford_is_a_special_case(same):
    assert path(same) == pytest.approx(path(pk.DouglasRachford()))


def test_douglas_rachford_averages_x_with_its_reflections():
    once = 2 * on_a(X) - X
    assert path(pk.DouglasRachford())[0] == pytest.approx((X + 2 * on_b(once) - once) / 2)


def test_the_difference_map_at_one_is_swapped_douglas_rachford():
    assert path(pk.DifferenceMap(1)) == pytest.approx(path(pk.DouglasRachford(), sets=(on_b, on_a)))


def test_swapped_rrr_follows_the_reflection_of_rrr_when_b_is_affine():
    reflected = [2 * on_b(x) - x for x in path(pk.RRR(0.3))]
    assert path(pk.SwappedRRR(0.3), 2 * on_b(X) - X) == pytest.approx(np.array(reflected))


def test_raar_blends_douglas_rachford_with_a_projection():
    expected = 0.8 * path(pk.DouglasRachford())[0] + 0.2 * on_a(X)
    assert path(pk.RAAR(0.8))[0] == pytest.approx(expected)


def test_alternating_projections_compose_the_two():
    assert path(pk.Alternating())[0] == pytest.approx(on_b(on_a(X)))


@pytest.mark.parametrize("iterator", pk.load_plugins().iterators.values())
@pytest.mark.slow
def test_every_registered_iterator_passes_the_kit(iterator):
    check_iterator(iterator())


@pytest.mark.parametrize("beta", [0, -1, 2, float("nan"), "0.5"])
def test_beta_is_checked(beta):
    with pytest.raises(pk.InputError, match="beta must be"):
        pk.RRR(beta)


def test_a_step_written_in_python_solves(latin):
    @attrs.frozen
    class ByHand(pk.Iterator):
        name = "by-hand"

        def step(self, x, project_a, project_b):
            a = project_a(x)
            b = project_b(2 * a - x)
            return pk.Step(x + 0.5 * (b - a), a, b)

    assert pk.solve(latin, ByHand(), seed=0).solved
