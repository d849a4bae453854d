"""Compile with numba, and keep the machine code on disk under a name that cannot go stale."""

import hashlib
import logging
import pickle
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model spares every division a test for zero.
OPTIONS = {"error_model": "numpy"}
_BARE = {"_nrt": False, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Make ``function`` callable from kernels, at no cost for the call."""
    # Inlined by numba, not LLVM: a loop that LLVM has met with an unknown length is never
    # unrolled whole afterwards, and its scratch tiles then stay out of registers.
    return cast(Function, numba.njit(inline="always", **OPTIONS)(function))


def internal(function: Function) -> Function:
    """Like :func:`compiled`, for other compiled code to call. Inlining would compile slower."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_BARE, **OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing, without the GIL, and cache it."""
    return cast(Function, cached(numba.njit, function, nogil=True, **_BARE))


def cached(decorator: Callable[..., Any], function: Any, *args: Any, **options: Any) -> Any:
    """Apply a numba decorator with caching, or without it where nothing is writable.

    numba names its cache files after the function, and checks only that function's own source
    file. A fingerprint in the name covers everything that the function calls or closes over.
    """
    function.__qualname__ = f"{function.__name__}_{fingerprint(function)}"
    try:
        return decorator(*args, cache=True, **OPTIONS, **options)(function)
    except (RuntimeError, OSError):
        return decorator(*args, **OPTIONS, **options)(function)


def fingerprint(function: Any) -> str:
    """A hash of a function's code, and of every function and value that it refers to."""
    hasher = hashlib.sha256(_own_sources())
    for part in _parts(function, (), set()):
        hasher.update(part + b"\0")
    return hasher.hexdigest()[:20]


@cache
def _own_sources() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def _parts(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[bytes]:
    if isinstance(value, types.ModuleType):
        if (value, names) not in seen and value.__name__.partition(".")[0] != "numpy":
            seen.add((value, names))
            for name in names:
                if name in vars(value):
                    yield from _parts(vars(value)[name], names, seen)
        yield value.__name__.encode()
    elif isinstance(function := getattr(value, "py_func", value), types.FunctionType):
        yield function.__name__.encode()
        if function not in seen:
            seen.add(function)
            yield from _function_parts(function, seen)
    elif callable(value):
        yield f"{getattr(value, '__name__', type(value))} {getattr(value, '_fields', '')}".encode()
    else:
        yield pickle.dumps(value)


def _function_parts(function: types.FunctionType, seen: set[Any]) -> Iterator[bytes]:
    codes = [function.__code__]
    for code in codes:
        codes += [item for item in code.co_consts if isinstance(item, types.CodeType)]
        literals = [item for item in code.co_consts if not isinstance(item, types.CodeType)]
        yield code.co_code + repr((code.co_names, literals)).encode()
    names = tuple(name for code in codes for name in code.co_names)
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in (*used, *(function.__defaults__ or ())):
        yield from _parts(value, names, seen)


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _: Any) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("projkit").info("Compiling; later runs reuse the result.")

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing() -> Iterator[None]:
    """Log one line if anything inside has to be compiled, and is not found in the cache."""
    with event.install_listener("numba:run_pass", _Announcer()):
        yield
