import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import projkit as pk
from projkit._model.problems.formulation import formulation_of
from projkit.sets import OneHot, Sphere, Values


@given(st.integers(0, 10**6))
def test_concur_is_the_weighted_least_squares_solution(seed):
    rng = np.random.default_rng(seed)
    known = np.where(rng.random(7) < 0.3, rng.normal(size=7), np.nan)
    variables = pk.Variables()
    v = variables.add("v", 7, known=known)
    wirings, scales = [np.arange(7)[None], rng.integers(0, 7, (5, 3))], rng.uniform(0.2, 3, 2)
    ports = [pk.Port(v[wiring], scale) for wiring, scale in zip(wirings, scales, strict=True)]
    replicas = formulation_of(
        pk.Problem(variables, [Values(port, [0, 1]) for port in ports])
    ).replicas
    x = rng.normal(size=22)

    copies, root = np.eye(7)[np.append(*wirings)], np.repeat(scales, [7, 15])
    free, expected = np.isnan(known), np.nan_to_num(known)
    target = root * (x - copies @ expected)
    expected[free] = np.linalg.lstsq(root[:, None] * copies[:, free], target)[0]
    assert replicas.concur(x, replicas.weights({}), np.nan_to_num(known)) == pytest.approx(expected)


def test_known_entries_are_kept():
    known = np.full((4, 4), np.nan)
    known[0, 3] = known[2, 0] = 1
    variables = pk.Variables()
    cell = variables.add("cell", (4, 4), known=known)
    result = pk.solve(pk.Problem(variables, [OneHot(cell, axis=a) for a in (0, 1)]), seed=0)
    assert result.solved
    assert result["cell"][0, 3] == result["cell"][2, 0] == 1


def test_a_variable_can_have_a_projection_of_its_own():
    variables = pk.Variables()
    v = variables.add("v", 2, project=lambda average, weights: np.array([average[0], 0.6]))
    result = pk.solve(pk.Problem(variables, [Sphere(v)]), seed=0)
    assert np.abs(result["v"]) == pytest.approx([0.8, 0.6], abs=1e-5)


def test_two_projections_work_on_complex_arrays():
    problem = pk.TwoSets(
        lambda z: z / np.abs(z),
        lambda z: 0.6 + 1j * z.imag,
        lambda rng: rng.normal(size=3) + 1j * rng.normal(size=3),
        lambda found: np.allclose(np.abs(found["b"]), 1, atol=1e-9, rtol=0),
    )
    assert np.abs(pk.solve(problem, seed=0)["b"].imag) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("wire", "cause"),
    [
        (lambda v: OneHot(v[:0]), "OneHot is wired to nothing"),
        (lambda v: OneHot(np.zeros(3)), "OneHot is wired to plain values"),
        (lambda v: OneHot(pk.Variables().add("w", 3)), "another registry"),
        (lambda v: OneHot(pk.Port(v, "eta")), "OneHot uses the scale 'eta'"),
        (lambda v: OneHot(pk.Port(v, -1)), "scale of OneHot must be a positive"),
        (lambda v: Sphere(pk.Port(v, pinned=True)), "Sphere cannot honour pins"),
        (lambda v: OneHot, r"wire it to variables, as OneHot\(refs\)"),
        (lambda v: "a string", "not a constraint"),
    ],
)
def test_bad_wiring_names_the_constraint(wire, cause):
    variables = pk.Variables()
    v = variables.add("v", 3)
    with pytest.raises(pk.InputError, match=cause):
        pk.Problem(variables, [wire(v)])


