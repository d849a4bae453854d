"""What ``ca`` and ``life`` share beyond the torus: worlds, noise, unknown steps, and counting."""

import functools
import os
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np

import projkit as pk
from projkit_ca._descent import prospects
from projkit_ca._enumeration.counting import MOST_OTHERS, count_fits
from projkit_ca._files import writing
from projkit_ca._files.runs import HEADER, Reader, UnindexedData
from projkit_ca._hypotheses.clauses import differences, formula_groups, formula_of
from projkit_ca._hypotheses.constraints import is_deferred, problem_of
from projkit_ca._hypotheses.header import rule_name
from projkit_ca._hypotheses.hypothesis import CHOICE, Hypothesis, hypotheses_for, place_of
from projkit_ca._hypotheses.verifier import is_right
from projkit_ca._problems import assumptions, proofs
from projkit_ca._problems.automaton import Automaton
from projkit_ca._problems.compatibility import WorldOptions, resolved
from projkit_ca._problems.scope import counted, world_text
from projkit_ca._reports import solution as reports
from projkit_ca._rule_kind import Rules
from projkit_ca.lattice import (
    BOUNDARIES,
    Run,
    data_of,
    histories,
    numbered,
    runs_of,
    states_in,
    with_nan,
)
from projkit_ca.sat import TRUE, Formula

_ANY_NUMBER = 10**9
_NEARLY = 0.03  # The share of wrong cells below which a rule is probably the right one.


