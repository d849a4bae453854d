"""A problem type with its own kind of rule, written as a plugin would write it."""

import attrs
import numpy as np
import pytest

import projkit as pk
from projkit_ca import CA, LookupTable, Reconstruction, Rules
from projkit_ca.lattice import neighbours, rows

OFFSETS = (-1,), (0,), (1,)
RULE_30 = {"table": np.array([0, 1, 1, 1, 1, 0, 0, 0], np.int8)}
UNKNOWN = {"table": np.full(8, -1, np.int8)}


@attrs.frozen(eq=False, slots=False)
class ThreeInputs(Rules):
    slots = 12

    def function(self, rule):
        return lambda inputs: rule["table"][inputs @ [4, 2, 1]]

    def step(self, rule, state, boundary):
        left, own, right = (neighbours(state, offset, boundary) for offset in OFFSETS)
        return rule["table"][4 * left + 2 * own + right]

    def constraint(self, network, rule):
        output = pk.Port(network.outputs, "eta", pinned=True)
        return LookupTable(pk.Port(network.inputs), output, pk.Port(rule["table"], "zeta"))

    def defaults(self, steps, is_noisy):
        return {"settings": {"beta": 0.2, "eta": 0.4, "zeta": 0.8}}

    def add_clauses(self, formula, inputs, outputs, when):
        for entry, bits in zip(formula.arrays["table"], np.ndindex(2, 2, 2), strict=True):
            unlike = (inputs * (1 - 2 * np.array(bits))).T
            formula.add(-when, *unlike, -entry, outputs)
            formula.add(-when, *unlike, entry, -outputs)

    def _bundled(self):
        kind = CA(align="center", steps=1)
        return kind.rule_sets(kind.read([["0110", "1001"]]))[0]

    def sliced(self):
        return self._bundled().sliced()

    def lean(self, whole, seen):
        return self._bundled().lean(whole, seen)


@attrs.frozen
class Elementary(Reconstruction):
    name, dimensions, slots = "elementary", 1, 12

    def given(self):
        return UNKNOWN

    def rule_sets(self, data):
        return [ThreeInputs({"table": data["table"]}, OFFSETS)]

    def generate(self, rng):
        rules = ThreeInputs(UNKNOWN, OFFSETS)
        data = self.planted(rules, RULE_30, rng.integers(0, 2, 40), rng)
        return data, self.describe(rules, RULE_30)

    def describe(self, rules, rule):
        return {"table": rows(rule["table"])}

    def name_of(self, description):
        return description["table"]

    def show_rule(self, solution):
        return solution["table"]


@pytest.mark.parametrize("boundary", ["periodic", "dead"])
def test_its_rule_is_found_and_proved_unique(planted, boundary):
    asked, truth = planted(Elementary(steps=3, boundary=boundary, check_unique=True))
    result = pk.solve(asked, method="projections", seed=0)
    assert (result.solution["table"], result.solution["unique"]) == (truth["table"], True)
    assert set(result.values) == {"table", "window", "states"}
    assert "the rules that 'elementary' can express" in result.solution["verdict"]


def test_a_candidates_score_is_its_wrong_cells(planted):
    asked, _ = planted(Elementary(steps=3))
    (problem,), (first, last) = asked.problems, asked.data["snapshots"]
    candidate = problem.decode({"table": np.full(8, 0.4), "states": np.tile(first, (4, 1))})
    assert problem.score(candidate) == last.sum() > 0


@pytest.mark.slow
def test_a_sliced_rule_and_lean_constraints_reach_the_problem(planted):
    asked, truth = planted(Elementary(steps=3))
    assert [each.name for each in asked.problems[0].lean] == ["TableEntry", "LookupTable"]
    assert pk.solve(asked, method="exhaust").solution["table"] == truth["table"]


def test_its_proof_says_that_it_chose_the_times():
    kind, history = Elementary(check_unique=True), [np.random.default_rng(0).integers(0, 2, 40)]
    for _ in range(2):
        history.append(ThreeInputs(UNKNOWN, OFFSETS).step(RULE_30, history[-1], "periodic"))
    result = pk.solve(pk.Instance(kind, kind.read([history])), seed=0)
    assert "the snapshots are one step apart (see --times)" in result.summary()


@pytest.mark.parametrize("method", ["accepts", "formula", "another"])
def test_a_subclass_cannot_change_one_side_of_a_proof(method):
    with pytest.raises(TypeError, match=f"Mine cannot override {method}"):
        type("Mine", (CA,), {method: lambda *_: None})
