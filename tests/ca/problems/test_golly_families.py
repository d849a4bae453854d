"""Hexagonal, von Neumann and Generations rules, from Golly's files and back into them."""

import json
import re
import shutil
import subprocess

import golly_families
import numpy as np
import pytest
from golly_families import cells_of

import projkit as pk
import projkit_ca
from projkit_ca.lattice import states_in

SAMPLES = [
    ("hex", 1, "B2/S34H"),
    ("hex", 2, "B2/S34H"),
    ("vonneumann", 1, "B13/S012V"),
    ("brain", 1, "/2/3"),
    ("starwars", 1, "345/2/4"),
]


@pytest.fixture
def field(samples):
    return samples / "inputs" / "field"


@pytest.fixture
def bgolly():
    return shutil.which("bgolly") or pytest.skip("Golly's bgolly is not installed")


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.rle").write_text(text)
        return [tmp_path / f"{number}.rle" for number in range(len(texts))]

    return write


def texts_of(field, stem, steps=1):
    return [(field / f"{stem}-gen{time}.rle").read_text() for time in (0, steps)]


@pytest.mark.slow
@pytest.mark.parametrize("header", ["true", "", ", rule = B3/S23", ", rule = 1/1/9V"])
@pytest.mark.parametrize(("stem", "steps", "rule"), SAMPLES)
def test_the_rule_is_found_whatever_the_header_says(field, files, stem, steps, rule, header):
    texts = texts_of(field, stem, steps)
    if header != "true":
        texts = [re.sub(", rule = .*", header, text) for text in texts]
    result = pk.solve(projkit_ca.instance(*files(*texts), steps=steps), seed=1)
    assert (result.solution["rulestring"], result.method != "header") == (rule, True)
    assert bool(result.solution.get("header", {}).get("agrees")) == (header == "true")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"colours": 3}, {"family": "generations"}, {"rule": "/2/3"}, {"rule": "B2/S/C3"}]
)
def test_each_option_leads_to_the_same_name(field, files, options):
    asked = projkit_ca.instance(*files(*texts_of(field, "brain")), steps=1, **options)
    solution = pk.solve(asked, seed=1).solution
    assert (solution["rulestring"], solution["rule"], solution["colours"]) == ("/2/3", "/2/3", 3)
    assert pk.solve(asked, start=asked.kind.values_of(asked.data, solution)).method == "start"


@pytest.mark.slow
@pytest.mark.parametrize("family", ["outer-totalistic", "isotropic"])
def test_no_rule_is_a_number_of_thousands_of_digits(family):
    kind = projkit_ca.CA(offsets="moore", colours=3, family=family, steps=1, size=6)
    data, truth = kind.generate(np.random.default_rng(0))
    result = pk.solve(pk.Instance(kind, data), seed=1)
    solution = result.solution
    assert (solution["rule"], truth["rule"]) == (None, None)
    assert len(set(solution["others"])) == 20
    shown = kind.show(solution) + result.summary() + json.dumps(solution["others"])
    assert not re.search(r"[\d?]{1000}", shown)


@pytest.mark.parametrize(
    ("stem", "options", "searched"),
    [
        ("hex", {}, "outer-totalistic rules of 2 states on the hexagonal or von Neumann"),
        ("hex", {"family": "outer-totalistic"}, "9 inputs on the Moore neighbourhood, on"),
        ("brain", {}, "^Generations rules of 3 states on the Moore, von Neumann or hexagonal"),
        ("brain", {"offsets": "hexagonal", "family": "generations"}, "states on the hexagonal n"),
        ("brain", {"colours": 3}, "3 colours on the Moore neighbourhood, and Generations rules"),
    ],
)
def test_a_verdict_names_what_was_searched(field, files, stem, options, searched):
    asked = projkit_ca.instance(*files(*texts_of(field, stem)), steps=1, **options)
    assert re.search(searched, asked.kind.rules_searched(asked.data))


@pytest.mark.slow
def test_other_coloured_rules_are_pointed_to(field, files):
    first, last = texts_of(field, "brain")
    result = pk.solve(projkit_ca.instance(*files(last, first), steps=1), seed=1)
    assert result.status is pk.Status.INFEASIBLE
    assert "for other families, give --colours" in result.summary()


@pytest.mark.slow
@pytest.mark.parametrize(("header", "states"), [("345/2/9", 9), ("B3/S23", 3)])
def test_states_that_do_not_occur_come_from_the_header_or_are_left_out(files, header, states):
    texts = (f"x = 1, y = 1, rule = {header}\n{body}!\n" for body in "AB")
    result = pk.solve(projkit_ca.instance(*files(*texts), steps=1), seed=1)
    assert result.solution["rulestring"] == f"//{states}"
    assert "other numbers of them fit too" in result.summary()


@pytest.mark.slow
def test_a_state_may_come_and_go_between_the_snapshots(files):
    """State 5 is gone after two steps, as it is with 6 or 7 states. No neighbour tells which."""
    texts = (f"#CXRLE Pos=0,0\nx = 3, y = 1\n{body}!\n" for body in ("C.E", "E"))
    asked = projkit_ca.instance(*files(*texts), steps=2)
    assert "of 6 or 7 states" in asked.kind.rules_searched(asked.data)
    assert pk.solve(asked, seed=1).solution["rulestring"] == "//6"


