"""Compile an iterator's ``step``, as it was written for NumPy, into a loop."""

import collections
import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import types

from projkit._base.types import Array
from projkit._compile.array_sums import ArrayPipeline
from projkit._compile.caching.cache import OPTIONS, cached, inline, once
from projkit._compile.caching.identity import identify
from projkit._compile.handles import in_precision, projection
from projkit._compile.vectors.simd import primitive


def loop_of(step: Any, attributes: tuple[str, ...], stateful: bool, state: type) -> Any:
    """Return ``loop(values, x, state, handle_a, handle_b, age, count, decay)``, for many steps.

    It gives x, on_a, on_b and the state. Each step gains the term ``decay * (on_a - x)``.
    The step's ``self`` has these ``attributes``, with those ``values``. A state of a class of named
    tuples goes in and out as a plain one, since the cache could not know the class again.
    """
    named = state if hasattr(state, "_fields") else None
    key = identify((step, attributes, stateful, named)).digest
    return once(key, lambda: _loop(step, _self_with(attributes), stateful, named), "the step")


@functools.cache
def _self_with(attributes: tuple[str, ...]) -> Any:
    return collections.namedtuple("Self", attributes)


def _loop(step: Callable[..., Any], kind: Any, stateful: bool, named: Any) -> Any:
    own = numba.njit(pipeline_class=ArrayPipeline, boundscheck=True, **OPTIONS)(step)
    take: Any = inline(
        (lambda self, x, a, b, state, age: own(self, x, a, b, state, age))
        if stateful
        else (lambda self, x, a, b, state, age: (own(self, x, a, b), None))
    )
    as_named: Any = inline((lambda plain: named(*plain)) if named else (lambda plain: plain))
    as_plain: Any = inline((lambda state: state[:]) if named else (lambda state: state))

    @numba.njit  # type: ignore[untyped-decorator]
    def advance(self: Any, x: Array, a: Any, b: Any, plain: Any, age: int) -> Any:
        # Named tuples stay in here, since numba cannot widen one whose 0 has become a 0.5.
        taken, after = take(self, x, a, b, as_named(plain), age)
        return taken, _conformed(as_plain(after), plain)

    @numba.njit  # type: ignore[untyped-decorator]
    def moved(x: Array, taken: Any, decay: float) -> Any:
        if decay:
            return in_precision(taken[0] + decay * (taken[1] - x), x.dtype)
        return in_precision(taken[0], x.dtype)

    def steps(
        values: Any, x: Array, plain: Any, a: Array, b: Array, age: int, count: int, decay: float
    ) -> Any:
        self, project_a, project_b = kind(*values), projection(a, x), projection(b, x)
        dtype, point, state, last = x.dtype, x, plain, age + count - 1
        # Only the last step's estimates are kept, so that the others' memory is used again at once.
        for now in range(age, last):
            earlier, then = advance(self, point, project_a, project_b, state, now)
            point, state = moved(point, earlier, decay), then
        taken, after = advance(self, point, project_a, project_b, state, last)
        on_a, on_b = in_precision(taken[1], dtype), in_precision(taken[2], dtype)
        return moved(point, taken, decay), on_a, on_b, after

    return cached(steps)


@primitive
def _conformed(typing: Any, state: Any, like: Any) -> Any:
    """A state with its arrays in the precision of those of ``like``, as a loop needs."""

    def kind_of(new: Any, old: Any) -> Any:
        if isinstance(new, types.BaseTuple) and isinstance(old, types.BaseTuple):
            return types.BaseTuple.from_types([*map(kind_of, new, old)])
        are_arrays = isinstance(new, types.Array) and isinstance(old, types.Array)
        return (
            new.copy(dtype=old.dtype, layout="C") if are_arrays and new.dtype != old.dtype else new
        )

    def converted(context: Any, builder: Any, value: Any, have: Any, want: Any) -> Any:
        if have == want:
            context.nrt.incref(builder, have, value)
            return value
        if isinstance(have, types.BaseTuple):
            parts = enumerate(zip(have, want, strict=True))
            items = [
                converted(context, builder, builder.extract_value(value, i), *p) for i, p in parts
            ]
            return context.make_tuple(builder, want, items)
        dtype = want.dtype
        return context.compile_internal(
            builder, lambda a: a.copy().astype(dtype), want(have), [value]
        )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return converted(context, builder, args[0], signature.args[0], signature.return_type)

    return kind_of(state, like)(state, like), emit
