"""Verdicts claim no more than was proved, and proofs keep to their time, memory and signals."""

import itertools
import random
import time
from contextlib import suppress

import attrs
import interrupts
import numpy as np
import proof_memory
import psutil
import pytest

import projkit as pk
import projkit_ca
import projkit_life
from projkit_ca import CA
from projkit_ca.sat import Formula

ROWS = ["000100", "001110"]

# Thirty pigeons in one hole fewer: a small formula that no solver refutes in a lifetime.
PIGEONS = """
import itertools
from projkit_ca.sat import Formula

def pigeons(*_):
    formula = Formula()
    sits = formula.fresh((30, 29))
    formula.add(*sits.T)
    for one, other in itertools.combinations(sits, 2):
        formula.add(-one, -other)
    return formula
"""


def pigeons(*_):
    exec(PIGEONS, names := {})
    return names["pigeons"]()


def checked(source, kind=CA, iterations=10**5, **options):
    kind = kind(check_unique=True, **options)
    return pk.solve(pk.Instance(kind, kind.read([source])), seed=0, max_iterations=iterations)


def test_infeasible_says_which_masks_were_searched():
    first = (np.random.default_rng(0).random((12, 16)) < 0.5).astype(int)
    count = sum(np.roll(first, s, (0, 1)) for s in itertools.product((-1, 0, 1), repeat=2)) - first
    highlife = np.where(first, np.isin(count, (2, 3)), np.isin(count, (3, 6)))
    result = checked([first, highlife], projkit_life.Life, 10, steps=1)
    assert result.status == "infeasible"
    assert result.notes[-1] == (
        "A SAT solver proved that none of the rules searched fits the snapshots as read. Read: 2 "
        "snapshots of 16 × 12 cells at times 0 and 1, over 1 step, with no unknown cells. "
        "Searched: pairs of 3 × 3 masks with bounds 3,3, on a periodic torus; 0 of the 9 entries "
        "of 'lower' given, 0 of the 9 entries of 'upper' given."
    )


def test_a_table_with_open_entries_is_unique_only_up_to_them():
    result = checked(ROWS, steps=1, align="center", table="0???????")
    assert result.solution["table"] == "011?1???"
    assert result.notes[-1].startswith("Unique only up to the 4 entries marked ?")
    assert result.notes[-1].endswith(
        "offsets [-1, 0, 1], on a periodic ring; 1 of the 8 entries of 'table' given (0???????)."
    )


@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("@rule30.txt --steps 3", "Unique among the rules searched"),
        ("@rule30-gaps.txt --steps 3", "with 3 unknown cells"),
        ("@rule30.txt --steps 3 --rule 30", "no other states fit"),
        ("@several-rules-fit.txt --steps 2", "Not unique"),
        ("@rule30.txt --steps 3 --check-time 1e-9", "The check is undecided"),
        ("@rule30.txt --steps 3 --max-iterations 1", "Unique among the rules searched"),
        ("@rule30.txt --steps 3 --max-iterations 1 --check-time 1e-9", "The check is undecided"),
    ],
)
def test_each_verdict_gives_its_scope_in_text_and_in_json(cli, line, finding):
    command = f"solve ca {line} --check-unique --seed 0"
    (verdict,) = [note for note in cli(f"{command} --json").json["notes"] if "Searched:" in note]
    for words in (finding, "40 cells at times 0 and", "[-1, 0, 1] or [0, 1, 2]", "periodic ring"):
        assert words in verdict
    assert cli(command).out.count(verdict) == 1


@pytest.mark.parametrize("iterations", [1, 10**5], ids=["found by the check", "by the search"])
@pytest.mark.parametrize(
    ("name", "steps", "unique"),
    [("rule30.txt", 3, True), ("rule30-gaps.txt", 3, True), ("several-rules-fit.txt", 2, False)],
)
def test_every_way_to_ask_gives_one_verdict(samples, tmp_path, name, steps, unique, iterations):
    def instance(**options):
        return projkit_ca.instance(samples / "inputs" / name, steps=steps, **options)

    budget = {"seed": 0, "max_iterations": iterations}
    results = [
        pk.solve(instance(check_unique=True), checkpoint=tmp_path / "run", **budget),
        pk.solve(instance(), check_unique=True, **budget),
        pk.resume(tmp_path / "run", max_iterations=iterations),
    ]
    for result in results:
        assert result.unique is result.solution["unique"] is unique
        assert result.notes[-1] == result.solution["verdict"] == results[0].notes[-1]
        assert "Searched: tables of 3 inputs" in result.notes[-1]
        assert result.caveats == results[0].caveats
        assert ("alternative" in result.solution) is not unique


