"""Counters that threads share, as entries of an array of 64-bit integers.

What a thread wrote before it changed a counter is visible to any thread that sees the change.
"""

from collections.abc import Callable
from typing import Any

from numba import types

from projkit._compile.vectors.simd import primitive


def _entry(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.gep(array.data, [args[1]])


@primitive
def peek(typing: Any, counters: Any, index: Any) -> Any:
    """The present value of ``counters[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_entry(context, builder, signature, args), "acquire", 8)

    return types.int64(counters, types.int64), emit


def _update(operation: str) -> Callable[..., int]:
    def update(typing: Any, counters: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            entry = _entry(context, builder, signature, args)
            return builder.atomic_rmw(operation, entry, args[2], "acq_rel")

        return types.int64(counters, types.int64, types.int64), emit

    return primitive(update)


add = _update("add")
"""``add(counters, index, value)`` adds to a counter, and returns what it was."""

lift = _update("max")
"""``lift(counters, index, value)`` raises a counter to a value, and returns what it was."""
