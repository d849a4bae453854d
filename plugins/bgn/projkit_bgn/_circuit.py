"""A trained circuit, and what one can do with it."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import projkit as pk
from projkit_bgn._codes import nearest_codes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
WIDEST_LISTING = 24


def _layers(wires: Iterable[ArrayLike]) -> tuple[pk.Array, ...]:
    try:
        layers = tuple(np.array(layer, dtype=float) for layer in wires)
    except (TypeError, ValueError):
        layers = ()
    if not layers or not all(
        w.ndim == 2 and w.size and np.isin(w, (-1, 0, 1)).all() for w in layers
    ):
        raise pk.InputError("wires must be a list of layers, each a table of -1, 0 and 1")
    for index in range(1, len(layers)):
        if layers[index].shape[1] != len(layers[index - 1]):
            raise pk.InputError(f"layer {index + 1} does not have an input for each gate below it")
    return tuple(layer.astype(np.int8) for layer in layers)


def _names(names: Iterable[object] | None) -> tuple[str, ...] | None:
    return None if names is None else tuple(map(str, names))


@attrs.frozen(eq=False)
class Circuit:
    """Layers of OR gates that turn a code into an item of data.

    Parameters
    ----------
    wires
        ``wires[layer][gate][input]`` is 0 for none, 1 for a wire and −1 for a negating wire.
    names
        The names of the data's columns.
    """

    wires: tuple[pk.Array, ...] = attrs.field(converter=_layers)
    names: tuple[str, ...] | None = attrs.field(default=None, converter=_names)

    def __attrs_post_init__(self) -> None:
        if self.names is not None and len(self.names) != self.layers[-1]:
            raise pk.InputError(f"there are {len(self.names)} names for {self.layers[-1]} outputs")

    @classmethod
    def of(cls, solution: Mapping[str, Any] | None) -> Self:
        """The circuit in a result's ``solution``."""
        if solution is None:
            raise pk.InputError("there is no circuit, since the search did not succeed")
        return cls(solution.get("wires", ()), solution.get("names"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that :meth:`save` or ``projkit solve bgn --out`` wrote."""
        document = pk.read_json(path, "circuit", FORMAT)
        try:
            return cls.of(document)
        except (pk.InputError, TypeError) as error:
            raise pk.InputError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the circuit as JSON."""
        pk.write_text(path, dumps({"wires": [w.tolist() for w in self.wires], "names": self.names}))

    @property
    def layers(self) -> tuple[int, ...]:
        """The widths, from the code's to the data's."""
        return self.wires[0].shape[1], *map(len, self.wires)

    def decode(self, codes: ArrayLike) -> pk.Array:
        """The item for each row of ``codes``, by plain evaluation."""
        values = _rows(codes, self.layers[0], "a code")
        if (values < 0).any():
            raise pk.InputError("a code cannot have unknown bits")
        for wires in self.wires:
            values = (values == 1) @ (wires.T == 1) | (values == 0) @ (wires.T == -1)
        return values.astype(np.int8)

    def sample(self, count: int, seed: int | None = None) -> pk.Array:
        """The items of ``count`` random codes."""
        return self.decode(np.random.default_rng(seed).integers(0, 2, (count, self.layers[0])))

    def outputs(self) -> pk.Array:
        """Every distinct item that the circuit generates, in sorted order."""
        width = self.layers[0]
        if width > WIDEST_LISTING:
            raise pk.InputError(f"2^{width} codes are too many to list; sample them instead")
        blocks = np.array_split(np.arange(2**width), max(1, 2**width // 65536))
        found = [np.unique(self.decode(codes_of(block, width)), axis=0) for block in blocks]
        return np.unique(np.concatenate(found), axis=0)

    def encode(self, items: ArrayLike) -> list[pk.Array | None]:
        """For each row of ``items`` a code that generates it, or None if provably none does.

        A NaN matches either bit.
        """
        codes, errors = nearest_codes(self.wires, _rows(items, self.layers[-1], "an item"), 0)
        return [None if wrong else code for code, wrong in zip(codes, errors, strict=True)]

    def coverage(self, items: ArrayLike) -> float:
        """The share of ``items`` that the circuit can generate."""
        return float(np.mean([code is not None for code in self.encode(items)]))

    def formulas(self) -> list[str]:
        """A Boolean formula for each gate, from the first layer to the last."""
        labels, lines = self._labels(), []
        labels[-1] = [n if re.fullmatch(r"\w+", n) else _quoted(n) for n in labels[-1]]
        for wires, inputs, outputs in zip(self.wires, labels, labels[1:], strict=False):
            for gate, output in zip(wires, outputs, strict=True):
                terms = ["not " * int(gate[i] < 0) + inputs[i] for i in np.flatnonzero(gate)]
                lines.append(f"{output} = {' or '.join(terms) or 'False'}")
        return lines

    def draw(self, axes: "Axes") -> None:
        """Draw the wiring as the paper does: the code below, wires blue, negating wires red."""
        from projkit_bgn._diagram import draw

        draw(axes, self.wires, self._labels())

    def _labels(self) -> list[list[str]]:
        stems = ["c", *(f"h{layer}_" for layer in range(1, len(self.wires))), "y"]
        taken = set(self.names or ())
        labels = [
            [f"{stem}{i}" for i in range(n)] for stem, n in zip(stems, self.layers, strict=True)
        ]
        while any(taken & set(layer) for layer in labels[:-1]):
            labels[:-1] = [[f"_{label}" for label in layer] for layer in labels[:-1]]
        return [*labels[:-1], list(self.names or labels[-1])]


def dumps(solution: Mapping[str, Any]) -> str:
    """A circuit file. It may hold more than the circuit, such as the training data's codes."""
    return json.dumps({"format": FORMAT, "kind": "circuit", **solution}) + "\n"


def codes_of(numbers: pk.Array, width: int) -> pk.Array:
    """Numbers as rows of bits."""
    return np.asarray(numbers[:, None] >> np.arange(width)[::-1] & 1, np.int8)


def strings(bits: pk.Array) -> list[str]:
    """Rows of bits as text."""
    return ["".join(row) for row in np.array(list("01?"))[bits]]


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _rows(values: ArrayLike, width: int, what: str) -> pk.Array:
    bits = np.atleast_2d(pk.as_bits(values, what))
    if bits.shape[1:] != (width,):
        raise pk.InputError(f"{what} of this circuit has {width} bits, not {bits.shape[-1]}")
    return bits
