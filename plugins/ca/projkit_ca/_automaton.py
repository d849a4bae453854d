"""What the problem types ``ca`` and ``life`` have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

import projkit as pk
from projkit_ca import _snapshots
from projkit_ca.lattice import Run, data_of, histories, numbered, rows, runs_of
from projkit_ca.sat import Formula

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


@attrs.frozen
class Automaton(pk.ProblemType):
    """A problem type that recovers a binary automaton's rule from snapshots.

    It reads snapshots, plants instances, and turns a subclass's formula into proofs.
    """

    steps: int | None = pk.option(None, help="Time steps from the first snapshot to the last.")
    times: tuple[int, ...] | None = pk.option(
        None,
        help="The time of each snapshot, if they are neither two nor consecutive.",
        metavar="T0,T1,...",
        converter=pk.integers,
        only="solve",
    )
    size: tuple[int, ...] | None = pk.option(
        None,
        help="The lattice: cells in a ring, or WIDTHxHEIGHT of a torus.",
        metavar="SIZE",
        converter=pk.integers,
    )
    check_unique: bool = pk.option(
        False,
        help="Prove the answer unique, or that nothing fits, with a SAT solver.",
        only="solve",
    )
    check_time: float = pk.option(60.0, help="Seconds allowed for that proof.", only="solve")

    def __attrs_post_init__(self) -> None:
        if self.steps is not None and self.steps < 1:
            raise pk.InputError(f"steps must be 1 or more, not {self.steps}")
        if self.times and (self.times[0] < 0 or sorted(set(self.times)) != list(self.times)):
            raise pk.InputError(f"times must increase from 0 or later, not {self.times}")
        if self.size and (min(self.size) < 1 or len(self.size) > self.dimensions):
            raise pk.InputError(f"size {self.size} does not describe a {self.dimensions}-D lattice")
        if not 0 < self.check_time < math.inf:
            raise pk.InputError(
                f"the check time must be positive and finite, not {self.check_time}"
            )
        if self.check_unique:
            pk.require("pysat", "exact")

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """1 for a ring, and 2 for a torus."""

    @property
    @abstractmethod
    def slots(self) -> int:
        """The replicas that one update of one cell needs."""

    @abstractmethod
    def given(self) -> dict[str, pk.Array]:
        """The arrays that make up the rule, with −1 wherever the options leave them unknown."""

    @abstractmethod
    def formula(self, data: pk.Arrays) -> Formula:
        """The instance for a SAT solver, with arrays named as in an answer."""

    @abstractmethod
    def another(self, formula: Formula, data: pk.Arrays, answer: pk.Arrays) -> None:
        """Add to the formula that the rule differs from the answer's."""

    @abstractmethod
    def accepts(self, data: pk.Arrays, answer: pk.Arrays) -> bool:
        """Whether a plain simulation confirms an answer."""

    @abstractmethod
    def show_rule(self, solution: Mapping[str, Any]) -> str:
        """The rule in a report, as text."""

    @property
    def shape(self) -> tuple[int, ...] | None:
        """``size`` as the shape of an array."""
        return self.size and (self.size[::-1] * self.dimensions)[: self.dimensions]

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        """The data in files, or in arrays of snapshots."""
        self.require_memory(self.slots)
        given = self.given()
        reader = _snapshots.Reader(
            self.dimensions,
            self.steps,
            self.times,
            self.shape,
            rule_is_given=any((array >= 0).any() for array in given.values()),
            check_size=lambda updates: self.require_memory(updates * self.slots),
        )
        return data_of(reader.runs(paths)) | given

    def runs(self, data: pk.Arrays, copies: int = 1) -> list[Run]:
        """The runs in ``data``, unless ``copies`` formulations of them would be too large."""
        runs = runs_of(data)
        self.require_memory(copies * self.slots * sum(run.updates for run in runs))
        return runs

    def plant(self, first: pk.Array, step: Callable[[pk.Array], pk.Array]) -> pk.Arrays:
        """The data for one state and what ``step`` makes of it, with nothing of the rule."""
        last, steps = first, self.steps or 2
        self.require_memory(steps * first.size * self.slots)
        for _ in range(steps):
            last = step(last)
        run = Run(np.array([0, steps], np.int64), np.array([first, last], np.int8))
        return data_of([run]) | {name: np.full_like(a, -1) for name, a in self.given().items()}

    def write(self, data: pk.Arrays) -> str:
        return _snapshots.write(runs_of(data)[0])

    def shaped_like(self, data: pk.Arrays) -> Self:
        run = runs_of(data)[0]
        return attrs.evolve(self, steps=run.steps, size=run.shape[::-1], times=None)

    def report_states(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        """``states`` for the first run, and ``runs`` for them all if there are several."""
        runs = [[rows(state) for state in states] for states in histories(runs_of(data), answer)]
        return {"states": runs[0]} | ({"runs": runs} if len(runs) > 1 else {})

    def show(self, solution: Mapping[str, Any]) -> str:
        parts = [self.show_rule(solution)]
        parts += [
            _drawing(states) for states in solution.get("runs", [solution.get("states")]) if states
        ]
        if "unique" in solution:
            parts.append(_VERDICTS[solution["unique"]])
        if "alternative" in solution:
            parts.append(self.show(solution["alternative"]))
        return "\n\n".join(parts)

    def plot_states(self, figure: "SubFigure", result: pk.Result) -> None:
        """Draw the first run's states, or their estimates if the search is unsolved."""
        states = result["states"]
        figure.suptitle("States" if result.solved else "Estimates of the states")
        if states.ndim == 2:
            axes = figure.subplots()
            pk.plots.picture(axes, states)
            axes.set(xlabel="cell", ylabel="time", aspect="auto")
            axes.set_yticks(range(0, len(states), -(-len(states) // 6)))
            return
        times = np.unique(np.linspace(0, len(states) - 1, 8).round().astype(int))
        for axes, time in zip(figure.subplots(1, len(times)), times, strict=True):
            pk.plots.picture(axes, states[time], title=f"t = {time}")

    def export(self, data: pk.Arrays) -> str:
        return self.formula(data).dimacs()

    def conclude(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if result.solution is not None:
            if not self.check_unique:
                return result
            return attrs.evolve(result, solution=result.solution | self._uniqueness(data, result))
        status = result.status
        note = "Check the options; --check-unique can prove that nothing fits."
        if self.check_unique:
            try:
                note = "A SAT solver finds that an answer exists, so a longer search can succeed."
                if self.formula(data).solve(self.check_time) is None:
                    status, note = pk.Status.INFEASIBLE, "A SAT solver proved that no rule fits."
            except TimeoutError:
                note = "A SAT solver could not decide whether anything fits; raise --check-time."
        return attrs.evolve(result, status=status, notes=(*result.notes, note))

    def _uniqueness(self, data: pk.Arrays, result: pk.Result) -> dict[str, Any]:
        formula, answer = self.formula(data), result.values
        if any((data[name] < 0).any() for name in self.given()):
            self.another(formula, data, answer)
        else:  # The rule was given, so the answer is the states.
            names = [numbered("states", index) for index in range(len(runs_of(data)))]
            formula.add(*(lit for name in names for lit in formula.differs(name, answer[name])))
        try:
            other = formula.solve(self.check_time)
        except TimeoutError:
            return {"unique": None}
        if other is None:
            return {"unique": True}
        if not self.accepts(data, other):
            raise RuntimeError("the SAT solver's alternative fails the simulation")
        return {"unique": False, "alternative": self.report(data, other)}


_VERDICTS = {
    True: "Unique: a SAT solver proved that nothing else fits.",
    False: "Not unique. This fits too:",
    None: "Uniqueness is undecided in the time allowed; raise --check-time.",
}


def _drawing(states: list[Any]) -> str:
    """A ring's states one under another, and a torus's side by side while they fit."""
    if isinstance(states[0], str):
        return "\n".join(f"t = {time:<3} {_draw(state)}" for time, state in enumerate(states))
    panels = [[f"t = {time}", *map(_draw, state)] for time, state in enumerate(states)]
    width = max(len(panels[0][1]), 7) + 2
    across = max(1, 100 // width)
    return "\n\n".join(
        "\n".join(
            "".join(cell.ljust(width) for cell in line).rstrip()
            for line in zip(*panels[first : first + across], strict=True)
        )
        for first in range(0, len(panels), across)
    )


def _draw(row: str) -> str:
    """A row of bits in marks that are easier on the eye."""
    return row.replace("0", ".").replace("1", "#")
