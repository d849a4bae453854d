"""The combinatorial suite's families as clauses for CaDiCaL.

Each function adds to an empty formula. It returns the answer's name, and a function that reads the
answer from the truth of each variable.
"""

import itertools

import numpy as np
from pysat.card import CardEnc, EncType
from pysat.solvers import Solver
from rivals_shared import block_starts, clues_of, independent_sets

from projkit_classic._suites.combinatorial.generators import lines_of

MODES = {"counters": EncType.seqcounter, "totalizers": EncType.kmtotalizer}
"""How counts are encoded. At most one of a few bits is always a clause for each pair."""


def prepared(build, mode, data, seed):
    """A function that solves the formula, which is already loaded, and returns the answer."""
    formula = Formula(MODES[mode], seed)
    name, read = build(formula, data)

    def answer():
        truth, literals = np.zeros(formula.top + 1, int), np.array(formula.solver.get_model())
        truth[literals[literals > 0]] = 1
        return {name: read(truth)}

    def solve():
        if not formula.solver.solve():
            raise RuntimeError(f"{build.__name__} is unsatisfiable")
        return answer

    return solve


class Formula:
    def __init__(self, encoding, seed):
        self.encoding, self.top, self.solver = encoding, 0, Solver(name="cadical195")
        self.solver.configure({"seed": seed})

    def bits(self, *shape):
        first, self.top = self.top + 1, self.top + int(np.prod(shape))
        return np.arange(first, self.top + 1).reshape(shape)

    def add(self, *literals):
        self.solver.add_clause([int(literal) for literal in literals])

    def at_most(self, literals, count):
        literals, count = [int(literal) for literal in literals], int(count)
        if count >= len(literals):
            return
        if count == len(literals) - 1:
            self.add(*(-literal for literal in literals))
        elif count == 0 or len(literals) <= 6:
            for some in itertools.combinations(literals, count + 1):
                self.add(*(-literal for literal in some))
        else:
            encoding = EncType.seqcounter if count == 1 else self.encoding
            encoded = CardEnc.atmost(literals, count, top_id=self.top, encoding=encoding)
            self.top = max(self.top, encoded.nv)
            self.solver.append_formula(encoded.clauses)

    def at_least(self, literals, count):
        self.at_most(-np.asarray(literals), len(literals) - count)

    def exactly(self, literals, count):
        self.at_most(literals, count)
        self.at_least(literals, count)

    def any_of(self, literals):
        """A new bit that is 1 just if one of these is."""
        (bit,) = self.bits(1)
        self.add(-bit, *literals)
        for literal in literals:
            self.add(bit, -literal)
        return bit

    def add_up_to(self, numbers, total):
        """Ripple adders, in a balanced tree, on numbers whose lowest bit is first."""
        numbers = [list(number) for number in numbers]
        while len(numbers) > 1:
            digits, carry = [], []
            for pair in itertools.zip_longest(numbers.pop(0), numbers.pop(0)):
                digit, *carry = self._adder([bit for bit in pair if bit] + carry)
                digits.append(digit)
            numbers.append(digits + carry)
        for place, bit in enumerate(numbers[0]):
            self.add(bit if total >> place & 1 else -bit)

    def _adder(self, inputs):
        digit, carry = self.bits(2)
        for signs in itertools.product((1, -1), repeat=len(inputs)):
            self.add(*-np.multiply(signs, inputs), digit if signs.count(1) % 2 else -digit)
        for two in itertools.combinations(inputs, 2):
            self.add(carry, -two[0], -two[1])
        for all_but_one in itertools.combinations(inputs, len(inputs) - 1):
            self.add(-carry, *all_but_one)
        return digit, carry


def nonogram_blocks(formula, data):
    """The blocks' positions, in the order encoding."""
    rows, columns = clues_of(data)
    grid = formula.bits(len(rows), len(columns))
    for cells, runs in zip([*grid, *grid.T], rows + columns, strict=True):
        for clause in block_starts(cells, runs, lambda: formula.bits(1)[0], lambda bit: -bit):
            formula.add(*clause)
    return "grid", lambda truth: truth[grid]


def clique(formula, data):
    """A clause for each missing edge, and a count."""
    chosen = formula.bits(int(data["vertices"]))
    for group in independent_sets(data):
        for one, other in itertools.combinations(chosen[group], 2):
            formula.add(-one, -other)
    formula.at_least(chosen, data["size"])
    return "member", lambda truth: truth[chosen]