@pytest.mark.slow
@pytest.mark.parametrize(("header", "rule"), [("B3/S4V", "B/SV"), ("B3/S4H", "B/SH"), ("?", "B/S")])
def test_the_header_breaks_a_tie_between_neighbourhoods(files, header, rule):
    texts = (f"x = 2, y = 1, rule = {header}\n{body}!\n" for body in ("2o", ""))
    assert (
        pk.solve(projkit_ca.instance(*files(*texts), steps=1), seed=1).solution["rulestring"]
        == rule
    )


def test_high_states_are_read_and_too_high_ones_refused(files):
    paths = files("x = 4, y = 1\nX2pAqL!\n", "x = 4, y = 1\npA2pBqM!\n")
    snapshots = projkit_ca.instance(*paths, steps=1).data["snapshots"]
    assert snapshots.tolist() == [[[24, 25, 25, 60]], [[25, 26, 26, 61]]]
    with pytest.raises(pk.InputError, match=r"column 2 holds 'yO'.* state 255.* than 62 states"):
        projkit_ca.instance(*files("x = 2, y = 1\nAyO!\n", "x = 1, y = 1\nA!\n"), steps=1)
    with pytest.raises(pk.InputError, match="the rules asked for have 3 states"):
        projkit_ca.instance(*files("x = 1, y = 1\nC!\n"), steps=1, rule="/2/3")


def test_the_odd_states_of_life_history_are_alive(field, files, tmp_path):
    def read(path, **options):
        return projkit_ca.instance(path, rule="life", steps=1, **options).data["snapshots"].tolist()

    assert read(field / "glider-history.rle") == [[[0, 1, 0], [0, 0, 1], [1, 1, 1]]]
    assert read(*files("x = 5, y = 1, rule = LifeHistory\nABCDE!\n")) == [[[1, 0, 1, 0, 1]]]
    (path := tmp_path / "h.mc").write_text(
        "[M2]\n#R LifeHistory\n1 3 2 4 5\n1 2 0 0 0\n2 1 2 0 0\n"
    )
    assert read(path) == [[[1, 0], [0, 1]]]
    with pytest.raises(pk.InputError, match="state 6 kills its neighbours"):
        read(*files("x = 3, y = 1, rule = B36/S23History\nAFA!\n"))


@pytest.mark.slow
def test_macrocell_files_have_their_states_counted(bgolly, field, tmp_path):
    paths = tmp_path / "0.mc", tmp_path / "2.mc"
    for path in paths:
        words = bgolly, "-a", "Generations", "-m", path.stem, "-o", path
        subprocess.run([*words, field / "starwars-gen0.rle"], capture_output=True, check=True)
    assert pk.solve(projkit_ca.instance(*paths, steps=2), seed=1).solution["rule"] == "345/2/4"


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["/2/3", "12/24/30H", "1/13/5V", "B2/S34H"])
def test_golly_runs_the_states_that_are_written(bgolly, cli, tmp_path, rule):
    planted, states = tmp_path / "planted.txt", tmp_path / "g.rle"
    assert cli(f"generate ca --rule {rule} --size 12x10 --seed 1 --out {planted}").code == 0
    run = cli(f"solve ca {planted} --rule {rule} --steps 2 --states {states} --json")
    assert run.json["solution"]["rulestring"] == rule
    first, last = ((tmp_path / f"g-{time}.rle").read_text().partition("\n") for time in (0, 2))
    assert cells_of(golly_families.run(bgolly, "".join(first), 2, tmp_path)) == cells_of(last[2])


@pytest.mark.slow
def test_a_generations_pattern_has_a_predecessor(bgolly, field, files, tmp_path):
    last = golly_families.run(bgolly, "x = 4, y = 3, rule = 345/2/4\nA.AB$2AC$.A.A!\n", 2, tmp_path)
    asked = projkit_ca.instance(*files(last), rule="345/2/4", steps=1, states=tmp_path / "g.rle")
    assert states_in(pk.solve(asked, seed=1).solution["states"]).max() == 3
    again = golly_families.run(bgolly, (tmp_path / "g-0.rle").read_text(), 1, tmp_path)
    assert again == last


@pytest.mark.slow
@pytest.mark.parametrize("family", golly_families.FAMILIES)
@pytest.mark.parametrize("index", [0, 4, 8, 10, 14, 15])
def test_golly_bears_out_a_random_rule(bgolly, tmp_path, family, index):
    rule, name, is_right, _ = golly_families.trial(bgolly, family, index, tmp_path)
    assert is_right, (rule, name)


@pytest.mark.parametrize(
    ("options", "gap", "largest"),
    [
        ({}, 0, "table"),
        ({}, np.nan, "outer-totalistic"),
    ],
)
def test_auto_takes_in_large_tables_if_the_first_state_is_known(options, gap, largest):
    snapshots = np.zeros((2, 200, 200))
    snapshots[0, 0, 0] = gap
    asked = projkit_ca.instance(snapshots, steps=3, **options)
    assert asked.kind.rule_sets(asked.data)[-1].family.name == largest
