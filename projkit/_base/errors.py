"""The errors that projkit raises."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

_MOST_LISTED = 30


class InputError(ValueError):
    """A file, a setting or a problem's definition is wrong. The message names the cause."""


class ProjectionError(RuntimeError):
    """A projection returned the wrong shape or a value that is not finite."""


def unknown(what: str, name: str, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among ``choices``."""
    names = sorted(choices)
    close = difflib.get_close_matches(name, names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join([*names[:_MOST_LISTED], "…"] if len(names) > _MOST_LISTED else names)
    return InputError(f"unknown {what} {name!r}; choose from {listed or 'none'}.{guess}")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which of projkit's extras provides it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'this needs the {extra!r} extra; in projkit\'s folder, run: pip install ".[{extra}]"'
        ) from None
