"""The problem type ``bgn``."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np

import projkit as pk
from projkit_bgn import _planting
from projkit_bgn._circuit import Circuit, dumps, strings
from projkit_bgn._formulation import Formulation, errors_of, variables_of, wires_of
from projkit_bgn._items import FIRST_COLUMNS, read_items
from projkit_bgn._noise import Allowance, amount, count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LARGEST_UNBATCHED = 512
BATCH = 256


@attrs.frozen
class BGN(pk.ProblemType):
    """Learn a circuit of OR gates that generates binary data from short codes."""

    name = "bgn"
    scales: ClassVar = {
        "eta": "The scale of a gate's output.",
        "sigma": "The scale of a wire's sign.",
        "omega": "The scale of a wire's presence. Each may be given by layer, as 0.6:0.4.",
    }

    layers: tuple[int, ...] = pk.option(
        help="The widths, from the code's to the data's.", metavar="3,8,8", converter=pk.integers
    )
    flips: str | None = pk.option(
        None, help="How many bits are flipped, at most: 20, or 1%.", metavar="N", converter=amount
    )
    outliers: str | None = pk.option(
        None, help="How many items are outliers, at most.", metavar="N", converter=amount
    )
    max_errors: str | None = pk.option(
        None,
        help="Keep the data strict, but stop at a near-solution with this many bit errors.",
        metavar="N",
        converter=amount,
        only="solve",
    )
    batch: int | None = pk.option(
        None,
        help=f"Items in a batch.  [default: all, up to {LARGEST_UNBATCHED}; or else {BATCH}]",
        only="solve",
    )
    first_column: str = pk.option(
        "auto",
        help="What a table's first column holds; labels drops it.",
        metavar="|".join(FIRST_COLUMNS),
        only="solve",
    )
    kind: str = pk.option(
        "circuit", help="What to plant.", metavar="|".join(_planting.KINDS), only="generate"
    )
    items: int | None = pk.option(
        None, help="How many items.  [default: one for each code, up to 128]", only="generate"
    )
    fan_in: int = pk.option(
        3, help="The most wires into a gate of a random circuit.", only="generate"
    )

    def __attrs_post_init__(self) -> None:
        if len(self.layers) < 2 or min(self.layers) < 1:
            raise pk.InputError(f"layers needs two or more positive widths, not {self.layers}")
        if self.kind not in _planting.KINDS:
            raise pk.InputError(
                f"kind must be one of {', '.join(_planting.KINDS)}, not {self.kind!r}"
            )
        if self.first_column not in FIRST_COLUMNS:
            raise pk.InputError(
                f"first-column must be one of {', '.join(FIRST_COLUMNS)}, not {self.first_column!r}"
            )
        for name in ("batch", "items", "fan_in"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise pk.InputError(f"{name} must be 1 or more, not {value}")

    @property
    def _slots(self) -> int:
        return sum((3 * inputs + 1) * gates for inputs, gates in itertools.pairwise(self.layers))

    def _allowance(self, items: pk.Array) -> Allowance:
        if sum(option is not None for option in (self.flips, self.outliers, self.max_errors)) > 1:
            raise pk.InputError("choose one of flips, outliers and max-errors")
        allowed = Allowance(
            count(self.flips or self.max_errors, items.size), count(self.outliers, len(items))
        )
        if allowed.bits >= items.size / 2 or allowed.items >= len(items):
            raise pk.InputError("the allowance for noise is so large that any circuit would fit")
        return allowed

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        items, names = read_items(paths, self.first_column, self.memory_limit)
        if excess := items.shape[1] - self.layers[-1]:
            may_be_indexed = excess == 1 and self.first_column == "auto"
            raise pk.InputError(
                f"the data has {items.shape[1]} columns, but --layers ends in {self.layers[-1]}"
                + "; if the first is an index, drop it with --first-column labels" * may_be_indexed
            )
        allowed = self._allowance(items)
        packed = np.packbits(items[(items >= 0).all(axis=1)], axis=1)
        distinct = len(np.unique(np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")))
        needed = max(distinct - allowed.bits - allowed.items - 1, 0).bit_length()
        if needed > (narrowest := min(self.layers[:-1])):
            what = "code" if narrowest == self.layers[0] else "hidden layer"
            raise pk.InputError(
                f"the data has {distinct} distinct rows, but a {what} of {narrowest} bits can "
                f"produce only {2**narrowest}; the smallest width that could work is {needed}"
            )
        return {"items": items} | ({"names": np.array(names)} if names else {})

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        self.require_memory(self._slots + (self.items or 128) * sum(self.layers))
        clean, circuit = _planting.plant(self.kind, self.layers, self.items, self.fan_in, rng)
        flips, outliers = count(self.flips, clean.size), count(self.outliers, len(clean))
        planted = {"wires": [layer.tolist() for layer in circuit.wires]} if circuit else {}
        return {"items": _planting.spoil(clean, flips, outliers, rng)}, planted

    def write(self, data: pk.Arrays) -> str:
        return "\n".join(strings(data["items"])) + "\n"

    def shaped_like(self, data: pk.Arrays) -> Self:
        return attrs.evolve(self, items=len(data["items"]))

    def build(self, data: pk.Arrays) -> pk.Problem:
        items = data["items"]
        batch = self.batch or (len(items) if len(items) <= LARGEST_UNBATCHED else BATCH)
        self.require_memory(self._slots * max(min(batch, len(items)), 32))
        allowed = self._allowance(items)
        relax = allowed != Allowance() and self.max_errors is None
        return Formulation(self.layers, items, batch, allowed, relax).problem()

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        wires = wires_of(answer)
        circuit = {
            "wires": [layer.tolist() for layer in wires],
            "names": data["names"].tolist() if "names" in data else None,
        }
        if "codes" not in answer:  # The best candidate of a search in batches.
            return circuit | {"exact": False}
        errors = errors_of(Circuit(wires), answer["codes"], data["items"])
        exempt = self.outliers is not None
        return {
            **circuit,
            "codes": strings(answer["codes"]),
            "exact": not errors.any(),
            "bit_errors": int(errors.sum()),
            "flipped": [] if exempt else np.argwhere(errors).tolist(),
            "outliers": np.flatnonzero(errors.any(axis=1)).tolist() if exempt else [],
        }

    def show(self, solution: Mapping[str, Any]) -> str:
        if "wires" not in solution:
            return "Random vectors, with no circuit behind them."
        lines = Circuit.of(solution).formulas()
        if solution.get("exact"):
            lines += ["", f"Exact: it generates all {len(solution['codes'])} items."]
        elif solution.get("outliers"):
            listed = ", ".join(map(str, solution["outliers"]))
            lines += [
                "",
                f"Not exact. It generates all but these outliers (items, from 0): {listed}",
            ]
        elif solution.get("flipped"):
            listed = " ".join(f"({item}, {column})" for item, column in solution["flipped"][:200])
            listed += " …" * (len(solution["flipped"]) > 200)
            lines += [
                "",
                f"Not exact: {solution['bit_errors']} bit errors (item, column; from 0):",
                listed,
            ]
        return "\n".join(lines)

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        return variables_of(Circuit.of(solution))

    def save(self, solution: Mapping[str, Any]) -> str:
        return dumps(solution)

    def conclude(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if result.solved:
            return result
        note = "Widen the code, add a hidden layer, or allow for noise with --flips or --outliers."
        return attrs.evolve(result, notes=(*result.notes, note))

    def plot(self, figure: "Figure", data: pk.Arrays, result: pk.Result) -> None:
        panels = figure.subfigures(3 if result.solved else 2, 1, squeeze=False).ravel()
        if result.solved:
            Circuit.of(result.solution).draw(panels[0].subplots())
        signs = [f"sign{level}" for level in range(1, len(self.layers))]
        title = "Estimates of the wires (blue: wire, red: negating wire)"
        pk.plots.raster(panels[-2].subplots(), result, *signs, title=title, signed=True)
        pk.plots.velocities(panels[-1].subplots(), result)
