"""Machine code for the projection of a whole array of variables."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from projkit._base.types import Array
from projkit._compile.caching.cache import OPTIONS, c_function, once
from projkit._compile.caching.identity import identify


def whole_array(
    name: str, project: Callable[[Array, Array], Array], axes: int, is_complex: bool
) -> int:
    """Return the address of ``f(average, weights, shape)``, which projects ``average`` in place.

    A complex entry has two weights, one for each part.
    """
    function = getattr(project, "py_func", project)
    key = identify(function).digest, axes, is_complex
    return int(once(key, lambda: _compiled(function, axes, is_complex), name).address)


def _compiled(function: Callable[[Array, Array], Array], axes: int, is_complex: bool) -> Any:
    project = numba.njit(boundscheck=True, **OPTIONS)(function)

    def averages(average: Any, weights: Any, lengths: Any) -> None:
        shape = to_fixed_tuple(numba.carray(lengths, axes), axes)
        point = numba.carray(average, shape)
        if is_complex:
            for i in range(point.size):
                weights[i] = (weights[2 * i] + weights[2 * i + 1]) / 2
        # An exception cannot cross the C boundary. It becomes NaN, which the solver reports.
        try:
            nearest = project(point, numba.carray(weights, shape))
        except Exception:
            point.fill(np.nan)
            return
        if nearest.shape != shape:
            point.fill(np.nan)
            return
        for i, value in enumerate(np.ascontiguousarray(nearest).ravel()):
            average[i] = value

    numbers, counts = numba.types.CPointer(numba.float64), numba.types.CPointer(numba.int64)
    entries = numba.types.CPointer(numba.complex128) if is_complex else numbers
    return c_function(averages, numba.void(entries, numbers, counts))
