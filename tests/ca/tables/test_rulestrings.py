"""Rule strings mean what they mean to Golly, whose `bgolly` is the judge."""

import functools
import shutil
import subprocess

import golly_rules
import numpy as np
import pytest
from automata import WORLDS, evolve, life_like, named, near_life
from hypothesis import given
from hypothesis import strategies as st

import projkit as pk
import projkit_ca
from projkit_ca._tables.families import all_patterns, family_of, restated
from projkit_ca._tables.rulestrings import MOORE, parsed, spelt


@pytest.fixture
def bgolly():
    return shutil.which("bgolly") or pytest.skip("Golly's bgolly is not installed")


@pytest.mark.parametrize(
    ("text", "usual"),
    [
        ("23/36", "B36/S23"),
        ("b36s23", "B36/S23"),
        ("S23/B3:T20,20", "B3/S23"),
        ("B2/S", "B2/S"),
        ("B2/S013v", "B2/S013V"),
        ("B3/S2aceikn3", "B3/S23"),
        ("B3/S2acekn34q", "B3/S2-i34q"),
    ],
)
def test_spellings(text, usual):
    family, table = parsed(text)
    assert spelt(table, family) == usual


@pytest.mark.parametrize(
    "text", ["B9/S", "B3/S2z", "B5/S2V", "B2a/S1V", "MAPAB", "W256", "B3/S2/3/4"]
)
def test_a_wrong_string_is_refused_by_name(text):
    with pytest.raises(pk.InputError, match=text):
        parsed(text)


@given(st.sampled_from(["outer-totalistic", "isotropic", "table"]), st.integers(0, 10**6))
def test_a_spelt_rule_reads_back(name, seed):
    family = family_of(name, MOORE, 2)
    table = np.random.default_rng(seed).integers(0, 2, family.size, np.int8)
    own, again = parsed(spelt(table, family))
    assert restated(again, own, family).tolist() == table.tolist()


@pytest.mark.parametrize("name", ["isotropic", "table", "B2/S013V", "B2/S34H", "23/36"])
def test_golly_steps_as_we_do(bgolly, tmp_path, name):
    for seed in range(1 if "/" in name else 7):  # Enough to tell every two classes apart, nearly.
        rng, rule = np.random.default_rng(seed), name
        if "/" not in name:
            family = family_of(name, MOORE, 2)
            rule = spelt(np.append(0, rng.integers(0, 2, family.size - 1)), family)
        soup, (family, table) = rng.integers(0, 2, (64, 64)), parsed(rule)
        inputs = np.stack([np.roll(soup, (-y, -x), (0, 1)) for y, x in family.offsets], axis=-1)
        ours = evolve(bgolly, table[family.entries(inputs)], "B3/S23:T64,64", 0, tmp_path / "a.rle")
        assert evolve(bgolly, soup, rule + ":T64,64", 1, tmp_path / "b.rle") == ours


@pytest.mark.parametrize("inputs", [5, 7, 9])
@pytest.mark.parametrize("index", [0, 1, 4, 6, 8])  # Each world, and B0 in two of them.
def test_golly_runs_the_map_rules_that_we_read_and_report(bgolly, tmp_path, inputs, index):
    draw = functools.partial(golly_rules.random_map, inputs=inputs)
    facts, faults = golly_rules.trial(bgolly, index, tmp_path, draw)
    assert not faults
    assert facts["rule strings run"]


@pytest.mark.parametrize(
    ("rule", "offset"),
    [("MAPAAAAAAAAAAD//////////w", (1, 0)), ("MAPVVVVVVVVVVVVVVVVVVVVVQ", (-1, 0))],
)
def test_a_hexagonal_map_begins_in_the_south_and_ends_in_the_north(rule, offset):
    family, table = parsed(rule)
    assert table.tolist() == all_patterns(7)[:, family.offsets.index(offset)].tolist()
    assert spelt(table, family) == rule
    assert (
        spelt(all_patterns(7)[:, 0], family_of("table", _from(offset, family.offsets), 2)) == rule
    )


def _from(first, offsets):
    return first, *(offset for offset in offsets if offset != first)


def test_a_stored_search_with_a_misread_hexagonal_rule_proves_nothing():
    soup = np.random.default_rng(0).integers(0, 2, (6, 6))
    rule = "MAPAAAAAAAAAAD//////////w"  # Each cell copies the one below it.
    instance = projkit_ca.instance([soup, np.roll(soup, -1, 0)], rule=rule, steps=1)
    assert pk.solve(instance, seed=0).solved
    stored = {**instance.data, "table": all_patterns(7)[:, 0]}  # As version 0.5.0 read the rule.
    result = pk.solve(pk.Instance(instance.kind, stored), seed=0, max_iterations=1000)
    assert result.status == "unsolved"
    assert "Solve the files again" in result.summary()


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize(("rule_of", "steps"), [(life_like, 2), (life_like, 4), (near_life, 2)])
def test_golly_reproduces_its_snapshot_from_our_rule(bgolly, tmp_path, world, rule_of, steps):
    def solve(first, last, steps):
        return pk.solve(projkit_ca.instance(first, last, steps=steps), seed=0).solution

    rng = np.random.default_rng([steps, len(world)])
    assert named(bgolly, rule_of(rng), WORLDS[world], steps, rng, tmp_path, solve)


@pytest.mark.parametrize("name", ["high_T", "life_P", "life_U"])
def test_golly_steps_from_each_generation_that_we_write_to_the_next(bgolly, cli, tmp_path, name):
    cli(f"solve ca @automata/{name}_0.rle @automata/{name}_2.rle --steps 2 --states g.rle --seed 1")

    def after(time, steps):
        words = bgolly, "-q", "-q", "-m", str(steps), "-o", "out.rle", f"g-{time}.rle"
        subprocess.run(words, check=True, capture_output=True)
        return (tmp_path / "out.rle").read_text().partition("x =")[2]

    assert after(0, 2) == after(1, 2) == after(2, 2)  # Golly counts from the file's generation.
