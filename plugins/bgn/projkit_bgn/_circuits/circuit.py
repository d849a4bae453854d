"""A trained circuit, and what one can do with it."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

import projkit as pk
from projkit_bgn._circuits.encoding import Encoding, compile_search, nearest_codes
from projkit_bgn._data.bits import check_shape, codes_of, majority_of, misses, with_nan
from projkit_bgn._data.items import ItemReader

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
WIDEST_LISTING = 24
_CODES_TO_AVERAGE = 512

ItemSource: TypeAlias = ArrayLike | os.PathLike[str]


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

    Wherever a method takes ``items``, they may be an array, a data frame or the path of a file.

    Parameters
    ----------
    wires
        ``wires[layer][gate][input]`` is 0 for none, 1 for a wire and −1 for a negating wire.
    names
        The names of the data's columns.
    shape
        The height and the width of an item, if it is an image.
    majority
        The commonest value of each bit in the training data, if that is known.
    """

    wires: tuple[pk.Array, ...] = attrs.field(converter=_layers)
    names: tuple[str, ...] | None = attrs.field(default=None, converter=_names)
    shape: tuple[int, ...] | None = attrs.field(default=None, converter=pk.integers, kw_only=True)
    majority: str | None = attrs.field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.names is not None and len(self.names) != self.layers[-1]:
            raise pk.InputError(f"there are {len(self.names)} names for {self.layers[-1]} outputs")
        check_shape(self.shape, self.layers[-1])
        if self.majority is not None and not re.fullmatch(
            f"[01]{{{self.layers[-1]}}}", str(self.majority)
        ):
            raise pk.InputError(f"the majority item must be a string of {self.layers[-1]} bits")

    @classmethod
    def of(cls, solution: pk.Result | Mapping[str, Any] | None) -> Self:
        """Return the circuit in a result or its ``solution``. Raise `InputError` if it has none."""
        if isinstance(solution, pk.Result):
            solution = solution.solution
        if isinstance(solution, str | os.PathLike):
            raise pk.InputError("Circuit.of takes a result; for a file, use Circuit.load")
        if solution is None:
            raise pk.InputError("there is no circuit, since the search did not succeed")
        more = {key: solution[key] for key in ("shape", "majority") if solution.get(key)}
        return cls(solution.get("wires", ()), solution.get("names"), **more)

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
        about = {"names": self.names, "shape": self.shape, "majority": self.majority}
        pk.write_text(path, dumps({"wires": [layer.tolist() for layer in self.wires], **about}))

    @property
    def layers(self) -> tuple[int, ...]:
        """The widths, from the code's to the data's."""
        return self.wires[0].shape[1], *map(len, self.wires)

    def decode(self, codes: ArrayLike) -> pk.Array:
        """Return the item for each row of ``codes``, by plain evaluation."""
        values = _rows(codes, self.layers[0], "a code")
        if (values < 0).any():
            raise pk.InputError("a code cannot have unknown bits")
        for wires in self.wires:
            passing = np.hstack([values == 1, values == 0]).astype(np.float32)
            values = passing @ np.hstack([wires == 1, wires == -1]).T.astype(np.float32) > 0
        return values.astype(np.int8)

    def sample(self, count: int, seed: int | None = None) -> pk.Array:
        """Return the items of ``count`` random codes."""
        return self.decode(np.random.default_rng(seed).integers(0, 2, (count, self.layers[0])))

    def outputs(self) -> pk.Array:
        """Return every distinct item that the circuit generates, in sorted order."""
        width = self.layers[0]
        if width > WIDEST_LISTING:
            raise pk.InputError(f"2^{width} codes are too many to list; sample them instead")
        blocks = np.array_split(np.arange(2**width), max(1, 2**width // 65536))
        found = [np.unique(self.decode(codes_of(block, width)), axis=0) for block in blocks]
        return np.unique(np.concatenate(found), axis=0)

    def encode(self, items: ItemSource) -> list[pk.Array | None]:
        """Return a code that generates each row of ``items``, or None if provably none does.

        A NaN matches either bit.
        """
        codes, errors, _ = nearest_codes(self.wires, self._items(items), 0)
        return [None if wrong else code for code, wrong in zip(codes, errors, strict=True)]

    def coverage(self, items: ItemSource) -> float:
        """Return the share of ``items`` that the circuit can generate."""
        return float(np.mean([code is not None for code in self.encode(items)]))

    def nearest(self, items: ItemSource, time_limit: float = 10.0) -> Encoding:
        """Return, for each row of ``items``, the code that gets the fewest of its bits wrong.

        If ``time_limit`` seconds do not suffice to prove that, it is the best that was found.
        """
        return self._nearest(self._items(items), time_limit)

    def _nearest(self, rows: pk.Array, time_limit: float) -> Encoding:
        if not time_limit > 0:
            raise pk.InputError(f"the time limit must be positive, not {time_limit}")
        compile_search()
        return nearest_codes(self.wires, rows, seconds=time_limit)

    def error(self, items: ItemSource, time_limit: float = 10.0) -> dict[str, Any]:
        """Return how near the circuit comes to some items, as ``circuit error --json`` does.

        ``bit_error`` is the share of the known bits that are wrong, when each item takes its
        :meth:`nearest` code. ``majority_bit_error`` is that of the majority item. If the circuit
        has none, the items' own is taken.
        """
        rows = self._items(items)
        found, known = self._nearest(rows, time_limit), int((rows >= 0).sum())
        majority = np.array([*self.majority], int) if self.majority else majority_of(rows)
        return {
            "items": len(rows),
            "bits": known,
            "bit_errors": int(found.errors.sum()),
            "bit_error": int(found.errors.sum()) / max(known, 1),
            "majority_bit_error": int(misses(rows, majority).sum()) / max(known, 1),
            "unproved": int((~found.is_nearest).sum()),
        }

    def _items(self, items: ItemSource) -> pk.Array:
        """Return rows of bits. A table's columns are matched by name, and categories encoded."""
        columns = {str(name) for name in getattr(items, "columns", ())}
        known = {each for name in self.names or () for each in (name, name.partition("=")[0])}
        if isinstance(items, str | os.PathLike) or columns & known:
            items = with_nan(reader_for(self).read([items]).rows)
        elif self.shape and np.shape(items)[-2:] == self.shape:
            items = np.reshape(items, (-1, self.layers[-1]))
        return _rows(items, self.layers[-1], "an item")

    def formulas(self) -> list[str]:
        """Return a Boolean formula for each gate, from the first layer to the last."""
        labels, lines = self._labels(), []
        labels[-1] = [n if re.fullmatch(r"\w+", n) else _quoted(n) for n in labels[-1]]
        for wires, inputs, outputs in zip(self.wires, labels, labels[1:], strict=False):
            for gate, output in zip(wires, outputs, strict=True):
                terms = [
                    f"not {x}" if wire < 0 else x
                    for x, wire in zip(inputs, gate, strict=True)
                    if wire
                ]
                lines.append(f"{output} = {' or '.join(terms) or 'False'}")
        return lines

    def draw(self, axes: "Axes") -> None:
        """Draw the wiring, with wires blue and negating wires red.

        A small circuit is drawn as the paper does it, with the code below. A wide one is a matrix.
        """
        from projkit_bgn._circuits.drawing import draw

        draw(axes, self.wires, self._labels())

    def draw_items(self, axes: "Axes", items: ItemSource) -> None:
        """Draw some items as images, side by side. The circuit needs a ``shape``."""
        from projkit_bgn._circuits.drawing import draw_items

        draw_items(axes, self._items(items).reshape(-1, *self._image_shape))

    def draw_bits(self, axes: "Axes") -> None:
        """Draw what each bit of the code does: the mean change in the image when it is set."""
        from projkit_bgn._circuits.drawing import draw_changes

        width = self.layers[0]
        codes = np.random.default_rng(0).integers(0, 2, (_CODES_TO_AVERAGE, width))
        bits = np.eye(width, dtype=bool)
        changes = [(self.decode(codes | b) - self.decode(codes & ~b)).mean(axis=0) for b in bits]
        draw_changes(axes, np.reshape(changes, (-1, *self._image_shape)), self._labels()[0])

    @property
    def _image_shape(self) -> tuple[int, ...]:
        if self.shape is None:
            raise pk.InputError("drawing items as images needs their shape, such as --shape 16x16")
        return self.shape

    def _labels(self) -> list[list[str]]:
        stems = ["c", *(f"h{layer}_" for layer in range(1, len(self.wires))), "y"]
        taken = set(self.names or ())
        labels = [
            [f"{stem}{i}" for i in range(n)] for stem, n in zip(stems, self.layers, strict=True)
        ]
        while any(taken & set(layer) for layer in labels[:-1]):
            labels[:-1] = [[f"_{label}" for label in layer] for layer in labels[:-1]]
        return [*labels[:-1], list(self.names or labels[-1])]


def reader_for(circuit: Circuit, first_column: str = "auto") -> ItemReader:
    """Return a reader that expects items like those that the circuit generates."""
    return ItemReader(
        first_column, width=circuit.layers[-1], names=circuit.names, shape=circuit.shape
    )


def dumps(solution: Mapping[str, Any]) -> str:
    """Return a circuit file. It may hold more than the circuit, such as the items' codes."""
    return json.dumps({"format": FORMAT, "kind": "circuit", **solution}) + "\n"


def _quoted(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _rows(values: ArrayLike, width: int, what: str) -> pk.Array:
    bits = np.atleast_2d(pk.as_bits(values, what))
    if bits.shape[1:] != (width,):
        raise pk.InputError(f"{what} of this circuit has {width} bits, not {bits.shape[-1]}")
    return bits
