"""Whether a row of trials owes nothing to chance, so that statistics have nothing to say of it."""

import warnings
from collections.abc import Sequence

import numpy as np

from projkit._experiments.trials.trials import Trial
from projkit._model.divided import Divided
from projkit._model.formulation import Formulation
from projkit._model.iterator import is_random
from projkit._model.method import PROJECTIONS
from projkit._model.two_sets import Undivided
from projkit._plugins.instance import Solvable, formulations_of
from projkit._search.plan import Plan


def is_deterministic(problem: Solvable, plan: Plan, trials: Sequence[Trial]) -> bool:
    """Return whether the start and the scheme draw no random number, and the trials bear that out.

    Equal trials alone would not show it, since short random runs are often equally long.
    """
    outcomes = {(trial.iterations, trial.answer) for trial in trials}
    if len(outcomes) != 1 or plan.method != PROJECTIONS or is_random(plan.iterator):
        return False
    patience = min(schedule.patience or np.inf for schedule in plan.schedules)
    if len(trials) == 1 and trials[0].iterations > patience:  # A later start may have been random.
        return False
    return all(map(_has_fixed_start, formulations_of(problem)))


def _has_fixed_start(problem: Formulation) -> bool:
    rng = np.random.default_rng(0)
    undrawn = rng.bit_generator.state
    if isinstance(problem, Undivided):
        problem.start(rng)
        return rng.bit_generator.state == undrawn
    assert isinstance(problem, Divided)
    with warnings.catch_warnings(action="ignore"):  # The trials have given any warning.
        given = problem.starting_values(rng, None)
    if not given or rng.bit_generator.state != undrawn:
        return False
    one, other = (problem.replicas.draw(rng, given)[0] for _ in range(2))
    return np.array_equal(one, other)