@attrs.frozen
class Reconstruction(Automaton):
    """An automaton in any world, under noise, and with its steps perhaps unknown.

    A subclass lists the :class:`Rules` to search, and describes one. Each of those, with a number
    of steps, is a *hypothesis*, and becomes one of the alternative problems. After the search, the
    hypotheses that are small enough are tried in full, for the simplest answer and for a count.
    """

    boundary: str | None = pk.option(
        None,
        help="What lies beyond the cells.  [default: as a Golly file says, or else periodic]",
        metavar="|".join(BOUNDARIES),
    )
    flips: str | None = pk.option(
        None,
        help="How many of the cells seen are wrong, at most: 20, or 1%.",
        metavar="N",
        converter=attrs.converters.optional(pk.Amount),
    )
    max_steps: int | None = pk.option(
        None, help="If the steps are unknown, the most to try.", metavar="T", only="solve"
    )
    smallest: bool = pk.option(
        False, help="Seek a predecessor with as few live cells as the budget allows.", only="solve"
    )
    states: str | None = pk.option(
        None,
        help="Write every generation, as .rle (a numbered file each), .npy or text.",
        metavar="FILE",
        converter=attrs.converters.optional(os.fspath),
        only="solve",
        writes=True,
    )

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if (boundary := self._world_options.boundary) not in (None, *BOUNDARIES):
            choices = ", ".join(BOUNDARIES)
            raise pk.InputError(f"boundary must be one of {choices}, not {boundary!r}")
        if (most := self._world_options.max_steps) is not None:
            if not 1 <= most <= 1000:
                raise pk.InputError(f"max-steps must be from 1 to 1000, not {most}")
            if self.steps or self.times:
                raise pk.InputError("max-steps takes the place of steps and times; leave those out")

    @functools.cached_property
    def _world_options(self) -> WorldOptions:
        return resolved(WorldOptions, self, Reconstruction)

    @abstractmethod
    def rule_sets(self, data: pk.Arrays) -> Sequence[Rules]:
        """The kinds of rule to search, the simplest first."""

    @abstractmethod
    def describe(self, rules: Rules, rule: pk.Arrays) -> dict[str, Any]:
        """One of the rules, for a report. Entries that play no part may be −1."""

    @abstractmethod
    def name_of(self, description: Mapping[str, Any]) -> str:
        """A short name for a described rule, for the list of others that fit."""

    def plural_of(self, description: Mapping[str, Any]) -> str:
        """What to call the rules of a described rule's kind, when they are counted."""
        return "rules"

    def _reader(self) -> Reader:
        boundary, most = self._world_options.boundary, self._world_options.max_steps
        return attrs.evolve(super()._reader(), boundary=boundary, any_world=True, most_steps=most)

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        data = self._with_budgets(self._read(paths))
        if path := self._world_options.states:
            steps = self._world_options.max_steps or max(run.steps for run in runs_of(data))
            writing.check_files(Path(path), len(runs_of(data)), steps, paths)
        return data

    def _with_budgets(self, data: dict[str, pk.Array]) -> pk.Arrays:
        """Add the limits on wrong cells and on live ones, as data that a search can tighten."""
        seen = _cells_seen(data)
        if (flips := self._world_options.flips) and flips.of(seen):
            if 2 * flips.of(seen) >= seen:
                raise pk.InputError("the allowance for noise is so large that any rule would fit")
            data["flips"] = np.array(flips.of(seen))
            for index, run in enumerate(runs_of(data)):
                if run.boundary == "plane" and run.times[0] == 0:
                    # Further off, a lost cell shares no neighbour with any that was seen.
                    margin = 2 * np.max([rules.reach for rules in self.rule_sets(data)], axis=0)
                    if self.shape:
                        margin = (np.array(self.shape) - run.shape + 1).clip(min=0) // 2
                    data[numbered("noise_margin", index)] = margin
        if self._world_options.smallest:
            if not any(np.isnan(run.history()[0]).any() for run in runs_of(data)):
                raise pk.InputError("--smallest is for a predecessor, but the first state is known")
            if any(run.boundary == "plane" and run.outside[0].any() for run in runs_of(data)):
                raise pk.InputError(
                    "--smallest counts live cells, and at first they fill the plane"
                )
            data["most_alive"] = np.array(_ANY_NUMBER)
        return data

    @functools.cached_property
    def _last_listed(self) -> dict[Hashable, list[Hypothesis]]:
        return {}

    def _hypotheses(self, data: pk.Arrays) -> list[Hypothesis]:
        """The data's hypotheses. The last list is kept: it is slow, and each candidate needs it.

        Its key is a copy of the data, which a user may have changed in place.
        """
        key = tuple((name, np.shape(a), np.asarray(a).tobytes()) for name, a in data.items())
        if (listed := self._last_listed.get(key)) is None:
            self._last_listed.clear()
            listed = self._last_listed[key] = hypotheses_for(self.rule_sets(data), data, self.shape)
        return list(listed)

    def _hypothesis_of(self, data: pk.Arrays, answer: pk.Arrays) -> Hypothesis:
        return self._hypotheses(data)[place_of(answer)]

    def build(self, data: pk.Arrays) -> pk.Problem | list[pk.Problem]:
        hypotheses = self._hypotheses(data)
        self._require_memory_for(hypotheses, data, is_deferred)

        def tighter(answer: pk.Arrays) -> pk.Instance | None:
            alive = self._hypothesis_of(data, answer).alive(answer)
            return pk.Instance(self, {**data, "most_alive": np.array(alive - 1)}) if alive else None

        more = {"tighter": tighter} if "most_alive" in data else {}
        verify, is_ours = functools.partial(self.accepts, data), self.is_as_declared("build")
        return [problem_of(each, verify, is_ours, **more) for each in hypotheses]

    def _require_memory_for(
        self,
        hypotheses: Sequence[Hypothesis],
        data: pk.Arrays,
        needs_no_replicas: Callable[[Hypothesis], bool] = lambda _: False,
    ) -> None:
        """Check the memory, counting the margins first, since far offsets make them huge."""
        replicas, runs = 0, runs_of(data)
        for hypothesis in hypotheses:
            for run in runs:
                steps = max(run.steps, int(data.get("most_steps", 0)))
                margin = 2 * steps * hypothesis.rules.reach * (run.boundary in ("open", "plane"))
                margin += 0 if run.noise_margin is None else 2 * run.noise_margin
                self.require_memory(int(np.prod((run.shape + margin).astype(object))) * steps)
            updates = sum(run.updates for run in hypothesis.runs)
            replicas += updates if needs_no_replicas(hypothesis) else hypothesis.replicas
            self.require_memory(replicas)

    def accepts(self, data: pk.Arrays, answer: pk.Arrays) -> bool:
        return is_right(self._hypothesis_of(data, answer), answer)

    def _largest(self, data: pk.Arrays) -> tuple[int, Sequence[Run]]:
        hypothesis = self._searched(data)[-1]
        return hypothesis.rules.slots, hypothesis.runs

    def _parts(self, data: pk.Arrays) -> list[tuple[pk.Arrays, list[int]]]:
        places = [[h.place for h in group] for group in formula_groups(self._hypotheses(data))]
        if len(places) == 1:
            return [(data, places[0])]
        return [({**data, "part": np.array(index)}, own) for index, own in enumerate(places)]

    def _searched(self, data: pk.Arrays) -> list[Hypothesis]:
        """The hypotheses of the data's part, if it is one of `_parts`, or else all."""
        hypotheses = self._hypotheses(data)
        return formula_groups(hypotheses)[int(data["part"])] if "part" in data else hypotheses

    def formula(self, data: pk.Arrays) -> Formula:
        hypotheses = self._searched(data)
        self._require_memory_for(hypotheses[-1:], data)
        if len(formula_groups(hypotheses)) > 1:
            raise pk.InputError(
                "one formula cannot hold all of these alternatives; choose among them with "
                "--family, --offsets, --colours, --inputs, --align or --steps, and give each "
                "snapshot's position"
            )
        return formula_of(hypotheses)

    def another(self, formula: Formula, data: pk.Arrays, answer: pk.Arrays) -> None:
        hypotheses = self._hypotheses(data)
        own = hypotheses[place_of(answer)]
        rule = own.determined(answer)
        for place in (each.place for each in self._searched(data)):
            chosen, other = formula.arrays.get(CHOICE, [TRUE])[place], hypotheses[place]
            if (same := own.rules.restated(rule, other.rules)) is not None:
                formula.add(-chosen, *differences(formula, same))

    def _simplest(self, data: pk.Arrays, answer: pk.Arrays) -> tuple[Hypothesis, pk.Arrays]:
        """The same rule and states, under the first hypothesis that can express them."""
        hypotheses = self._hypotheses(data)
        own = hypotheses[place_of(answer)]
        rule, firsts = own.determined(answer), [s[0] for s in histories(own.runs, answer)]
        for other in hypotheses[: own.place]:
            if other.steps == own.steps and (same := own.rules.restated(rule, other.rules)):
                given = other.rules.given
                whole = {k: np.where(a < 0, given[k].clip(min=0), a) for k, a in same.items()}
                if self.accepts(data, simpler := other.evolution(whole, firsts)):
                    return other, simpler
        return own, answer

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        hypothesis, answer = self._simplest(data, answer)
        report = self.describe(hypothesis.rules, hypothesis.determined(answer))
        if "rulestring" not in report:
            report["rulestring"] = reports.rulestring_of(hypothesis.rules, answer)
        if rule_name(header := str(data.get(HEADER, ""))):
            report["header"] = reports.header_of(header, hypothesis, answer)
        return report | {"fits": None, "others": []} | reports.states_of(hypothesis, answer)

    def _refined(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if "others" not in (result.solution or {}):  # A subclass has a report of its own.
            return result
        if self.is_as_declared("build"):
            result = self._counted(data, result)
        assert result.solution
        if result.method == "header":
            result = attrs.evolve(result, solution=reports.named_as_header(result.solution))
        if path := self._world_options.states:
            assert result.solution
            rules = self._hypothesis_of(data, result.values).rules
            name = result.solution["rulestring"] or reports.rulestring_of(rules, result.values)
            try:
                writing.save(Path(path), result.solution, name)
            except pk.InputError as error:
                return attrs.evolve(result, notes=(*result.notes, f"--states failed: {error}."))
        return result

    def _counted(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        """The result with the simplest answer that is known, and the others that fit."""
        assert result.solution
        own, answer = self._simplest(data, result.values)
        if not own.rules.unknowns and own.place == 0:
            return attrs.evolve(result, solution=result.solution | {"fits": 1})
        # A list of answers, or the smallest one, must stay as it was found.
        is_kept = result.solutions is not None or "most_alive" in data
        hypotheses = [own] if is_kept else self._hypotheses(data)[: own.place + 1]
        hypotheses, limits = assumptions.as_golly_counts(hypotheses, data, answer)
        found = count_fits(hypotheses, hypotheses[-1].key_of(answer), self.memory_limit)
        answers = list(map(found.hypothesis.answer, found.keys))
        if not all(self.accepts(data, each) for each in answers):
            raise RuntimeError("a rule that was counted fails the simulation")
        if not is_kept:
            result = attrs.evolve(result, values=answers[0], solution=self.report(data, answers[0]))
        assert result.solution
        rules, name = found.hypothesis.rules, self.name_of(result.solution)
        names = (
            self.name_of(self.describe(rules, {k: a[k] for k in rules.given})) for a in answers
        )
        others = [other for other in dict.fromkeys(names) if other != name][:MOST_OTHERS]
        solution = result.solution | {"fits": found.count, "others": others}
        notes = []
        if rules.unknowns and not is_kept:
            if found.count != 1:
                notes.append(reports.count_text(solution, self.plural_of(solution)))
            if not found.is_simplest:
                notes.append("Some simpler rule may fit too; not all were tried.")
        if found.count and rules.unknowns:
            result = assumptions.with_caveats(result, limits)
        return attrs.evolve(result, solution=solution, notes=(*result.notes, *notes))

    def _qualified(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        result = super()._qualified(data, result)
        is_counted = (result.solution or {}).get("fits") and not proofs.is_given(self, data)
        if result.unique or is_counted:
            fixed = assumptions.of_count(self._hypothesis_of(data, result.values), data)
            result = assumptions.with_caveats(result, [*fixed])
        if HEADER in data:
            remarks = assumptions.beside_golly(self._hypotheses(data), data, result)
            result = assumptions.with_caveats(result, remarks)
        return result

    def explain(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        if result.solution and "fits" in result.solution:  # The verdict says more than the count.
            count = reports.count_text(result.solution, self.plural_of(result.solution))
            result = proofs.without_note(result, count)
        return super().explain(data, result)

    def conclude(self, data: pk.Arrays, result: pk.Result) -> pk.Result:
        result = super().conclude(data, result)
        if result.solution is None and 1 <= (result.best_score or 0) <= _NEARLY * _cells_seen(data):
            hint = "The best rule misses few cells. Check --boundary, or allow for --flips."
            return attrs.evolve(result, notes=(*result.notes[:-1], hint, *result.notes[-1:]))
        is_open = result.solution is None and result.status is not pk.Status.INFEASIBLE
        if is_open and (more := prospects.advice(self._hypotheses(data))):
            return attrs.evolve(result, notes=(*result.notes[:-1], more, *result.notes[-1:]))
        return result

    def _assumed(self, data: pk.Arrays) -> list[str]:
        chosen = [] if self._world_options.boundary else assumptions.of_world(data, "--boundary")
        boxes = assumptions.of_boxes(data, self._hypotheses(data)[-1])
        return [*chosen, *boxes, *assumptions.of_reading(data, bool(self.times or self.steps))]

    def _misreading(self, data: pk.Arrays) -> str | None:
        is_old = HEADER not in data and not isinstance(data, UnindexedData)
        if is_old and runs_of(data)[0].boundary == "dead" and not self._world_options.boundary:
            return (
                "version 0.4.0 read these snapshots, and could get Golly's walls and positions "
                "wrong"
            )
        return None

    def show(self, solution: Mapping[str, Any]) -> str:
        lines = []
        if self._world_options.max_steps and "steps" in solution:
            lines.append(f"The snapshots span {counted(solution['steps'], 'step')}.")
        if self._world_options.smallest and "states" in solution:
            alive = np.count_nonzero(states_in(solution["states"][0]))
            lines.append(f"Live cells at first: {alive}.")
        if flipped := solution.get("flipped"):
            lines.append(reports.flipped_text(flipped, states_in(solution["states"][0]).ndim))
        if "header" in solution:
            lines.append(reports.header_text(solution["header"]))
        if solution.get("fits") == 1 and any((a < 0).any() for a in self.given().values()):
            lines.append(reports.count_text(solution, self.plural_of(solution)))
        return self._shown(solution, "\n".join(lines))

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        values = dict(super().values_of(data, solution))
        if "world" in solution:
            values["states"] = with_nan(states_in(solution["world"]))
        if "origin" in solution and runs_of(data)[0].boundary == "plane":
            run = self._hypotheses(data)[0].runs[0]
            values["states"] = reports.in_frame(run, values["states"], solution["origin"])
        return values

    def planted(
        self, rules: Rules, rule: pk.Arrays, first: pk.Array, rng: "np.random.Generator"
    ) -> pk.Arrays:
        """Like :meth:`plant`, in the world and with the noise that the options ask for."""
        boundary, steps = self._world_options.boundary or "periodic", self.steps or 2
        margin = rules.reach * steps * (boundary in ("open", "plane"))
        inside = tuple(map(slice, margin, margin + first.shape))
        self.require_memory(int(np.prod((first.shape + 2 * margin).astype(object))) * steps)
        world = np.pad(first.astype(np.int8), [(side, side) for side in margin])
        if boundary == "open":
            world = rng.integers(0, rules.colours, world.shape, np.int8)
            world[inside] = first
        data = self.plant(world, lambda state: rules.step(rule, state, boundary))
        seen = data["snapshots"][:, *inside] if boundary == "open" else data["snapshots"]
        if flips := self._world_options.flips:
            spoilt = rng.choice(seen.size, min(flips.of(seen.size), seen.size), replace=False)
            others = seen.flat[spoilt] + rng.integers(1, rules.colours, len(spoilt))
            seen.flat[spoilt] = others % rules.colours
        run = Run(data["times"], np.ascontiguousarray(seen), boundary=boundary)
        return self._with_budgets(UnindexedData({**data, **data_of([run])}))

    def shaped_like(self, data: pk.Arrays) -> Self:
        kind, boundary = self, runs_of(data)[0].boundary
        if self._world_options.max_steps:
            kind = attrs.evolve(self, max_steps=None)
        kind = Automaton.shaped_like(kind, data)
        return kind if boundary == "periodic" else attrs.evolve(kind, boundary=boundary)

    def world_searched(self, data: pk.Arrays) -> str:
        """The boundary and the allowances, as a phrase for :meth:`rules_searched`."""
        return world_text(self._searched(data), data)


def _cells_seen(data: pk.Arrays) -> int:
    return sum(int((run.snapshots >= 0).sum()) for run in runs_of(data))
