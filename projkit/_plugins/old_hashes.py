"""The hashes by which checkpoints and trials up to format 4 know their problem.

They must never change. Each rounds its numbers, so a last bit can alter it.
"""

import functools
import types
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from projkit._base.arrays import digest
from projkit._base.types import Array
from projkit._model.divided import Divided
from projkit._model.formulation import Formulation
from projkit._model.two_sets import Undivided
from projkit._plugins.code import CodeWalk, code_parts, functions_in, instructions, read_by
from projkit._plugins.description import description
from projkit._plugins.instance import (
    Instance,
    Solvable,
    formulations_of,
    options_text,
    question_in,
    with_outputs,
)
from projkit.sets._transforms import without_ducc0

Projection: TypeAlias = Callable[[Array, Array], Any]

_CLOUDS = (0, 0.001), (0, 0.1), (1, 0.1), (0.5, 0.6), (0, 3), (0, 100)


def is_checkpoint_of(header: Mapping[str, Any], problem: Solvable) -> bool:
    """Whether a checkpoint with this header was saved from the problem."""
    # The names of outputs were among the options.
    problem = with_outputs(problem, header.get("options") or {})
    hashes = {"fingerprint": fingerprint, "parameters": parameters_hash}
    differing = {
        name
        for name, hash_of in hashes.items()
        if name in header and _hashed({None: problem}, hash_of, header[name]) != header[name]
    }
    if not differing or isinstance(problem, Instance):
        return not differing
    tied = [each for each in formulations_of(problem) if _has_ties(each)]
    # The fingerprint of two sets is made at their own start, and not at the points with ties.
    if not tied or ("fingerprint" in differing and all(isinstance(f, Undivided) for f in tied)):
        return False
    warnings.warn(
        "this checkpoint's hashes depend on the processor that saved it, so only its shapes were "
        "compared with the problem; its answers are verified again, and its proofs made again",
        stacklevel=2,
    )
    return True


def _has_ties(problem: Formulation) -> bool:
    """Whether last bits decide where one of the fixed points goes, so that no hash of it repeats.

    As matrices the points have a rank of 3 at most, so the nearest orthogonal one is not unique.
    """
    if isinstance(problem, Undivided):
        projections = _two_projections(problem)
    else:
        assert isinstance(problem, Divided)
        blocks = problem.as_written().replicas.blocks
        projections = [(block.constraint.project, block.wiring.shape) for block in blocks]
    rng = np.random.default_rng(0)
    for project, shape in projections:
        for x in _points(shape):
            nudged = x * (1 + 1e-15 * rng.standard_normal(shape))
            with suppress(Exception):
                one, other = (np.asarray(project(each, np.ones(shape))) for each in (x, nudged))
                if np.abs(one - other).max() > 1e-3 * np.abs(one).max() + 1e-6:
                    return True
    return False


def trial_hashes(
    stored: Mapping[str, Any], problems: Mapping[Any, Solvable], classes: Iterable[object]
) -> dict[str, str]:
    """What these problems have in place of each hash in a ``stored`` experiment."""
    hashes = {
        "problem": fingerprint,
        "set of parameters": parameters_hash,
        "version of your code": lambda problem: _code_hash(problem, classes),
        "verifier or other code": _first_code_hash,
    }
    return {k: _hashed(problems, of, stored[k]) for k, of in hashes.items() if k in stored}


def _hashed(
    problems: Mapping[Any, Solvable], hash_of: Callable[[Solvable], str], stored: str
) -> str:
    """The problems' hash. The ``fft`` extra may have been installed since it was ``stored``."""

    def together() -> str:
        each = {name: hash_of(problem) for name, problem in problems.items()}
        return each[None] if None in each else digest(each.items())

    if together() == stored:
        return stored
    with without_ducc0():
        return together()


def fingerprint(problem: Solvable) -> str:
    """The hash that formats 1 to 4 store. It misses much."""
    if not isinstance(problem, Instance):
        return digest(digest(_outline(each), decimals=6) for each in formulations_of(problem))
    arrays = [part for entry in sorted(question_in(problem).items()) for part in entry]
    return digest([problem.kind.name, options_text(problem.kind), *arrays], decimals=6)


