"""Families of rules: tables in which some patterns share an entry."""

import functools
import itertools
from functools import cached_property

import attrs
import numpy as np

import projkit as pk
from projkit_ca._tables.diagrams import Diagram
from projkit_ca.lattice import Offsets, square

FAMILIES = ("totalistic", "outer-totalistic", "isotropic", "table")
"""The families, from the simplest to the most general."""

GENERATIONS = "generations"
"""A family apart: its entries are the bits of a Life-like rule, whatever the count of colours."""

MOORE = square(3)
VON_NEUMANN = tuple(offset for offset in MOORE if 0 in offset)
HEXAGONAL = tuple((dy, dx) for dy, dx in MOORE if dy * dx >= 0)
NEIGHBOURHOODS = {MOORE: "Moore", VON_NEUMANN: "von Neumann", HEXAGONAL: "hexagonal"}
"""Golly's neighbourhoods, with their names."""

MOST_PATTERNS = 2**20
"""Beyond this, a family's patterns are never listed."""


@attrs.frozen(slots=False)
class Family:
    """Which entry of a table a cell reads.

    The inputs have a *code*, which is their weighted sum. For a totalistic rule each weight is 1.
    For an outer-totalistic one the centre's is 1 and the others' is the count of colours. Otherwise
    the inputs are the code's digits. The code is the entry, except in an isotropic rule, where the
    patterns that are rotations or reflections of one another share theirs.
    """

    name: str
    offsets: Offsets
    colours: int

    @property
    def patterns(self) -> int:
        return int(self.colours ** min(len(self.offsets), 200))

    @property
    def flaw(self) -> str | None:
        """Why there is no such family, if there is none."""
        if self.name == "outer-totalistic" and self.centre is None:
            return "an outer-totalistic rule needs a centre among its offsets"
        if self.name == "isotropic" and self.patterns > MOST_PATTERNS:
            return f"an isotropic rule can have at most {MOST_PATTERNS:,} patterns"
        if self.name == GENERATIONS and self.offsets not in NEIGHBOURHOODS:
            return "a Generations rule needs the offsets moore, von-neumann or hexagonal"
        if self.name == GENERATIONS and self.colours < 3:
            return "a Generations rule has three states or more"
        return None

    @property
    def life_like(self) -> "Family":
        """The outer-totalistic family of two colours on the same offsets."""
        return family_of("outer-totalistic", self.offsets, 2)

    @cached_property
    def centre(self) -> int | None:
        """The input in the middle of the others, or else the cell itself."""
        middles = tuple(np.mean(self.offsets, axis=0).tolist()), (0,) * len(self.offsets[0])
        return next((self.offsets.index(m) for m in middles if m in self.offsets), None)

    @cached_property
    def weights(self) -> pk.Array:
        places = np.arange(len(self.offsets))
        if self.name == "totalistic":
            return np.ones_like(places)
        if self.name == "outer-totalistic":
            return np.where(places == self.centre, 1, self.colours)
        return np.asarray(self.colours ** places[::-1])

    @property
    def size(self) -> int:
        """The count of entries."""
        if self.name == GENERATIONS:
            return self.life_like.size
        return self.patterns if self.name == "table" else int(self.entry_of_code.max()) + 1

    @cached_property
    def entry_of_code(self) -> pk.Array:
        codes = np.arange((self.colours - 1) * self.weights.sum() + 1)
        if self.name != "isotropic":
            return codes
        by_digits = codes.reshape((self.colours,) * len(self.offsets))
        images = [by_digits.transpose(order) for order in _symmetries(self.offsets)]
        return np.unique(np.min(images, axis=0).ravel(), return_inverse=True)[1]

    def entries(self, inputs: pk.Array) -> pk.Array:
        """Return the entry for each row of inputs."""
        return np.asarray(self.entry_of_code[inputs @ self.weights])

    @cached_property
    def entry_of_pattern(self) -> pk.Array:
        return self.entries(all_patterns(len(self.offsets), self.colours))

    @cached_property
    def diagram(self) -> Diagram:
        return Diagram.of(self.weights.tolist(), self.colours, self.entry_of_code, self.size)


family_of = functools.lru_cache(maxsize=64)(Family)
"""`Family`, cached, so that a family's tables are worked out once."""


def all_patterns(inputs: int, colours: int = 2) -> pk.Array:
    """Return every pattern of the inputs. Row s holds the digits of s, the highest first."""
    return np.indices((colours,) * inputs, np.int8).reshape(inputs, colours**inputs).T


def _symmetries(offsets: Offsets) -> list[list[int]]:
    """Return the orders in which the inputs can be read after a rotation or a reflection."""
    points = np.array(offsets)
    places, orders = [*map(tuple, (points - points.min(axis=0)).tolist())], []
    for axes in itertools.permutations(range(points.shape[1])):
        for signs in itertools.product((1, -1), repeat=points.shape[1]):
            image = points[:, axes] * signs
            moved = [*map(tuple, (image - image.min(axis=0)).tolist())]
            if set(moved) == set(places):
                orders.append([places.index(place) for place in moved])
    return orders


def restated(table: pk.Array, own: Family, other: Family) -> pk.Array | None:
    """Return the same rule as a table of another family, or None if that has no such rule.

    An entry of −1 agrees with anything. A rule can move to other offsets if it needs only those
    that both have.
    """
    if own == other:
        return table
    if (table < 0).all():
        return np.full(other.size, -1, np.int8)
    if GENERATIONS in (own.name, other.name):
        are_alike = (own.name, own.colours) == (other.name, other.colours)
        return restated(table, own.life_like, other.life_like) if are_alike else None
    if max(own.patterns, other.patterns) > MOST_PATTERNS:
        is_centred = own.offsets == other.offsets and (own.name, other.name) == FAMILIES[1::-1]
        sums = sum(np.divmod(np.arange(own.size), own.colours))
        return _tied(table, np.asarray(sums), other.size) if is_centred else None
    shared = [offset for offset in own.offsets if offset in other.offsets]

    def seen_by(family: Family) -> pk.Array:
        """Return, for each of a family's patterns, that of the shared offsets."""
        digits = all_patterns(len(family.offsets), family.colours)
        places = family.colours ** np.arange(len(shared))
        return np.asarray(digits[:, [family.offsets.index(s) for s in shared]] @ places)

    reduced = _tied(table[own.entry_of_pattern], seen_by(own), own.colours ** len(shared))
    if reduced is None:
        return None
    return _tied(reduced[seen_by(other)], other.entry_of_pattern, other.size)


def _tied(values: pk.Array, entries: pk.Array, size: int) -> pk.Array | None:
    """Return the table in which each value stands at its entry, or None if two clash."""
    table = np.full(size, -1, np.int8)
    table[entries[values >= 0]] = values[values >= 0]
    return table if ((table[entries] == values) | (values < 0)).all() else None


def unused_inputs(table: pk.Array, family: Family) -> list[int]:
    """Return the inputs that have no effect under a rule."""
    inputs = range(len(family.offsets))
    if family.name == GENERATIONS:  # A dying cell depends on itself.
        return [i for i in unused_inputs(table, family.life_like) if i != family.centre]
    if family.patterns > MOST_PATTERNS:
        return list(inputs) if np.ptp(table) == 0 else []
    outputs = table[family.entry_of_pattern].reshape((family.colours,) * len(inputs))
    return [i for i in inputs if not np.ptp(outputs, axis=i).any()]
