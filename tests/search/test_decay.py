"""The setting `decay` adds ε·(P₁x − x) to any scheme over two sets, and yields its name."""

import attrs
import numpy as np
import pytest

import projkit as pk
from projkit_classic import Nonogram


@attrs.frozen
class ByHand(pk.Iterator):
    name = "by-hand"
    is_swapped: bool

    def step(self, x, project_a, project_b):
        one, other = (project_b, project_a) if self.is_swapped else (project_a, project_b)
        first = one(x)
        second = other(2 * first - x)
        pair = (second, first) if self.is_swapped else (first, second)
        return pk.Step(x + 0.7 * (second - first) + 0.1 * (first - x), *pair)


def spheres(scale=1.0, **options):
    variables = pk.Variables()
    v = variables.add("v", (4, 4))
    constraints = pk.sets.Sphere(pk.Port(v, scale), 1), pk.sets.Sphere(v.T, 3)
    return pk.Problem(variables, constraints, **options)


def after_nine_steps(problem, iterator, **request):
    return pk.solve(problem, iterator, seed=0, plain=True, max_iterations=9, **request)["v"]


@pytest.mark.parametrize("backend", ["numpy", "float64"])
@pytest.mark.parametrize("kind", [pk.RRR, pk.SwappedRRR])
def test_decay_follows_its_formula(kind, backend):
    found = after_nine_steps(spheres(), kind(0.7), settings={"decay": 0.1}, backend=backend)
    assert found == pytest.approx(
        after_nine_steps(spheres(), ByHand(kind.swapped), backend="numpy")
    )
    assert found != pytest.approx(after_nine_steps(spheres(), kind(0.7), backend=backend))


RRR_IN_OTHER_FORMS = [pk.Momentum(0.7, mu=0), pk.Anderson(0.7, memory=0), pk.Scheduled(0.7, 0.7)]


@pytest.mark.parametrize("backend", ["numpy", "float64"])
@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize("scheme", RRR_IN_OTHER_FORMS, ids=lambda scheme: scheme.name)
def test_a_step_of_any_form_decays_by_the_same_formula(scheme, is_swapped, backend):
    scheme = pk.Swapped(scheme) if is_swapped else scheme
    found = after_nine_steps(spheres(), scheme, settings={"decay": 0.1}, backend=backend)
    assert found == pytest.approx(after_nine_steps(spheres(), ByHand(is_swapped), backend="numpy"))


def test_a_malformed_step_is_still_named():
    class Short(pk.Iterator):
        name = "short"

        def step(self, x, project_a, project_b):
            return pk.Step(x, x[:3], x)

    with pytest.raises(pk.ProjectionError, match="the iterator 'short'"):
        after_nine_steps(spheres(), Short, settings={"decay": 0.1}, backend="numpy")


def test_a_scheme_on_many_sets_refuses_it_but_runs_a_portfolio_that_has_it():
    with pytest.raises(pk.InputError, match="decay needs a scheme over two sets"):
        pk.solve(spheres(), pk.Dykstra, settings={"decay": 0.1})
    result = pk.solve(spheres(portfolio=[{"decay": 0.1}]), pk.Dykstra, max_iterations=4)
    assert "decay" not in result.settings
    with pytest.raises(pk.InputError, match="decay must be a rate"):
        pk.solve(spheres(), settings={"decay": 1})


def test_a_field_keeps_the_name():
    @attrs.frozen
    class Own(pk.RRR):
        decay: float = 3.0

    result = pk.solve(spheres(patience=4), Own, settings={"decay": 0.5}, max_iterations=8)
    assert (result.starts, result.settings["decay"]) == (2, 0.5)
    found = after_nine_steps(spheres(), Own, settings={"decay": 0.5})
    assert np.array_equal(found, after_nine_steps(spheres(), pk.RRR))


def test_a_field_of_that_name_does_not_cost_a_scheme_the_portfolios_decay():
    @attrs.frozen
    class Own(pk.RRR):
        decay: float = 3.0

    problem, request = spheres(portfolio=[{"decay": 0.1}]), {"seed": 0, "max_iterations": 9}
    result = pk.solve(problem, Own, settings={"decay": 0.5}, **request)
    assert (result.settings["decay"], result.settings["iterator.decay"]) == (0.1, 0.5)
    assert np.array_equal(result["v"], pk.solve(problem, pk.RRR, **request)["v"])
    again = pk.solve(spheres(portfolio=[{}]), Own, settings=result.settings, **request)
    assert np.array_equal(result["v"], again["v"])


@pytest.mark.slow
def test_decay_solves_a_nonogram_that_plain_rrr_does_not(data):
    puzzle = pk.Instance(Nonogram(), Nonogram().read([data / "nonogram" / "knotty.non"]))
    request = {"method": "projections", "trials": 8, "seed": 0, "max_iterations": 6000}
    without, default = (pk.compare(puzzle, settings=s, **request) for s in ({"decay": 0}, {}))
    assert without.rows[0].solved <= 4 < 7 <= default.rows[0].solved
