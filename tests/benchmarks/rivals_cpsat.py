"""The combinatorial suite's families as models for CP-SAT.

Each function adds to an empty model, and returns the answer's name and its array of expressions.
"""

import itertools

import numpy as np
from ortools.sat.python import cp_model
from rivals_shared import block_starts, clues_of, independent_sets

from projkit_classic._suites.combinatorial.generators import lines_of

MODES = {
    "one worker": {"num_workers": 1},
    "eight workers": {"num_workers": 8},
    "local search": {"num_workers": 1, "use_ls_only": True},
    "local search, no presolve": {
        "num_workers": 1,
        "use_ls_only": True,
        "cp_model_presolve": False,
        "symmetry_level": 0,
    },
}


def prepared(build, mode, data, seed):
    """A function that solves the model, which is already built, and returns the answer."""
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    name, expressions = build(model, data)
    for parameter, value in (MODES[mode] | {"random_seed": seed}).items():
        setattr(solver.parameters, parameter, value)

    def solve():
        status = solver.solve(model)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise RuntimeError(f"{build.__name__} is {solver.status_name(status)}")
        if status == cp_model.UNKNOWN:
            return None
        return lambda: {name: np.vectorize(solver.value)(expressions)}

    return solve


def integers(model, low, high, *shape):
    flat = [model.new_int_var(low, high, "") for _ in range(np.prod(shape))]
    return np.array(flat, object).reshape(shape)


def bits(model, *shape):
    return np.array([model.new_bool_var("") for _ in range(np.prod(shape))], object).reshape(shape)


def total(terms):
    return cp_model.LinearExpr.sum(list(terms))


def numbered(one_hot):
    """The place of the 1 along the last axis."""
    return one_hot @ np.arange(one_hot.shape[-1])


def nonogram_automata(model, data):
    """An automaton for each line."""
    rows, columns = clues_of(data)
    grid = bits(model, len(rows), len(columns))
    for cells, runs in zip([*grid, *grid.T], rows + columns, strict=True):
        # State i has just read the i-th symbol of the shortest line, and any 0 may be repeated.
        word = [0, *itertools.chain.from_iterable([1] * run + [0] for run in runs)]
        steps = [(state, symbol, state + 1) for state, symbol in enumerate(word[1:])]
        steps += [(state, 0, state) for state, symbol in enumerate(word) if not symbol]
        model.add_automaton(list(cells), 0, list(range(len(word)))[-2:], steps)
    return "grid", grid


def nonogram_blocks(model, data):
    """The clauses on the blocks' positions that CaDiCaL gets."""
    rows, columns = clues_of(data)
    grid = bits(model, len(rows), len(columns))
    for cells, runs in zip([*grid, *grid.T], rows + columns, strict=True):
        for clause in block_starts(cells, runs, lambda: model.new_bool_var(""), lambda bit: ~bit):
            model.add_bool_or(clause)
    return "grid", grid


def clique(model, data):
    """At most one vertex from each independent set of a cover of the missing edges, and a sum."""
    chosen = bits(model, int(data["vertices"]))
    for group in independent_sets(data):
        model.add_at_most_one(list(chosen[group]))
    model.add(total(chosen) >= int(data["size"]))
    return "member", chosen


def colouring(model, data):
    """A bit for each vertex and colour, with a clause for each edge and colour."""
    has = bits(model, int(data["vertices"]), 4)
    for own in has:
        model.add_exactly_one(list(own))
    for ends in data["edges"]:
        for one, other in has[ends].T:
            model.add_bool_or(~one, ~other)
    return "colour", numbered(has)


def cars(model, data):
    """A bit for each place and class, and for each place and option, with a sum for each window."""
    count = int(data["demand"].sum())
    kind, has = bits(model, count, len(data["demand"])), bits(model, len(data["most"]), count)
    for place in kind:
        model.add_exactly_one(list(place))
    for places, demand in zip(kind.T, data["demand"], strict=True):
        model.add(total(places) == demand)
    for line, classes, window, most in zip(
        has, data["options"].T, data["window"], data["most"], strict=True
    ):
        for place in range(count):
            model.add(line[place] == total(kind[place, classes > 0]))
        for first in range(count - window + 1):
            model.add(total(line[first : first + window]) <= most)
        model.add(total(line) == classes @ data["demand"])
    return "class", numbered(kind)


def roster(model, data):
    """An automaton for each worker, and a sum for each day and shift."""
    demand, transitions = data["demand"], data["transitions"].tolist()
    workers, (days, shifts) = int(demand[0].sum()), demand.shape
    shift, works = integers(model, 0, shifts - 1, workers, days), bits(model, workers, days, shifts)
    for line in shift:
        model.add_automaton(list(line), 0, sorted({row[2] for row in transitions}), transitions)
    for place in np.ndindex(workers, days):
        model.add_map_domain(shift[place], list(works[place]))
    for day, each in np.ndindex(days, shifts):
        model.add(total(works[:, day, each]) == demand[day, each])
    return "shift", shift


def magic(model, data):
    """All different, and a sum for each line."""
    order = int(data["order"])
    square = integers(model, 1, order**2, order, order)
    model.add_all_different(list(square.flat))
    for line in *square, *square.T, square.diagonal(), square[::-1].diagonal():
        model.add(total(line) == order * (order**2 + 1) // 2)
    return "square", square


def design(model, data):
    """Sums of bits, and of a product for each pair and block."""
    points, blocks, per_point, per_block, per_pair = data["parameters"].tolist()
    member = bits(model, points, blocks)
    for lines, count in (member, per_point), (member.T, per_block):
        for line in lines:
            model.add(total(line) == count)
    for one, other in itertools.combinations(member, 2):
        both = bits(model, blocks)
        for a, b, product in zip(one, other, both, strict=True):
            model.add_multiplication_equality(product, [a, b])
        model.add(total(both) == per_pair)
    return "member", member


def queens_numbers(model, data):
    """A column for each row, with three constraints that all differ."""
    order = int(data["order"])
    column = integers(model, 0, order - 1, order)
    for slope in -1, 0, 1:
        model.add_all_different([column[row] + slope * row for row in range(order)])
    return "column", column


def queens_bits(model, data):
    """A bit for each square, with one in each row and column and at most one in each diagonal."""
    order = int(data["order"])
    queen = bits(model, order, order)
    for number, line in enumerate(lines_of(queen)):
        (model.add_exactly_one if number < 2 * order else model.add_at_most_one)(list(line))
    return "column", numbered(queen)


def sums(model, data):
    """A sum for each line."""
    bit = bits(model, int(data["order"]), int(data["order"]))
    for line, count in zip(lines_of(bit), data["sums"], strict=True):
        model.add(total(line) == count)
    return "bit", bit


MODELS = {
    "nonogram": [nonogram_blocks, nonogram_automata],
    "clique": [clique],
    "colouring": [colouring],
    "cars": [cars],
    "roster": [roster],
    "magic": [magic],
    "design": [design],
    "queens": [queens_numbers, queens_bits],
    "sums": [sums],
}
