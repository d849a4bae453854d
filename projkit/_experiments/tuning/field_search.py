"""The same short search for each scheme's settings on each family, before they are ranked.

``tune`` searches for a given time, which would give a fast scheme more candidates than a slow one.
This search is counted in candidates, and needs few. It begins with the defaults. Each further
candidate changes one field of the best so far, halfway to the nearest value that has lost, or to
the end of the field's range. A change that wins is tried again in the same direction.

Halving never reaches an end, and some schemes work only very close to one, as RAAR does with β on
discrete problems. So an end that is near the default is tried itself, before any halving.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Settings
from projkit._experiments.trials.configurations import Configuration
from projkit._experiments.trials.trials import Trial
from projkit._experiments.tuning.ranges import Range, field_ranges
from projkit._search.plan import OF_ITERATOR, Plan


class Cost(NamedTuple):
    """How a candidate did. Lower is better, and each part decides only if the earlier ones tie."""

    failures: int
    log_work: float
    score: float

    @classmethod
    def of(cls, trials: Sequence[Trial]) -> "Cost":
        work = [math.log1p(trial.projections) for trial in trials if trial.solved]
        scores = [
            math.inf if t.best_score is None else t.best_score for t in trials if not t.solved
        ]
        return cls(len(scores), sum(work), sum(scores))


@attrs.define
class FieldSearch:
    """One scheme's search on one family. ``check`` raises an error for values that it refuses."""

    ranges: Mapping[str, Range]
    check: Callable[[Settings], object]
    best: Settings = attrs.field(factory=dict)
    _least: Cost | None = None
    _has_won: bool = False

    @classmethod
    def of(cls, scheme: Configuration, plan_of: Callable[[Configuration], Plan]) -> "FieldSearch":
        """The search over the iterator's fields that were left free."""
        found = {} if scheme.iterator is None else field_ranges(plan_of(scheme))
        fixed = {name.removeprefix(OF_ITERATOR) for name in scheme.chosen()}
        free = {k: own for k, own in found.items() if k.removeprefix(OF_ITERATOR) not in fixed}
        return cls(free, lambda settings: plan_of(scheme.changed(settings)))

    def tell(self, candidate: Settings, trials: Sequence[Trial]) -> None:
        """Note how the latest candidate did."""
        cost = Cost.of(trials)
        self._has_won = self._least is None or cost < self._least
        if self._has_won:
            self.best, self._least = candidate, cost

    def candidates(self) -> Iterator[Settings]:
        """The settings to try, for as long as there are new ones. Each must be told of in turn."""
        if not self.ranges:
            return
        yield {}
        ends: dict[tuple[str, int], float] = {(k, 1): own.high for k, own in self.ranges.items()}
        ends |= {(k, -1): own.low for k, own in self.ranges.items()}
        near = {move: end for move, end in ends.items() if _is_near(self.ranges[move[0]], end)}
        moves, tried, idle = itertools.cycle(list(ends)), list[Settings](), 0
        name, way = next(moves)
        while idle < len(ends):
            old = self.best.get(name, self.ranges[name].default)
            new = near.pop((name, way), _between(self.ranges[name], old, ends[name, way]))
            candidate, self._has_won = {**self.best, name: new}, False
            is_new = way * (new - old) > 0 and candidate not in tried
            idle = 0 if is_new else idle + 1
            if is_new:
                tried.append(candidate)
                if self._allows(candidate):
                    yield candidate
            if self._has_won:
                ends[name, -way] = old
            else:
                ends[name, way] = new
                name, way = next(moves)

    def _allows(self, candidate: Settings) -> bool:
        try:
            self.check(candidate)
        except InputError:
            return False
        return True


def _is_near(within: Range, end: float) -> bool:
    return not within.is_logarithmic and abs(end - within.default) < (within.high - within.low) / 8


def _between(within: Range, value: float, end: float) -> Any:
    """Halfway from a value to an end, to three digits, or to a whole number on the end's side."""
    is_geometric = within.is_logarithmic and value > 0
    middle = float(np.sqrt(value * end) if is_geometric else (value + end) / 2)
    if isinstance(within.low, int):
        return math.ceil(middle) if end > value else math.floor(middle)
    return float(f"{middle:.3g}")
