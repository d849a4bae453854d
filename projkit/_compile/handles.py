"""Projections as values that compiled code can be handed, and can call like functions.

A *handle* is an array of seven integers: the address of a projection's machine code, those of the
three bundles that it works on, the size of its argument, the room that its result needs, and the
address of the weights of its metric.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing import signature
from numba.extending import lower_builtin, overload

from projkit._base.metric import metric
from projkit._base.types import Array
from projkit._compile.caching.cache import cached
from projkit._compile.vectors.memory import call, keep_alive, pointer
from projkit._compile.vectors.simd import lay_out, primitive

_CACHE_LINE = 64


def project(handle: Any, x: Array, weights: Array, weighted: bool) -> Array:
    """Call through a handle. Nothing here checks the arguments."""
    code, size, room = handle[0], handle[4], handle[5]
    space = np.empty(room + _CACHE_LINE, x.dtype)
    skip = -np.int64(space.ctypes.data) % _CACHE_LINE // space.itemsize
    arrays = pointer(x, 0), pointer(weights, 0), np.int64(weighted), pointer(space, skip)
    call(code, (handle[1], handle[2], handle[3]) + arrays)  # noqa: RUF005 (numba cannot unpack here.)
    keep_alive(x)
    keep_alive(weights)
    return space[skip : skip + size]


_project = cached(project)


@functools.cache
def for_python(dtype: "np.dtype[Any]") -> Callable[[Array, Array, Array, bool], Array]:
    """Return :func:`project` without numba's look at the types, which costs a small one's time."""
    numbers = numba.from_dtype(dtype)[::1]
    return _project.compile((numba.int64[::1], numbers, numbers, numba.boolean))  # type: ignore[no-any-return]


def in_precision(values: Any, dtype: Any) -> Any:
    """Return a contiguous array of this type, which is a copy only if it must be."""
    raise TypeError("in_precision works only in compiled code")


@overload(in_precision, strict=False)  # type: ignore[untyped-decorator]
def _in_precision(values: Any, dtype: Any) -> Any:
    if values.dtype == dtype.dtype and values.layout == "C" and values.mutable:
        return lambda values, dtype: values
    return lambda values, dtype: values.copy().astype(dtype)


class _ProjectionType(types.Callable):  # type: ignore[misc]
    """The type of a projection, whose value points to a handle."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Projection({dtype})")

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        are_flat = all(isinstance(each, types.Array) and each.ndim == 1 for each in args)
        fits = are_flat and len(args) in (1, 2) and not keywords
        return signature(self.dtype[::1], *args, recvr=self) if fits else None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, _: Any) -> Any:
        return _ProjectionType


lay_out(_ProjectionType, lambda *_: ir.IntType(64).as_pointer())


@lower_builtin(_ProjectionType, _ProjectionType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, kinds: Any, args: Any) -> Any:
    dtype, weighted = kinds.args[0].dtype, len(args) == 3

    def checked(handle: Any, x: Array, weights: Array) -> Array:
        if x.size != handle[4] or weights.size != handle[4]:
            raise ValueError("a projection was given an array of the wrong size")
        return _project(handle, in_precision(x, dtype), in_precision(weights, dtype), weighted)  # type: ignore[no-any-return]

    own = signature(kinds.return_type, types.CPointer(types.int64), kinds.args[1], kinds.args[-1])
    return context.compile_internal(builder, checked, own, [args[0], args[1], args[-1]])


@primitive
def projection(typing: Any, handle: Any, like: Any) -> Any:
    """The function for a handle, on arrays in the precision of ``like``."""

    def emit(context: Any, builder: Any, kinds: Any, args: Any) -> Any:
        return context.make_array(handle)(context, builder, args[0]).data

    return _ProjectionType(like.dtype)(handle, like), emit


@primitive
def _weights_of(typing: Any, project: Any) -> Any:
    """A read-only view of the weights, which the space keeps alive."""
    kind = types.Array(project.dtype, 1, "C", readonly=True)

    def emit(context: Any, builder: Any, kinds: Any, args: Any) -> Any:
        size, place = (builder.load(builder.gep(args[0], [ir.IntType(64)(i)])) for i in (4, 6))
        view, itemsize = context.make_array(kind)(context, builder), project.dtype.bitwidth // 8
        data = builder.inttoptr(place, view.data.type)
        step = size.type(itemsize)
        context.populate_array(
            view, data=data, shape=[size], strides=[step], itemsize=step, meminfo=None
        )
        return view._getvalue()

    return kind(project), emit


@overload(metric, strict=False)  # type: ignore[untyped-decorator]
def _metric(project: Any) -> Any:
    return (lambda project: _weights_of(project)) if isinstance(project, _ProjectionType) else None
