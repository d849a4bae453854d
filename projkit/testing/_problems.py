"""Check a problem type from end to end, on instances that it plants itself."""

import itertools
import json
import tempfile
from pathlib import Path

import numpy as np

from projkit._base.arrays import digest
from projkit._base.types import Arrays
from projkit._model.problems.formulation import Formulation
from projkit._plugins.instance import (
    Instance,
    contents,
    formulations_of,
    options_of,
    planted,
    question_in,
)
from projkit._plugins.problem_type import ProblemType
from projkit._search.result import Result
from projkit._solve.solve import solve
from projkit.testing._constraints import check_constraint


def check_problem(kind: ProblemType, *, seed: int = 0, max_iterations: int = 200_000) -> None:
    """Check a problem type, with options that make small instances.

    The generator must be seeded, its data and the options must survive a file, the constraints must
    pass :func:`check_constraint`, the search must succeed, the report must be JSON, and the
    constraints or the verifier must reject wrong answers.
    """
    __tracebackhide__ = True

    def require(holds: object, fault: str) -> None:
        __tracebackhide__ = True
        if not holds:
            raise AssertionError(f"{kind.name} (seed {seed}): {fault}")

    def differ(one: Arrays, other: Arrays) -> bool:
        entries = (sorted(question_in(Instance(kind, each)).items()) for each in (one, other))
        return len({digest(itertools.chain(*each), decimals=6) for each in entries}) > 1

    require(type(kind)(**options_of(kind)) == kind, "its options do not survive JSON")
    data, again = (planted(kind, np.random.default_rng(seed))[0] for _ in range(2))
    plain = all(isinstance(a, np.ndarray) and not a.dtype.hasobject for a in data.values())
    require(plain, "its data must be plain NumPy arrays")
    require(not differ(data, again), "generate uses randomness other than the rng it is given")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance")
        path.write_text(kind.write(data), encoding="utf-8")
        read, (first, *others) = kind.read([path]), contents(kind, [path]).values()
    same = set(read) == set(data) and all(np.array_equiv(read[k], data[k]) for k in data)
    require(same or not differ(data, read), "read does not give back what write wrote")
    require(not (others or differ(read, first)), "instances_in does not give what read does")

    instance = Instance(kind, read)
    problems = formulations_of(instance)
    for problem in problems:
        for constraint in {type(each): each for each in problem.constraints}.values():
            check_constraint(constraint, seed=seed)
    result = solve(instance, method="projections", seed=seed, max_iterations=max_iterations)
    require(result.solved, f"a planted instance is unsolved after {max_iterations} iterations")
    try:
        text = kind.show(json.loads(json.dumps(result.solution, allow_nan=False)))
    except (TypeError, ValueError) as error:
        require(False, f"its report is not JSON, or cannot be shown ({error})")
    require(isinstance(text, str) and text, "show returns no text")
    rng = np.random.default_rng(seed)
    doubted = any(_rejects_something(problem, result, rng) for problem in problems)
    require(doubted, "its verifier accepts answers whose entries were shuffled and changed")


def _rejects_something(problem: Formulation, result: Result, rng: "np.random.Generator") -> bool:
    if problem.verify is None:
        return True
    for turn in range(10):
        spoilt = {
            name: rng.permutation(a.ravel()).reshape(a.shape) for name, a in result.values.items()
        }
        if turn == 9:
            spoilt = {name: np.zeros_like(a) for name, a in spoilt.items()}
        if not problem.accepts(spoilt):
            return True
    return False