def test_a_decoder_needs_a_verifier(latin):
    with pytest.raises(pk.InputError, match="needs its own verify"):
        attrs.evolve(latin, decode=dict)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"verify": lambda answer: None}, "verify must return True or False"),
        ({"verify": lambda answer: answer["cell"] > 0}, "verify must return True or False"),
        ({"decode": lambda found: found["cell"], "verify": bool}, "decode must return a dict"),
    ],
)
def test_a_slip_in_decode_or_verify_is_named(latin, change, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.solve(attrs.evolve(latin, **change), seed=0)


def test_a_setting_that_nothing_uses_gets_a_warning(latin):
    with pytest.warns(UserWarning, match="no port has the scale 'bta'") as caught:
        pk.Problem(latin.variables, latin.constraints, settings={"bta": 0.3})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "verdict",
    [(False, "why"), [False, False], [False], np.zeros(2, bool).all, "no", 0.3, 2, {0: 0}],
)
def test_what_is_merely_truthy_is_no_verdict(latin, verdict):
    variables = pk.Variables()
    own = pk.constraint(contains=lambda x: verdict)(lambda x: x.round())
    for problem in (
        attrs.evolve(latin, verify=lambda answer: verdict),
        pk.TwoSets(np.abs, np.abs, lambda rng: rng.random(2), lambda answer: verdict),
        pk.Problem(variables, [own(variables.add("v", 2))]),
    ):
        with pytest.raises(pk.InputError, match="must return True or False"):
            pk.solve(problem, seed=0, max_iterations=1000)


def test_a_class_must_give_verdicts_too():
    variables = pk.Variables()
    vague = type("Vague", (OneHot,), {"contains": lambda self, x: x.sum(axis=1) + 1})
    with pytest.raises(pk.InputError, match="contains of Vague must return True or False"):
        pk.solve(pk.Problem(variables, [vague(variables.add("v", (2, 2)))]), seed=0)


@pytest.mark.parametrize("verdict", [True, np.True_, np.array([True]), 1])
def test_any_real_boolean_is_a_verdict(latin, verdict):
    assert pk.solve(attrs.evolve(latin, verify=lambda answer: verdict), seed=0).solved


@pytest.mark.parametrize("backend", ["auto", "float32"])
def test_known_values_come_back_exact(backend):
    variables = pk.Variables()
    v = variables.add("v", 4, known=[16777217, 0.1, np.nan, np.nan])
    result = pk.solve(pk.Problem(variables, [OneHot(v[2:])]), seed=0, backend=backend)
    assert result["v"][:2].tolist() == [16777217, 0.1]


def clued(**options):
    """A permutation with a 1 at the top right, and a warm start that has a 0 there."""
    known = np.full((4, 4), np.nan)
    known[0, 3] = 1
    variables = pk.Variables()
    cell = variables.add("cell", (4, 4), known=known)
    guess = {"warm_start": lambda rng, last: {"cell": np.eye(4) + rng.normal(0, 0.01, (4, 4))}}
    return pk.Problem(variables, [OneHot(cell, axis=a) for a in (0, 1)], **guess | options)


def is_permutation(answer):
    return all((answer["cell"].sum(axis=axis) == 1).all() for axis in (0, 1))


def test_clues_win_over_a_warm_start():
    result = pk.solve(clued(), seed=0, max_iterations=10_000)
    assert (result.solved, result["cell"][0, 3]) == (True, 1)


@pytest.mark.parametrize("decode", [None, lambda found: {"cell": found["cell"].round()}])
def test_no_answer_breaks_a_clue_that_a_batch_replaced(decode):
    problem = clued(verify=is_permutation, decode=decode)
    assert not pk.solve(problem, seed=0, max_iterations=1000).solved


def test_a_warm_start_that_leaves_nothing_to_the_seed_gets_a_warning():
    with pytest.warns(UserWarning, match="every seed gives the same search"):
        pk.solve(clued(warm_start=lambda rng, last: {"cell": 0.5}), max_iterations=4)


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"cel": 0}, "Did you mean 'cell'"), ({"cell": [0, 1]}, r"shape \(4, 4\)"), (None, "a dict")],
)
def test_a_slip_in_a_warm_start_is_named(given, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.solve(clued(warm_start=lambda rng, last: given))
