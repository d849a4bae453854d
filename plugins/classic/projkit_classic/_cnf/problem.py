"""Boolean satisfiability: a bit for each variable, and a constraint for each clause."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np

import projkit as pk
from projkit_classic._cnf.dimacs import read_formula
from projkit_classic._files import one_file


@attrs.frozen
class CNF(pk.ProblemType):
    """Satisfy a Boolean formula that is given as DIMACS CNF."""

    name = "cnf"

    variables: int = pk.option(100, help="How many variables.", only="generate")
    ratio: float = pk.option(4.2, help="Clauses of three literals, per variable.", only="generate")

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        return read_formula(one_file(paths, self.memory_limit))

    def build(self, data: pk.Arrays) -> pk.Problem:
        count, literals = max(int(data["variables"]), 1), data["literals"]
        self.require_memory(count + literals.size)
        variables = pk.Variables()
        bit = variables.add("bit", count)
        return pk.Problem(
            variables,
            pk.sets.Clause.of(bit, _without_empty(literals)),
            decode=lambda estimates: {"bit": estimates["bit"] > 0.5},
            verify=lambda answer: _violated(literals, answer["bit"]) == 0,
            score=lambda answer: _violated(literals, answer["bit"]),
        )

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        return _assignment(answer["bit"][: data["variables"]])

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        return {"bit": np.greater(solution["assignment"], 0)}

    def show(self, solution: Mapping[str, Any]) -> str:
        return " ".join(map(str, ["v", *solution["assignment"], 0]))

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        """Return random clauses that a hidden assignment satisfies.

        Each further literal that agrees with it makes a clause less likely by the golden ratio.
        Then half of all the literals agree, and counting them does not give the assignment away.
        """
        if self.variables < 3 or not 0 < self.ratio < 1e6:
            raise pk.InputError("give at least 3 variables, and a positive ratio")
        count = max(round(self.ratio * self.variables), 1)
        self.require_memory(4 * count + self.variables)
        hidden = rng.random(self.variables) < 0.5
        patterns = np.array(list(np.ndindex(2, 2, 2)))[1:]
        chances = ((5**0.5 - 1) / 2) ** patterns.sum(axis=1)
        agrees = rng.choice(patterns, count, p=chances / chances.sum())
        chosen = np.array([rng.choice(self.variables, 3, replace=False) for _ in range(count)])
        clauses = np.where(hidden[chosen] == agrees, 1 + chosen, -1 - chosen)
        literals = np.pad(clauses, [(0, 0), (0, 1)]).ravel()
        return {"variables": np.array(self.variables), "literals": literals}, _assignment(hidden)

    def shaped_like(self, data: pk.Arrays) -> Self:
        count = max(int(data["variables"]), 3)
        return attrs.evolve(
            self, variables=count, ratio=max(int((data["literals"] == 0).sum()), 1) / count
        )

    def write(self, data: pk.Arrays) -> str:
        lines = [" ".join(map(str, [*clause, 0])) for clause in _clauses(data)]
        return "\n".join([f"p cnf {data['variables']} {len(lines)}", *lines, ""])

    def sat_encoding(self, question: pk.Question) -> pk.sat.Encoding:
        """A variable that is in no clause is a bit too, which matters to the count of answers."""
        return pk.sat.ConstraintEncoding(question.problems[0], bits=["bit"])

    def export(self, data: pk.Arrays) -> str:
        return self.write(data)


def _without_empty(literals: pk.Array) -> pk.Array:
    """Return the clauses to search, with "x" and "not x" for an empty one, which never holds."""
    is_empty = (literals == 0) & np.r_[True, literals == 0][:-1]
    extra = [1, 0, -1, 0] if is_empty.any() else [] if literals.size else [1, -1, 0]
    return np.append(literals[~is_empty], extra).astype(np.int64) if extra else literals


def _violated(literals: pk.Array, bits: pk.Array) -> int:
    """Return how many clauses have no true literal. This is the verifier."""
    is_true = (literals != 0) & (bits[np.abs(literals) - 1] == (literals > 0))
    true_so_far = np.cumsum(is_true)[literals == 0]
    return int((np.diff(true_so_far, prepend=0) == 0).sum())


def _clauses(data: pk.Arrays) -> list[list[int]]:
    ends = np.flatnonzero(data["literals"] == 0) + 1
    return [clause[:-1].tolist() for clause in np.split(data["literals"], ends)[:-1]]


def _assignment(bits: pk.Array) -> dict[str, Any]:
    return {"assignment": [number if bit else -number for number, bit in enumerate(bits, 1)]}
