"""The signatures by which stored files know their problem, with its constraints unmerged."""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from projkit._base.arrays import digest
from projkit._base.types import Array
from projkit._model.divided import Divided
from projkit._model.formulation import Formulation
from projkit._model.portfolio import UNCHOSEN
from projkit._model.two_sets import Undivided
from projkit._plugins.code import CodeWalk, functions_of
from projkit._plugins.description import description
from projkit._plugins.instance import (
    Instance,
    Solvable,
    changed_options,
    former_options,
    formulations_of,
    options_of,
    with_outputs,
)
from projkit._plugins.problem_type import ProblemType
from projkit._plugins.signatures import Signature, Signer, size_of

NO_CODE = digest([])

# Centres and spreads: crowded, so that minimum distances and counts bind, and wide, for bounds.
_CLOUDS = (0, 1e-9), (0, 0.001), (0, 0.1), (1, 0.1), (0.5, 0.6), (0, 3), (0, 100)


def problem_signature(problems: Mapping[Any, Solvable]) -> Signature:
    """What defines some named problems' sets, or for an instance its options and data."""
    signer, parts = Signer(), list[Any]()
    for name, problem in problems.items():
        parts.append(name)
        if isinstance(asked := with_outputs(problem, {}), Instance):
            data = description(question_in(asked), signer.given)
            parts += [asked.kind.name, options_text(asked.kind), data]
        else:
            for each in formulations_of(problem):
                parts += _sets(each, signer)
    return signer.signature(parts)


def code_signature(problems: Iterable[Solvable], classes: Iterable[object]) -> Signature:
    """All else that the user wrote, on which a stored trial depends.

    That is the problems' functions and settings, their problem types, and the ``classes`` of the
    iterators and methods.
    """
    signer = Signer()
    parts = [
        part for each in problems for part in code_parts(CodeWalk(signer.given), each, classes)
    ]
    return signer.signature(parts)


def exact_hash(problem: Solvable, classes: Iterable[object] = ()) -> str:
    """A hash of the problem and the user's code, in which every bit of a given number counts."""
    signatures = problem_signature({None: problem}), code_signature([problem], classes)
    return digest(each["exact"] for each in signatures)


def options_text(kind: ProblemType) -> str:
    """The options without their defaults, so that an option added later changes nothing."""
    options = changed_options(kind)
    for name, former in former_options(type(kind)).items():
        options.pop(name, None)
        options |= {name: options_of(kind)[name]} if getattr(kind, name) != former else {}
    return json.dumps(options, sort_keys=True)


def question_in(instance: Instance) -> dict[str, Any]:
    """The data without its remarks, whose names begin with ``#``, and which no search reads."""
    return {name: each for name, each in instance.data.items() if not name.startswith("#")}


def _sets(problem: Formulation, signer: Signer) -> list[Any]:
    """The wiring, the parameters, and what each projection makes of some fixed points."""
    if isinstance(problem, Undivided):
        start, on_a, on_b = problem.some_start, problem.project_a, problem.project_b
        unit = size_of(start) or 1.0
        return [
            signer.computed(start, 0),
            _images(lambda x, _: on_a(x.astype(start.dtype)), start.shape, signer, unit),
            _images(lambda x, _: on_b(x.astype(start.dtype)), start.shape, signer, unit),
        ]
    assert isinstance(problem, Divided)
    replicas = problem.variant().replicas
    parts: list[Any] = [np.asarray(each, np.int64) for each in (replicas.wiring, replicas.pinned)]
    parts.append(description(replicas.known, signer.given))
    for block in replicas.blocks:
        scales = [port.scale for port in block.ports.values()]
        parts.append(description([block.constraint, scales], signer.given))
        parts.append(_images(block.constraint.project, block.wiring.shape, signer))
    variables = problem.replicas.variables
    return [*parts, [_images(v.project, v.shape, signer) for v in variables if v.project]]


def _images(
    project: Callable[[Array, Array], Any], shape: tuple[int, ...], signer: Signer, unit: float = 1
) -> list[str | None]:
    """What a projection makes of some fixed points, in which its parameters show.

    The points have no pattern, since one would make ties that the last bits then break.
    """
    rng, found = np.random.RandomState(0), list[str | None]()
    for centre, spread in _CLOUDS:
        x = unit * (centre + spread * rng.uniform(-1, 1, shape))
        try:
            image = np.asarray(project(x, np.ones(shape)))
            found.append(signer.computed(image, unit * max(spread, 1)))
        except Exception:  # A search may never take it so far, so it need not cope.
            found.append(None)
    return found


def code_parts(walk: CodeWalk, problem: Solvable, classes: Iterable[object]) -> list[Any]:
    """A description of the user's code and settings. It is empty if all the code is projkit's."""
    parts = list[Any]()
    if isinstance(problem, Instance):
        parts.append(own_type := walk.code(type(problem.kind)))
        problems = formulations_of(problem) if own_type else ()
    else:
        problems = formulations_of(problem)
        parts += [walk.data(_choices(each)) for each in problems]
    for each in problems:
        kinds = dict.fromkeys(map(type, each.constraints))
        parts += map(walk.code, (*functions_in(each), each.score, each.tighter, *kinds))
    parts += map(walk.code, classes)
    return [part for part in parts if part is not None]


def _choices(problem: Formulation) -> list[Any]:
    """The numbers that steer a problem's search, which its own signature leaves out."""
    portfolio = () if problem.portfolio is UNCHOSEN else problem.portfolio
    numbers: list[Any] = [problem.tolerance, problem.goal, problem.patience, problem.settings]
    numbers.append(portfolio)
    if isinstance(problem, Divided):
        numbers += [[variable.between for variable in problem.replicas.variables], problem.key]
        numbers += [getattr(problem.key_score, name, None) for name in ("constants", "goal")]
    return numbers


def functions_in(problem: Formulation) -> list[Any]:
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
