"""Say whether a vector of constants is for every instance, or has a number for each."""

from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from projkit._base.errors import InputError
from projkit._base.types import Array


class PerInstance(np.ndarray[Any, Any]):
    """An array that :func:`per_instance` has marked."""


class Shared(np.ndarray[Any, Any]):
    """An array that :func:`shared` has marked."""


def per_instance(values: ArrayLike) -> Array:
    """Mark a constraint's constant as holding one number for each instance."""
    return np.asarray(values).view(PerInstance)


def shared(values: ArrayLike) -> Array:
    """Mark a constraint's constant as one vector, which every instance gets whole."""
    return np.asarray(values).view(Shared)


def check_unambiguous(what: str, values: Any, count: int, slots: Container[int]) -> None:
    """Refuse an unmarked vector that is as long as an instance, and as the instances are many."""
    fits_both = np.shape(values) == (count,) and count in slots
    if fits_both and not isinstance(values, PerInstance | Shared) and np.unique(values).size > 1:
        raise InputError(
            f"{what} could be a number for each of its {count} instances, or a vector for them "
            "all; wrap it in projkit.per_instance or projkit.shared"
        )
