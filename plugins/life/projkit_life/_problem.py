"""The problem type ``life``."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np

import projkit as pk
from projkit_ca import Automaton
from projkit_ca.lattice import Network, cells, check_density, fits, rows, runs_of, square
from projkit_ca.sat import Formula
from projkit_ca.sliced import SlicedRule
from projkit_life import _defaults
from projkit_life._constraint import Gate
from projkit_life._formula import TABULATED, at_least, table_of
from projkit_life._rules import PRESETS, mask_text, simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MASKS = ("lower", "upper")


@attrs.frozen
class Life(Automaton):
    """Recover the two masks of a Life-like gate, and the unseen states, from snapshots.

    A cell is alive when at least B1 cells under the lower mask were alive, and at most B2 under the
    upper one.
    """

    name = "life"
    scales: ClassVar = {
        "eta": "The scale of a cell's output.",
        "omega1": "The scale of the lower mask.",
        "omega2": "The scale of the upper mask.",
    }

    width: int | None = pk.option(None, help="The masks' width, an odd number.  [default: 3]")
    bounds: tuple[int, ...] | None = pk.option(
        None, help="The two bounds.  [default: 3,3]", metavar="B1,B2", converter=pk.integers
    )
    rule: str | None = pk.option(
        None,
        help="The rule to plant (life by default), or a rule that is known.",
        metavar="life|alien|random",
    )
    lower: str | None = pk.option(
        None,
        help="The lower mask, as 111/111/111; ? is unknown.",
        metavar="MASK",
        converter=mask_text,
    )
    upper: str | None = pk.option(
        None, help="The upper mask, likewise.", metavar="MASK", converter=mask_text
    )
    density: float | None = pk.option(
        None, help="The share of live cells at first.  [default: the paper's]", only="generate"
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.rule not in (None, "random", *PRESETS):
            raise pk.InputError(f"rule must be life, alien or random, not {self.rule!r}")
        if self._width < 1 or self._width % 2 == 0:
            raise pk.InputError(f"width must be odd and positive, not {self._width}")
        area = self._width**2
        if any(text and len(text) != area for text in self._texts):
            raise pk.InputError(f"the masks and the width must agree; the width is {self._width}")
        if len(self._bounds) != 2 or not all(0 <= bound <= area for bound in self._bounds):
            raise pk.InputError(
                f"bounds must be two numbers from 0 to {area}, the masks' area; not {self._bounds}"
            )
        if self._bounds == (0, area):
            raise pk.InputError(f"with bounds 0,{area} every cell lives, whatever the masks")
        check_density(self.density)

    @property
    def _texts(self) -> tuple[str | None, str | None]:
        preset = PRESETS.get(self.rule or "")
        lower, upper = map(mask_text, preset[:2] if preset else (None, None))
        return self.lower or lower, self.upper or upper

    @property
    def _width(self) -> int:
        text = self._texts[0] or self._texts[1]
        return self.width if self.width is not None else math.isqrt(len(text)) if text else 3

    @property
    def _bounds(self) -> tuple[int, ...]:
        return self.bounds or PRESETS.get(self.rule or "", PRESETS["life"]).bounds

    @property
    def dimensions(self) -> int:
        return 2

    @property
    def slots(self) -> int:
        return 4 * self._width**2 + 1

    def given(self) -> dict[str, pk.Array]:
        width = self._width
        return {
            name: cells(text or "?" * width**2).reshape(width, width)
            for name, text in zip(MASKS, self._texts, strict=True)
        }

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        preset = PRESETS["life" if self._width <= 3 else "alien"]
        if self.rule is None and self._texts == (None, None):
            for name, known in PRESETS.items():
                if (self._width, self._bounds) == (known.lower.index("/"), known.bounds):
                    return attrs.evolve(self, rule=name).generate(rng)
        shape = self.shape or (preset.size, preset.size)
        self.require_memory(self.slots * math.prod(shape))
        density = preset.density if self.density is None else self.density
        # Random masks are as full as it takes for each count to hover about its bound.
        fill = [
            min(0.75, (bound + 0.5) / (max(density, 0.1) * self._width**2))
            for bound in self._bounds
        ]
        lower, upper = (
            np.where(given < 0, rng.random(given.shape) < share, given)
            for given, share in zip(self.given().values(), fill, strict=True)
        )
        first = rng.random(shape) < density
        data = self.plant(first, lambda state: simulate(state, lower, upper, self._bounds))
        return data, self._describe({"lower": lower, "upper": upper})

    def build(self, data: pk.Arrays) -> pk.Problem:
        width, (b1, b2) = self._width, self._bounds
        steps = max(run.steps for run in self.runs(data))

        def gate(network: Network, masks: Mapping[str, pk.Refs]) -> Gate:
            return Gate(
                x1=pk.Port(network.inputs),
                w1=pk.Port(masks["lower"].ravel(), "omega1", pinned=True),
                x2=pk.Port(network.inputs),
                w2=pk.Port(masks["upper"].ravel(), "omega2", pinned=True),
                y=pk.Port(network.outputs, "eta", pinned=True),
                bounds=(b1, b2),
            )

        def rule(masks: pk.Arrays) -> Callable[[pk.Array], pk.Array]:
            w1, w2 = (masks[name].ravel().astype(np.float32) for name in MASKS)
            return lambda x: (x @ w1 >= b1) & (x @ w2 <= b2)

        return self.formulate(
            data,
            gate,
            square(width),
            rule,
            sliced=SlicedRule(_sliced_update, 60 * math.ceil(width**2 / 5), (b1, b2)),
            settings=_defaults.paper(width, steps),
            portfolio=_defaults.portfolio(width, steps),
            patience=_defaults.patience(width, steps),
        )

    def accepts(self, data: pk.Arrays, answer: pk.Arrays) -> bool:
        lower, upper = answer["lower"], answer["upper"]
        return fits(
            runs_of(data), answer, lambda state: simulate(state, lower, upper, self._bounds)
        ) and all(((answer[name] == data[name]) | (data[name] < 0)).all() for name in MASKS)

    def _describe(self, masks: pk.Arrays) -> dict[str, Any]:
        return {name: rows(masks[name]) for name in MASKS} | {"bounds": list(self._bounds)}

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        return self._describe(answer) | self.report_states(data, answer)

    def show_rule(self, solution: Mapping[str, Any]) -> str:
        (b1, b2), width = solution["bounds"], len(solution["lower"])
        left = [f"lower (at least {b1})", *solution["lower"]]
        right = [f"upper (at most {b2})", *solution["upper"]]
        lines = [a.ljust(max(width, 20) + 2) + b for a, b in zip(left, right, strict=True)]
        if b1 == 0 or b2 == width**2:
            lines.append(f"With this bound, any {MASKS[b1 != 0]} mask would fit.")
        return "\n".join(lines)

    def formula(self, data: pk.Arrays) -> Formula:
        (b1, b2), formula = self._bounds, Formula()
        runs = self.runs(data)
        lower, upper = (formula.given(name, data[name]).ravel() for name in MASKS)
        formula.add_states(runs)
        inputs, alive = formula.updates(runs, square(self._width))
        masks = np.array([data[name].ravel() for name in MASKS])
        if (masks >= 0).all() and (is_read := masks.any(axis=0)).sum() in TABULATED:
            formula.add_table(table_of(masks[:, is_read], b1, b2), inputs[:, is_read], alive)
            return formula
        enough = at_least(formula, inputs, lower, b1)
        crowded = at_least(formula, inputs, upper, b2 + 1)
        formula.add(-alive, enough)
        formula.add(-alive, -crowded)
        formula.add(alive, -enough, crowded)
        return formula

    def family(self, data: pk.Arrays) -> str:
        width, (b1, b2) = self._width, self._bounds
        return f"pairs of {width} × {width} masks with bounds {b1},{b2}, on a periodic torus"

    def another(self, formula: Formula, data: pk.Arrays, answer: pk.Arrays) -> None:
        formula.add(*(literal for name in MASKS for literal in formula.differs(name, answer[name])))

    def plot(self, figure: "Figure", data: pk.Arrays, result: pk.Result) -> None:
        top, middle, bottom = figure.subfigures(3, squeeze=False, height_ratios=[2, 3, 3]).flat
        masks, states = top.subfigures(1, 2, width_ratios=[1, 3])
        masks.suptitle("Masks" if result.solved else "Estimates of the masks")
        for axes, name in zip(masks.subplots(1, 2), MASKS, strict=True):
            pk.plots.picture(axes, result[name], title=name)
        self.plot_states(states, result)
        pk.plots.raster(middle.subplots(), result, *MASKS, title="Estimates of the masks")
        panels = {"Lower mask": ["w1"], "Upper mask": ["w2"], "Cells": ["x1", "x2", "y"]}
        for axes, (title, ports) in zip(
            bottom.subplots(1, 3, sharey=True), panels.items(), strict=True
        ):
            pk.plots.velocities(axes, result, *ports, title=title)
            axes.label_outer()


def _sliced_update() -> Callable[..., None]:
    from projkit_life._sliced import update

    return update
