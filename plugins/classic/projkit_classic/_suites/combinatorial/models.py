"""The families as problems: library sets, with no settings of their own."""

from functools import partial
from typing import Any

import numpy as np

import projkit as pk
from projkit_classic._clique.problem import Clique
from projkit_classic._nonogram.problem import Nonogram
from projkit_classic._suites.combinatorial import verifiers
from projkit_classic._suites.combinatorial.generators import lines_of


def nonogram(data: pk.Arrays) -> pk.Instance:
    return pk.Instance(Nonogram(), data)


def clique(data: pk.Arrays) -> pk.Instance:
    return pk.Instance(Clique(size=int(data["size"])), data)


def colouring(data: pk.Arrays) -> pk.Problem:
    variables = pk.Variables()
    has = variables.add("has", (int(data["vertices"]), 4))
    return pk.Problem(
        variables,
        [pk.sets.OneHot(has), pk.sets.AtMost(has[data["edges"]], 1, axis=1)],
        decode=lambda estimates: {"colour": estimates["has"].argmax(axis=1)},
        verify=partial(verifiers.colouring, data),
    )


def cars(data: pk.Arrays) -> pk.Problem:
    (classes, options), count = data["options"].shape, int(data["demand"].sum())
    variables = pk.Variables()
    car = variables.add("car", (count, classes + options))  # Its class, one-hot, and its options.
    constraints = [
        pk.sets.Tuples(car, np.hstack([np.eye(classes), data["options"]])),
        pk.sets.Exactly(car.T[:classes], data["demand"]),
        pk.sets.Window(car.T[classes:], data["window"], at_most=data["most"]),
        # The rest imply this count, but it shortens the search.
        pk.sets.Exactly(car.T[classes:], data["demand"] @ data["options"]),
    ]
    return pk.Problem(
        variables,
        constraints,
        decode=lambda estimates: {"class": estimates["car"][:, :classes].argmax(axis=1)},
        verify=partial(verifiers.cars, data),
    )


def roster(data: pk.Arrays) -> pk.Problem:
    demand, transitions = data["demand"], data["transitions"].tolist()
    variables = pk.Variables()
    works = variables.add("works", (int(demand[0].sum()), *demand.shape))
    states = sorted({state for _, _, state in transitions})
    constraints = [
        pk.sets.Regular(works, transitions, 0, states, one_hot=True),
        pk.sets.Exactly(works, demand, axis=0),
    ]
    return pk.Problem(
        variables,
        constraints,
        decode=lambda estimates: {"shift": estimates["works"].argmax(axis=2)},
        verify=partial(verifiers.roster, data),
    )


def magic(data: pk.Arrays) -> pk.Problem:
    order = int(data["order"])
    numbers = range(1, order**2 + 1)
    variables = pk.Variables()
    square = variables.add("square", (order, order), between=(1, order**2))
    lines = np.vstack([square, square.T, square.diagonal(), square[::-1].diagonal()])
    constraints = [
        pk.sets.AllDifferent(square.ravel(), numbers),
        pk.sets.IntegerSum(lines, numbers, total=sum(numbers) // order),
    ]
    return pk.Problem(
        variables, constraints, decode=_rounded, verify=partial(verifiers.magic, data)
    )


def design(data: pk.Arrays) -> pk.Problem:
    points, blocks, per_point, per_block, per_pair = data["parameters"].tolist()
    first, second = np.triu_indices(points, 1)
    variables = pk.Variables()
    member = variables.add("member", (points, blocks))
    both = variables.add("both", (len(first), blocks))
    products = [(a, b, a * b) for a in (0, 1) for b in (0, 1)]
    constraints = [
        pk.sets.Exactly(member, per_point),
        pk.sets.Exactly(member.T, per_block),
        pk.sets.Tuples(np.stack([member[first], member[second], both], axis=-1), products),
        pk.sets.Exactly(both, per_pair),
    ]
    return pk.Problem(
        variables, constraints, decode=_rounded, verify=partial(verifiers.design, data)
    )


def queens(data: pk.Arrays) -> pk.Problem:
    order = int(data["order"])
    variables = pk.Variables()
    queen = variables.add("queen", (order, order))
    diagonals: Any = lines_of(queen)[2 * order :]
    return pk.Problem(
        variables,
        [pk.sets.OneHot(queen), pk.sets.OneHot(queen.T), pk.sets.AtMost(diagonals, 1)],
        decode=lambda estimates: {"column": estimates["queen"].argmax(axis=1)},
        verify=partial(verifiers.queens, data),
    )


def sums(data: pk.Arrays) -> pk.Problem:
    variables = pk.Variables()
    bit = variables.add("bit", (int(data["order"]),) * 2)
    lines: Any = lines_of(bit)
    counts = pk.sets.Exactly(lines, data["sums"])
    return pk.Problem(variables, counts, decode=_rounded, verify=partial(verifiers.sums, data))


def _rounded(estimates: pk.Arrays) -> pk.Arrays:
    return {name: np.rint(values).astype(int) for name, values in estimates.items()}
