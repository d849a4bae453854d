"""The hashes by which stored files know their problem, with its constraints unmerged."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from projkit._base.arrays import digest
from projkit._model.divided import Divided
from projkit._model.formulation import Formulation
from projkit._model.portfolio import UNCHOSEN
from projkit._model.two_sets import Undivided
from projkit._plugins.code import code_description, former_description, functions_of
from projkit._plugins.description import description, images
from projkit._plugins.instance import (
    Instance,
    Solvable,
    changed_options,
    former_options,
    formulations_of,
    options_of,
    with_outputs,
)

NO_CODE = digest([])


def fingerprint(problem: Solvable) -> str:
    """The hash that every format stores. It misses much, and must never change."""
    if not isinstance(problem, Instance):
        return digest(digest(_outline(each)) for each in formulations_of(problem))
    # Defaults are left out, so that an option added later leaves the fingerprint as it was.
    kind, options = problem.kind, changed_options(problem.kind)
    for name, former in former_options(type(kind)).items():
        options.pop(name, None)
        options |= {name: options_of(kind)[name]} if getattr(kind, name) != former else {}
    arrays = [part for entry in sorted(_question(problem).items()) for part in entry]
    return digest([kind.name, json.dumps(options, sort_keys=True), *arrays])


def _question(instance: Instance) -> dict[str, Any]:
    """The data without its remarks, whose names begin with ``#``, and which no search reads."""
    return {name: each for name, each in instance.data.items() if not name.startswith("#")}


def parameters_hash(problem: Solvable) -> str:
    """What the fingerprint misses of the sets, or of an instance's data. Format 2 adds it."""
    if isinstance(problem, Instance):
        return digest([description(_question(problem))])
    return digest(map(_particulars, formulations_of(problem)))


def code_hash(problem: Solvable, *classes: object) -> str:
    """All else that the user wrote, on which a stored trial or proof depends.

    That is the problem's functions and settings, its problem type, and the ``classes`` of the
    iterators and methods. With nothing but projkit's own code it is always `NO_CODE`.
    """
    seen, parts = set[Any](), list[Any]()
    if isinstance(problem, Instance):
        parts.append(own_type := code_description(type(problem.kind), seen))
        problems = formulations_of(problem) if own_type else ()
    else:
        problems = formulations_of(problem)
        parts += map(_choices, problems)
    for each in problems:
        kinds = dict.fromkeys(map(type, each.constraints))
        functions = *_functions(each), each.score, each.tighter, *kinds
        parts += [code_description(function, seen) for function in functions]
    parts += [code_description(each, seen) for each in classes]
    return digest(part for part in parts if part is not None)


def _choices(problem: Formulation) -> Any:
    """The numbers that steer a problem's search, which its fingerprint leaves out."""
    portfolio = () if problem.portfolio is UNCHOSEN else problem.portfolio
    numbers: list[Any] = [problem.tolerance, problem.goal, problem.patience, problem.settings]
    numbers.append(portfolio)
    if isinstance(problem, Divided):
        numbers += [[variable.between for variable in problem.replicas.variables], problem.key]
        numbers += [getattr(problem.key_score, name, None) for name in ("constants", "goal")]
    return description(numbers)


def former_code_hash(problem: Solvable) -> str:
    """The hash that trials of formats 2 and 3 hold instead. It misses much."""

    def described(each: Formulation) -> list[Any]:
        parts = [each.tolerance, *(former_description(f, set()) for f in _functions(each))]
        if each.goal is not None:
            parts += [float(each.goal), former_description(each.score, set())]
        return parts

    return digest(map(described, () if isinstance(problem, Instance) else formulations_of(problem)))


def saved_from(header: Mapping[str, Any], problem: Solvable) -> bool:
    """Whether a checkpoint with this header was saved from the problem."""
    # Up to 0.5.0 the names of outputs were stored, and were part of the fingerprint.
    if header["fingerprint"] != fingerprint(with_outputs(problem, header.get("options") or {})):
        return False
    return "parameters" not in header or header["parameters"] == parameters_hash(problem)


def _outline(problem: Formulation) -> list[Any]:
    """The wiring, and what each projection makes of one point."""
    if isinstance(problem, Undivided):
        probe = problem.some_start.copy()
        return [probe, problem.project_a(probe), problem.project_b(probe)]
    assert isinstance(problem, Divided)
    replicas = problem.variant().replicas
    parts: list[Any] = [replicas.wiring, replicas.pinned, replicas.known]
    for block in replicas.blocks:
        probe = np.cos(np.arange(block.wiring.size)).reshape(block.wiring.shape)
        point = block.constraint.project(probe, np.ones_like(probe))
        parts += [block.constraint.name, [p.scale for p in block.ports.values()], point]
    return parts


def _particulars(problem: Formulation) -> list[Any]:
    """What else defines the sets: their parameters, and what they make of further points."""
    if isinstance(problem, Undivided):
        start = problem.some_start
        return [
            images(lambda x, _: problem.project_a(x.astype(start.dtype)), start.shape),
            images(lambda x, _: problem.project_b(x.astype(start.dtype)), start.shape),
        ]
    assert isinstance(problem, Divided)
    parts = [description(problem.replicas.known)]
    for block in problem.variant().replicas.blocks:
        parts.append(description(block.constraint))
        parts += images(block.constraint.project, block.wiring.shape)
    for variable in problem.replicas.variables:
        parts += images(variable.project, variable.shape) if variable.project else []
    return parts


def _functions(problem: Formulation) -> list[Any]:
    """The user's functions, which decide whether a trial succeeds."""
    if isinstance(problem, Undivided):
        return [problem.project_a, problem.project_b, problem.start, problem.verify]
    assert isinstance(problem, Divided)
    sets = [
        each for constraint in problem.variant().constraints for each in functions_of(constraint)
    ]
    averages = [variable.project for variable in problem.replicas.variables]
    keyed = [getattr(problem.key_score, "function", problem.key_score)] if problem.key_score else []
    return [problem.verify, problem.decode, problem.warm_start, *sets, *averages, *keyed]
