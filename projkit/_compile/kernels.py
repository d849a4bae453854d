"""Give every kernel the same C signature, so that the loop and the kernels cache separately."""

import threading
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import DTypeLike

from projkit._compile.cache import OPTIONS, announcing, cached, compiled, fingerprint, inline
from projkit._compile.simd import WIDTH, Tile, call_kernel, pointer, tile_at
from projkit._constraint import Kernel
from projkit._errors import ProjectionError
from projkit._types import Array

_loaded: dict[tuple[str, np.dtype[Any]], Any] = {}
_loading = threading.Lock()
_project: Any = None  # Each copy of _entry sees its own kernel under this name.


def _entry(x: Any, weights: Any, out: Any, constants: Any, slots: int) -> None:
    _project(tile_at(x, 0, slots), tile_at(weights, 0, slots), tile_at(out, 0, slots), constants)


def _load(function: Callable[..., None], dtype: np.dtype[Any]) -> Any:
    # A global, not a closure: numba would key its cache on the identity of a closed-over function.
    namespace = {**globals(), "_project": inline(getattr(function, "py_func", function))}
    entry = types.FunctionType(_entry.__code__, namespace, f"kernel_{dtype}")
    numbers = numba.types.CPointer(numba.from_dtype(dtype))
    signature = numba.void(numbers, numbers, numbers, numbers, numba.int64)
    with announcing():
        return cached(numba.cfunc, entry, signature)


class CompiledKernel:
    """A kernel's machine code and constants, in one precision."""

    def __init__(self, name: str, kernel: Kernel, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        key = fingerprint(kernel.function), self.dtype
        with _loading:
            if key not in _loaded:
                try:
                    _loaded[key] = _load(kernel.function, self.dtype)
                except numba.core.errors.NumbaError as error:
                    raise ProjectionError(f"{name} does not compile:\n{error}") from None
        self._constants = np.array(kernel.constants, self.dtype).ravel()
        self.addresses: tuple[int, int] = _loaded[key].address, self._constants.ctypes.data

    def __call__(self, x: Array, weights: Array) -> Array:
        """Project the rows of an ``(instances, slots)`` array, outside the compiled loop."""
        count, slots = x.shape
        order = tile_order(count)
        tiles, weight_tiles = (to_tiles(array, order).astype(self.dtype) for array in (x, weights))
        out = np.full_like(tiles, np.nan)
        _project_tiles(*self.addresses, tiles, weight_tiles, out, slots)
        result = np.empty(x.shape, self.dtype)
        result[order] = out.reshape(-1, slots, WIDTH).transpose(0, 2, 1)
        return result


def tile_order(instances: int) -> Array:
    """The instance in each lane of each tile.

    The last tile is filled with copies of other instances, so a kernel sees only real points.
    """
    starts = np.minimum(np.arange(0, instances, WIDTH), max(instances - WIDTH, 0))
    return np.asarray((starts[:, None] + np.arange(WIDTH)) % instances)


def to_tiles(array: Array, order: Array) -> Array:
    """An ``(instances, slots)`` array, flattened in the order tile, slot, lane."""
    return np.asarray(array[order].transpose(0, 2, 1).ravel())


@compiled
def _project_tiles(code: int, constants: int, x: Array, w: Array, out: Array, slots: int) -> None:
    for row in range(0, x.size // WIDTH, slots):
        tile, weights = tile_at(x, row, slots), tile_at(w, row, slots)
        call_kernel(code, tile, weights, tile_at(out, row, slots), constants)


def lane_by_lane(function: Callable[..., Array], weighted: bool) -> Kernel:
    """The kernel that runs an ordinary function of one instance on each lane in turn."""
    one = numba.njit(boundscheck=True, **OPTIONS)(getattr(function, "py_func", function))
    call = inline((lambda x, weights: one(x, weights)) if weighted else (lambda x, _: one(x)))

    @numba.njit
    def attempt(point: Array, metric: Array) -> bool:
        # An exception cannot cross the C boundary. It becomes NaN, which the solver reports.
        try:
            nearest = call(point, metric)
            for slot in range(len(point)):
                point[slot] = nearest[slot]
        except Exception:
            return False
        return len(nearest) == len(point)

    def project(x: Tile, weights: Tile, out: Tile, _: Any) -> None:
        point, metric = np.empty(len(x)), np.empty(len(x))
        for lane in range(WIDTH):
            for slot in range(len(x)):
                point[slot] = pointer(x)[slot * WIDTH + lane]
                metric[slot] = pointer(weights)[slot * WIDTH + lane]
            worked = attempt(point, metric)
            for slot in range(len(x)):
                pointer(out)[slot * WIDTH + lane] = point[slot] if worked else np.nan

    return Kernel(project)