def test_the_check_does_not_write_the_states_of_its_own_search(samples, tmp_path):
    source, path = samples / "inputs" / "several-rules-fit.txt", tmp_path / "states.txt"
    instance = projkit_ca.instance(source, steps=2, states=path)
    result = pk.solve(instance, seed=0, check_unique=True)
    assert path.read_text().split() == result.solution["states"]


def test_a_note_that_speaks_of_a_proof_is_not_taken_for_one():
    instance = projkit_ca.instance(ROWS, steps=1, rule=22, align="center")
    result = pk.solve(instance, seed=0)
    assert not result.proved
    noted = attrs.evolve(result, notes=("Nobody has proved that this is all.",))
    assert not instance.kind.conclude(instance.data, noted).caveats


@pytest.mark.parametrize("formula", [pigeons, lambda *_: time.sleep(30) or pytest.fail("not cut")])
def test_the_check_time_covers_building_and_solving(monkeypatch, formula):
    monkeypatch.setattr(CA, "formula", formula)
    monkeypatch.setattr(CA, "another", lambda *_: None)
    before = psutil.Process().children()
    solution = checked(ROWS, steps=1, check_time=0.3).solution
    assert solution["unique"] is None
    assert "raise --check-time" in solution["verdict"]
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.parametrize("variables", [10**6, 10**9], ids=["in the solver", "in the formula"])
def test_a_proof_that_needs_too_much_memory_leaves_the_answer(monkeypatch, variables):
    def swell(self, formula, *_):
        formula.add(formula.fresh((variables,))[-1])

    monkeypatch.setattr(CA, "another", swell)
    solution = checked(ROWS, steps=1, align="center", memory_limit="1MB").solution
    assert (solution["rule"], solution["unique"]) == ("22", None)
    assert "raise --memory-limit" in solution["verdict"]


@pytest.mark.parametrize(("size", "fits"), [(300, True), (4000, False)])
def test_an_export_keeps_to_the_memory_limit(cli, tmp_path, size, fits):
    cli(f"generate ca --inputs 8 --steps 2 --size {size} --seed 1 --out rows.txt")
    line = "export ca rows.txt --inputs 8 --steps 2 --align left --memory-limit 160MB --out f.cnf"
    peak, text = proof_memory.measured(line, tmp_path)
    assert peak < 160e6
    assert ((tmp_path / "f.cnf").exists(), "raise --memory-limit" in text) == (fits, not fits)


def test_an_empty_clause_has_no_model():
    formula = Formula()
    formula.add()
    assert formula.solve(30) is None


def test_a_daemonic_worker_of_an_unguarded_script_can_prove(spawn):
    script = """
import multiprocessing, numpy
from projkit_ca.sat import Formula
formula = Formula()
formula.named("x", numpy.array([1, 0]))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(formula.solve, [30])["x"], formula.solve(30)["x"])
"""
    assert spawn("-c", script).communicate(timeout=60)[0] == "[1 0] [1 0]\n"


@pytest.mark.parametrize("victim", ["parent", "child"])
def test_neither_process_waits_for_the_other_once_it_is_killed(spawn, victim):
    parent = spawn("-c", PIGEONS + "pigeons().solve(100)")
    while not (children := psutil.Process(parent.pid).children()):
        assert parent.poll() is None
        time.sleep(0.01)
    time.sleep(0.3)
    (parent if victim == "parent" else children[0]).kill()
    assert ("process died" in parent.communicate(timeout=30)[1]) == (victim == "child")
    ends = time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while children[0].status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < ends
            time.sleep(0.01)


@pytest.mark.parametrize("name", interrupts.SIGNALS)
@pytest.mark.slow
def test_an_interrupted_proof_leaves_the_answer(tmp_path, name):
    interrupts.plant(tmp_path)
    delay = random.Random(name).uniform(0, 0.5)
    assert interrupts.trial(tmp_path, interrupts.SIGNALS[name], delay, 0.02)[0].startswith(
        "answered"
    )
