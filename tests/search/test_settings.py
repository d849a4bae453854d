"""Every field of an iterator, and every port, is a setting."""

import attrs
import pytest

import projkit as pk


@attrs.frozen
class Styled(pk.RRR):
    name = "styled"
    eta: float = attrs.field(default=1.0, validator=attrs.validators.lt(3))
    style: str = "plain"
    strict: bool = False
    depth: int = 2


def test_a_setting_reaches_a_field(latin):
    by_name = pk.solve(latin, pk.Momentum, settings={"beta": 0.5, "mu": 0.3}, seed=0)
    assert by_name.iterations == pk.solve(latin, pk.Momentum(mu=0.3), seed=0).iterations
    assert by_name.iterations != pk.solve(latin, pk.Momentum(mu=-0.3), seed=0).iterations
    assert by_name.settings["mu"] == 0.3


def test_fields_keep_their_types_through_a_checkpoint(impossible, tmp_path):
    settings = {"style": "bold", "strict": 1.0, "depth": 5.0}
    pk.solve(impossible, Styled, settings=settings, max_iterations=4, checkpoint=tmp_path / "run")
    used = pk.resume(tmp_path / "run", impossible, Styled, max_iterations=8).settings
    assert repr([used[name] for name in settings]) == "['bold', True, 5]"


def test_a_scale_keeps_its_name_and_the_field_has_another(rule30):
    used = pk.solve(rule30, Styled, settings={"eta": 0.4, "iterator.eta": 2}, seed=0).settings
    assert (used["eta"], used["iterator.eta"]) == (0.4, 2)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"dept": 1}, "depth"),
        ({"depth": 1.5}, "depth must be a whole number"),
        ({"eta": "big"}, "eta must be a number"),
        ({"eta": 4}, "'eta' must be < 3"),
    ],
)
def test_a_bad_setting_is_refused(latin, settings, words):
    with pytest.raises(pk.InputError, match=words):
        pk.solve(latin, Styled, settings=settings)


def test_compare_sweeps_a_field_for_the_iterators_that_have_it(cli):
    line = "compare ca @rule30.txt --steps 3 --iterator rrr,momentum --trials 2 --json --seed 0"
    rows = cli(f"{line} --set mu=0,0.2 --set eta=0.4 --checkpoint trials.jsonl").json["rows"]
    facts = [
        (r["iterator"], r["settings"].get("mu"), r["settings"]["eta"], r["engine"]) for r in rows
    ]
    expected = [("rrr", None), ("momentum", 0), ("momentum", 0.2)]
    assert facts == [(*each, 0.4, "compiled") for each in expected]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("mu", "NAME=VALUE"),
        ("mu=0,0.1", "only `compare`"),
        ("mu=2", "between -1 and 1"),
        ("nu=1", "'nu'"),
    ],
)
def test_a_bad_assignment_is_refused(cli, words, cause):
    run = cli(f"solve ca @rule30.txt --steps 3 --iterator momentum --set {words}")
    assert run.code == 2
    assert cause in run.err


@pytest.mark.parametrize("backend", ["numpy", "float64"])
def test_a_port_is_seen_and_scaled_by_its_identity(impossible, backend):
    bits = impossible.variables["bits"]
    scaled = [pk.sets.OneHot(bits, axis=0), pk.sets.OneHot(pk.Port(bits, 3))]
    request = {"seed": 0, "max_iterations": 8, "backend": backend}
    expected = pk.solve(attrs.evolve(impossible, constraints=scaled), **request)
    result = pk.solve(impossible, settings={"OneHot2.x": 3}, **request)
    assert result["bits"] == pytest.approx(expected["bits"])
    whole, first, second = (result.velocities[name] for name in ("x", "OneHot1.x", "OneHot2.x"))
    assert first != second
    assert whole**2 == pytest.approx((first**2 + second**2) / 2)


def test_tune_searches_fields_and_unnamed_ports(latin):
    winner = pk.tune(latin, Styled, time_limit=1.5, seed=0).winner
    fields = "beta", "eta", "strict", "depth"
    assert set(winner) == {"OneHot2.x", "OneHot3.x", *fields, "adapt", "decay"}
    assert winner["eta"] < 3


def test_a_misspelt_field_of_any_compared_iterator_gets_a_hint(latin):
    with pytest.raises(pk.InputError, match="Did you mean 'depth'"):
        pk.compare(latin, [pk.RRR, Styled], settings={"dept": [1, 2]})
