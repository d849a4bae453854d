"""The hashes by which stored files know their problem."""

import json
from collections.abc import Mapping
from typing import Any

from projkit._base.arrays import digest
from projkit._model.description import code_description, description
from projkit._model.formulation import Formulation
from projkit._plugins.instance import Instance, Solvable, changed_options, formulations_of


def fingerprint(problem: Solvable) -> str:
    """The hash that every format stores. It misses much, and must never change."""
    if not isinstance(problem, Instance):
        return digest(digest(each.outline()) for each in formulations_of(problem))
    # Defaults are left out, so that an option added later leaves the fingerprint as it was.
    kind, options = problem.kind, changed_options(problem.kind)
    arrays = [part for name in sorted(problem.data) for part in (name, problem.data[name])]
    return digest([kind.name, json.dumps(options, sort_keys=True), *arrays])


def parameters_hash(problem: Solvable) -> str:
    """What the fingerprint misses of the sets, or of an instance's data. Format 2 adds it."""
    if isinstance(problem, Instance):
        return digest([description(problem.data)])
    return digest(each.particulars() for each in formulations_of(problem))


def code_hash(problem: Solvable) -> str:
    """The user's functions, the tolerance and the goal, on which a stored trial's success depended.

    A checkpoint has no need of it, since whatever it finds is verified afresh.
    """
    formulations = () if isinstance(problem, Instance) else formulations_of(problem)
    return digest(map(_judging, formulations))


def _judging(problem: Formulation) -> list[Any]:
    """Only under a goal does a score decide success. Without one, the hash must stay as stored."""
    parts = [problem.tolerance, *(code_description(each, set()) for each in problem.functions())]
    if problem.goal is not None:
        parts += [float(problem.goal), code_description(problem.score, set())]
    return parts


def saved_from(header: Mapping[str, Any], problem: Solvable) -> bool:
    """Whether a checkpoint with this header was saved from the problem."""
    if header["fingerprint"] != fingerprint(problem):
        return False
    return "parameters" not in header or header["parameters"] == parameters_hash(problem)