def parameters_hash(problem: Solvable) -> str:
    """What the fingerprint misses of the sets, or of an instance's data. Format 2 adds it."""
    if isinstance(problem, Instance):
        return digest([description(question_in(problem))])
    return digest(map(_particulars, formulations_of(problem)))


def _outline(problem: Formulation) -> list[Any]:
    """The wiring, and what each projection makes of one point."""
    if isinstance(problem, Undivided):
        probe = problem.some_start.copy()
        return [probe, problem.project_a(probe), problem.project_b(probe)]
    assert isinstance(problem, Divided)
    replicas = problem.as_written().replicas
    parts: list[Any] = [replicas.wiring, replicas.pinned, replicas.known]
    for block in replicas.blocks:
        probe = np.cos(np.arange(block.wiring.size)).reshape(block.wiring.shape)
        point = block.constraint.project(probe, np.ones_like(probe))
        parts += [block.constraint.name, [p.scale for p in block.ports.values()], point]
    return parts


def _particulars(problem: Formulation) -> list[Any]:
    """What else defines the sets: their parameters, and what they make of further points."""
    if isinstance(problem, Undivided):
        return [_images(*each) for each in _two_projections(problem)]
    assert isinstance(problem, Divided)
    parts = [description(problem.replicas.known)]
    for block in problem.as_written().replicas.blocks:
        parts.append(description(block.constraint))
        parts += _images(block.constraint.project, block.wiring.shape)
    for variable in problem.replicas.variables:
        parts += _images(variable.project, variable.shape) if variable.project else []
    return parts


def _two_projections(problem: Undivided) -> list[tuple[Projection, tuple[int, ...]]]:
    start = problem.some_start
    return [
        (lambda x, _: problem.project_a(x.astype(start.dtype)), start.shape),
        (lambda x, _: problem.project_b(x.astype(start.dtype)), start.shape),
    ]


def _points(shape: tuple[int, ...]) -> Iterator[Array]:
    for turn, (centre, spread) in enumerate(_CLOUDS, 2):
        yield centre + spread * np.cos(turn * np.arange(1, 1 + np.prod(shape))).reshape(shape)


def _images(project: Projection, shape: tuple[int, ...]) -> list[Any]:
    found: list[Any] = []
    for x in _points(shape):
        try:
            found.append(digest([np.asarray(project(x, np.ones(shape)))], decimals=6))
        except Exception:
            found.append(None)
    return found


class _WalkWithLines(CodeWalk):
    """Format 4 left in what depends on the numbers of lines."""

    def members_of(self, kind: type) -> Mapping[str, Any]:
        return vars(kind)

    def steps_of(self, function: types.FunctionType) -> list[Any]:
        return list(instructions(function.__code__))


def _code_hash(problem: Solvable, classes: Iterable[object]) -> str:
    """The hash of the user's code in trials of format 4."""
    return digest(code_parts(_WalkWithLines(), problem, classes))


def _first_code_hash(problem: Solvable) -> str:
    """The hash that trials of formats 2 and 3 hold instead. It misses much."""

    def described(each: Formulation) -> list[Any]:
        parts = [each.tolerance, *(_first_description(f, set()) for f in functions_in(each))]
        if each.goal is not None:
            parts += [float(each.goal), _first_description(each.score, set())]
        return parts

    return digest(map(described, () if isinstance(problem, Instance) else formulations_of(problem)))


def _first_description(function: Any, seen: set[Any]) -> Any:
    if isinstance(function, functools.partial):
        given = description([function.args, function.keywords])
        return [given, _first_description(function.func, seen)]
    function = getattr(function, "py_func", getattr(function, "__func__", function))
    if not isinstance(function, types.FunctionType) or function in seen:
        return None
    seen.add(function)
    if (function.__module__ or "").startswith("projkit"):
        return None
    steps = list(instructions(function.__code__))
    parts: list[Any] = [CodeWalk().text_of(steps)]
    for value in read_by(function, steps):
        is_helper = callable(value) and getattr(value, "__module__", None) == function.__module__
        parts.append(_first_description(value, seen) if is_helper else description(value))
    return parts
