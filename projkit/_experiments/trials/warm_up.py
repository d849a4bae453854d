"""Keep what a process does only once, such as an import or a compilation, off a trial's clock.

A short search that is not timed comes before a scheme's first trial on a problem. But some code is
first reached late, as a verifier often is. So a trial that loads any code is begun again, and its
seed makes it the same search.
"""

import itertools
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from projkit._model.problems.formulation import Formulation
from projkit._plugins.instance import Solvable, outlines_of
from projkit._search.plan import Plan
from projkit._solve.budget import Budget

ITERATIONS = 4
# Code that compiles something anew in every search must not be repeated for ever.
MOST_REPEATS = 3

Outcome = TypeVar("Outcome")

_warm = weakref.WeakKeyDictionary[Formulation, set[object]]()


def when_warm(
    search: Callable[[Budget, Callable[[], bool]], Outcome | None],
    problem: Solvable,
    plan: Plan,
    budget: Budget,
    stopped: Callable[[], bool],
) -> Outcome | None:
    """Return the outcome of a ``search(budget, is_spoilt)`` that loaded no code; None if stopped.

    Once ``is_spoilt()`` is true its outcome will be dropped, so it may as well end.
    """
    warmed = _warm.setdefault(outlines_of(problem)[0], set())
    if (scheme := (type(plan.iterator), plan.method)) not in warmed:
        search(Budget(min(ITERATIONS, budget.iterations or ITERATIONS), budget.seconds), bool)
        warmed.add(scheme)
    for repeat in itertools.count():
        if stopped():
            break
        if repeat == MOST_REPEATS:
            return search(budget, bool)
        with _watching_code() as has_loaded:
            outcome = search(budget, has_loaded)
            if not has_loaded():
                return outcome
    return None


@contextmanager
def _watching_code() -> Iterator[Callable[[], bool]]:
    """Give a function that says whether anything has since been imported, or compiled by numba."""
    modules = len(sys.modules)
    if "numba" not in sys.modules:  # It is slow to import, and nothing is compiled without it.
        yield lambda: len(sys.modules) > modules
        return
    from numba.core import event

    # numba takes this lock both to compile code, and to load it from a cache.
    with event.install_recorder("numba:llvm_lock") as compilations:
        yield lambda: len(sys.modules) > modules or bool(compilations.buffer)
