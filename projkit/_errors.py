"""The errors that projkit raises, and the checks that many modules share."""

import difflib
import importlib
import inspect
import math
import numbers
from collections.abc import Iterable
from types import ModuleType
from typing import Self

import attrs


class InputError(ValueError):
    """A file, a setting or a problem's definition is wrong. The message names the cause."""


class ProjectionError(RuntimeError):
    """A projection returned the wrong shape or a value that is not finite."""


def positive(name: str, value: object) -> float:
    """Return ``value`` as a float, unless it is not a finite number above zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def whole(name: str, value: object, least: int = 1) -> int:
    """Return ``value`` as an int, unless it is fractional or below ``least``."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def undecorated(kind: type) -> bool:
    """Whether a class declares fields, but lacks the attrs decorator that would make them work."""
    if "__attrs_attrs__" in vars(kind) or "__init__" in vars(kind):
        return False
    declared = [str(hint) for hint in inspect.get_annotations(kind).values()]
    is_field = any(isinstance(value, type(attrs.field())) for value in vars(kind).values())
    return is_field or any("ClassVar" not in hint for hint in declared)


class Declared:
    """A base for the classes that users declare with attrs, which notices if they did not."""

    __slots__ = ()

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        if undecorated(cls):
            raise InputError(f"{cls.__name__} has fields, so it needs the decorator @attrs.frozen")
        return super().__new__(cls)


def unknown(what: str, name: str, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among ``choices``."""
    names = sorted(choices)
    close = difflib.get_close_matches(name, names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {what} {name!r}; choose from {', '.join(names) or 'none'}.{guess}")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which of projkit's extras provides it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs the {extra!r} extra; in projkit's folder, run: pip install '.[{extra}]'"
        ) from None
