"""The general portfolio, and the steering of its starts."""

from collections import Counter

import attrs
import numpy as np

import projkit as pk
from projkit._search.projections.restarts import PortfolioOrder
from projkit._solve.request import Request


def portfolio(problem, *iterator):
    return (
        Request(problem=problem, iterator=next(iter(iterator), None)).plan().schedules[0].portfolio
    )


def test_it_varies_only_what_the_problem_has_and_leaves_open(latin):
    assert {tuple(each) for each in portfolio(latin)} == {
        ("beta", "adapt"),
        ("beta", "adapt", "decay"),
    }
    assert {tuple(each) for each in portfolio(latin, pk.DouglasRachford)} == {
        ("adapt",),
        ("adapt", "decay"),
    }
    assert len({each["beta"] for each in portfolio(latin)}) > 1
    assert {each["beta"] for each in portfolio(attrs.evolve(latin, settings={"beta": 0.3}))} == {
        0.3
    }
    assert portfolio(attrs.evolve(latin, portfolio=[{"adapt": 0.1}])) == [
        {"beta": 0.5, "adapt": 0.1}
    ]


def test_idle_is_varied_for_clauses_unless_the_iterator_would_suffer():
    variables = pk.Variables()
    problem = pk.Problem(variables, pk.sets.Clause.of(variables.add("bit", 3), [[1, -2, 3]]))
    assert {each["idle"] for each in portfolio(problem)} == {0, 0.3, 0.5, 1}
    for iterator in pk.SwappedRRR, pk.CyclicDouglasRachford:
        assert not any("idle" in each for each in portfolio(problem, iterator))


def test_a_port_with_few_replicas_is_weighed_up_unless_its_scale_was_chosen():
    def star(scale):
        variables = pk.Variables()
        bit = variables.add("bit", 17)
        pairs = pk.sets.AtMost(bit[np.argwhere(np.tri(17, k=-1))], 1)
        return pk.Problem(variables, [pk.sets.OneHot(pk.Port(bit, scale)), pairs])

    assert [each.get("OneHot.x") for each in portfolio(star(1))] == [2, 2, None, None]
    assert not any("OneHot.x" in each for each in portfolio(star(3)))


def test_the_setting_that_scores_best_gets_most_starts_and_none_is_dropped():
    order = PortfolioOrder(3, steered=True)
    for start in range(1, 64):
        order.begin()
        order.note(start, [9, 4, 7][order.index_of(start)])
    assert Counter(map(order.index_of, range(1, 64))) == {0: 11, 1: 41, 2: 11}
