"""Checks on what users pass in, which many modules share."""

import inspect
import math
import numbers
import reprlib
from typing import Any, Self

import attrs
import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array


def positive(name: str, value: object) -> float:
    """Return ``value`` as a float. Raise `InputError` if it is not finite and above zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def whole(name: str, value: object, least: int = 1) -> int:
    """Return ``value`` as an int. Raise `InputError` if it is fractional or below ``least``."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, numbers.Integral) or int(value) < least:
        bound = f", {least} or more" if least >= 0 else ""
        raise InputError(f"{name} must be a whole number{bound}, not {value!r}")
    return int(value)


def check_functions(**given: object) -> None:
    """Raise `InputError` if any argument is neither a function nor None."""
    for name, value in given.items():
        if value is not None and not callable(value):
            raise InputError(f"{name} must be a function, not {reprlib.repr(value)}")


def truth(who: str, verdict: Any) -> bool:
    """Return a verdict as a bool. Raise `InputError` if it is merely truthy, as a tuple is."""
    if isinstance(verdict, list | tuple) or not _are_truths(verdict) or np.size(verdict) != 1:
        raise InputError(f"{who} must return True or False, not {reprlib.repr(verdict)}")
    return bool(verdict)


def truths(who: str, verdicts: Any) -> Array:
    """Return verdicts as an array of bools. Raise `InputError` if any is merely truthy."""
    if not _are_truths(verdicts):
        raise InputError(
            f"{who} must return True or False for each row, not {reprlib.repr(verdicts)}"
        )
    return np.asarray(verdicts, bool)


def _are_truths(verdicts: Any) -> bool:
    try:
        array = np.asarray(verdicts)
    except ValueError:
        return False
    is_numeric = array.dtype.kind in "biuf" and array.size > 0
    return is_numeric and (array.dtype == bool or bool(((array == 0) | (array == 1)).all()))


def undecorated(kind: type) -> bool:
    """Return whether a class declares fields, but lacks the attrs decorator that they need."""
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
