"""Hold the linear algebra of NumPy and SciPy to a number of threads.

BLAS starts a thread for each core, and those wait for one another by spinning. If any core is busy,
that makes a small product a hundred times slower.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

# The setting is one for the whole process, in which several searches may run or be nested.
_lock = threading.Lock()
_limits: list[int] = []
_original: dict[str, int] = {}


@contextmanager
def blas_threads(most: int) -> Iterator[Callable[[], None]]:
    """Allow BLAS so many threads at most. Call what this yields to bind a newly loaded BLAS too."""
    modules = len(sys.modules)

    def renew() -> None:
        nonlocal modules
        if modules != len(sys.modules):
            modules = len(sys.modules)
            _apply()

    _limits.append(most)
    try:
        _apply()
        yield renew
    finally:
        _limits.remove(most)
        _apply()


def _apply() -> None:
    with _lock:
        for library in _libraries(len(sys.modules)):
            original = _original.setdefault(library.filepath, library.num_threads)
            library.set_num_threads(min([original, *_limits]))
        if not _limits:
            _original.clear()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> list[Any]:
    """Return the loaded BLAS libraries. The search is slow, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