def colouring(formula, data):
    """A bit for each vertex and colour, with a clause for each edge and colour."""
    has = formula.bits(int(data["vertices"]), 4)
    for own in has:
        formula.exactly(own, 1)
    for ends in data["edges"]:
        for one, other in has[ends].T:
            formula.add(-one, -other)
    return "colour", lambda truth: truth[has].argmax(axis=1)


def cars(formula, data):
    """A bit for each place and class, and for each place and option, with counts and windows."""
    count = int(data["demand"].sum())
    kind = formula.bits(count, len(data["demand"]))
    for place in kind:
        formula.exactly(place, 1)
    for places, demand in zip(kind.T, data["demand"], strict=True):
        formula.exactly(places, demand)
    for classes, window, most in zip(data["options"].T, data["window"], data["most"], strict=True):
        line = [formula.any_of(place[classes > 0]) for place in kind]
        for first in range(count - window + 1):
            formula.at_most(line[first : first + window], most)
        formula.exactly(line, classes @ data["demand"])
    return "class", lambda truth: truth[kind].argmax(axis=1)


def roster(formula, data):
    """Each worker's automaton unrolled, with a bit for each day and transition, and counts."""
    demand, (before, symbol, after) = data["demand"], data["transitions"].T
    works = formula.bits(int(demand[0].sum()), *demand.shape)
    for line in works:
        taken = formula.bits(len(line), len(symbol))
        for bit in taken[0, before != 0]:
            formula.add(-bit)
        for today, tomorrow in itertools.pairwise(taken):
            for state in range(after.max() + 1):
                is_there = formula.any_of(today[after == state])
                formula.add(-is_there, *tomorrow[before == state])
                for bit in tomorrow[before == state]:
                    formula.add(is_there, -bit)
        for shifts, today in zip(line, taken, strict=True):
            formula.exactly(shifts, 1)
            for each, bit in enumerate(shifts):
                formula.add(-bit, *today[symbol == each])
            for bit, each in zip(today, symbol, strict=True):
                formula.add(-bit, shifts[each])
    for day, each in np.ndindex(demand.shape):
        formula.exactly(works[:, day, each], demand[day, each])
    return "shift", lambda truth: truth[works].argmax(axis=2)


def magic(formula, data):
    """A permutation matrix, whose numbers are also written in binary and go through adders."""
    order = int(data["order"])
    holds = formula.bits(order**2, order**2)
    for line in *holds, *holds.T:
        formula.exactly(line, 1)
    digits = np.arange(order**2) >> np.arange((order**2 - 1).bit_length())[:, None] & 1
    binary = np.array([[formula.any_of(cell[has > 0]) for has in digits] for cell in holds])
    cells = np.arange(order**2).reshape(order, order)
    for line in *cells, *cells.T, cells.diagonal(), cells[::-1].diagonal():
        formula.add_up_to(binary[line], order * (order**2 - 1) // 2)
    return "square", lambda truth: 1 + truth[holds].argmax(axis=1)[cells]


def design(formula, data):
    """Counts of bits, and of a product for each pair and block."""
    points, blocks, per_point, per_block, per_pair = data["parameters"].tolist()
    member = formula.bits(points, blocks)
    for lines, count in (member, per_point), (member.T, per_block):
        for line in lines:
            formula.exactly(line, count)
    for one, other in itertools.combinations(member, 2):
        both = [-formula.any_of([-a, -b]) for a, b in zip(one, other, strict=True)]
        formula.exactly(both, per_pair)
    return "member", lambda truth: truth[member]


def queens(formula, data):
    """A bit for each square, with one in each row and column and at most one in each diagonal."""
    order = int(data["order"])
    queen = formula.bits(order, order)
    for number, line in enumerate(lines_of(queen)):
        (formula.exactly if number < 2 * order else formula.at_most)(line, 1)
    return "column", lambda truth: truth[queen].argmax(axis=1)


def sums(formula, data):
    """A count for each line."""
    bit = formula.bits(int(data["order"]), int(data["order"]))
    for line, count in zip(lines_of(bit), data["sums"], strict=True):
        formula.exactly(line, count)
    return "bit", lambda truth: truth[bit]


MODELS = {
    "nonogram": [nonogram_blocks],
    "clique": [clique],
    "colouring": [colouring],
    "cars": [cars],
    "roster": [roster],
    "magic": [magic],
    "design": [design],
    "queens": [queens],
    "sums": [sums],
}
NO_COUNTS = colouring, nonogram_blocks, magic, queens
"""These are the same in every mode."""
