"""Candidates: values that some method offers, and what the problem makes of them."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from projkit._base.arrays import under
from projkit._base.types import Array, Arrays, Settings
from projkit._model.formulation import Formulation


@attrs.frozen(eq=False)
class Offer:
    """Estimates for one of the alternative problems, from a method.

    Checkpoints store these and not the answers, which are so decoded and verified afresh.
    ``start`` is the number of the projections' start that made them, from 1, or else 0. One that
    ``was_rejected`` before a checkpoint is only scored, until the search ends.
    """

    estimates: Arrays
    alternative: int
    method: str
    start: int = 0
    was_rejected: bool = False


@attrs.frozen(eq=False)
class Candidate:
    """An offer, decoded and judged. An answer has a score only if its problem gives one."""

    offer: Offer
    values: Arrays
    is_answer: bool
    meets_goal: bool
    score: float | None
    estimates: Arrays
    """Values of the variables, from which another search can begin."""
    fault: str | None = None
    """What it breaks, if the problem has a ``verify`` that accepted it all the same."""

    def beats(self, other: "Candidate | None") -> bool:
        return other is None or (self.score or 0) < (other.score or 0)


def judged(offer: Offer, problem: Formulation, settings: Settings | None) -> Candidate:
    """Run the problem's own code on an offer. It gets a copy, which it may change."""
    estimates = offer.estimates if offer.start else problem.admitted(offer.estimates)
    if estimates is None:
        return Candidate(offer, offer.estimates, False, False, math.inf, offer.estimates)
    values = problem.candidate({name: array.copy() for name, array in estimates.items()}, settings)
    is_verified = not offer.was_rejected and problem.is_verified(values)
    fault = problem.fault_in(values) if is_verified else None
    is_answer = is_verified and fault is None
    score = problem.score_of(values, estimates) if problem.score or not is_answer else None
    meets_goal = problem.goal is None or (score or 0) <= problem.goal
    estimates = estimates if problem.decode else values
    return Candidate(
        offer, values, is_answer, meets_goal, score, estimates, fault if problem.verify else None
    )


def fits(offer: Offer, problems: Sequence[Formulation]) -> bool:
    """Whether a stored offer has all the variables of the alternative that it names."""
    if offer.alternative >= len(problems):
        return False
    problem = problems[offer.alternative]
    return len(problem.fitted(offer.estimates)) == len(problem.shapes)


def readings(offer: Offer, problems: Sequence[Formulation]) -> list[Offer]:
    """Return a stored offer as one for each alternative that it fits, with its own first.

    If it fits none wholly, it is completed for those that it fits in part.
    """
    order = sorted(range(len(problems)), key=lambda index: index != offer.alternative)
    moved = [attrs.evolve(offer, alternative=index) for index in order]
    return [each for each in moved if fits(each, problems)] or [
        attrs.evolve(each, estimates=problem.completed(part), start=0)
        for each in moved
        if (part := (problem := problems[each.alternative]).fitted(offer.estimates))
    ]


def stored(offers: list[Offer]) -> dict[str, Array]:
    """Offers as plain arrays."""
    state = {
        "places": np.array([[o.alternative, o.start, o.was_rejected] for o in offers], int),
        "methods": np.array([offer.method for offer in offers], str),
    }
    for number, offer in enumerate(offers):
        state |= under(f"{number}/", offer.estimates)
    return state


def restored(state: Arrays) -> list[Offer]:
    """The inverse of :func:`stored`."""
    estimates: dict[str, dict[str, Array]] = {}
    for path, array in state.items():
        number, _, name = path.partition("/")
        estimates.setdefault(number, {})[name] = array
    pairs = zip(state["places"].tolist(), state["methods"].tolist(), strict=True)
    return [
        Offer(estimates[str(number)], alternative, method, start, bool(was_rejected))
        for number, ((alternative, start, was_rejected), method) in enumerate(pairs)
    ]
