"""The one C signature of every kernel, so that the loop and the kernels are cached separately."""

import types
from collections.abc import Callable
from typing import Any

import numba

from projkit._compile.caching.cache import inline
from projkit._compile.vectors.memory import pointer, rows_of
from projkit._compile.vectors.simd import WIDTH, full
from projkit._compile.vectors.streams import labelled, sink, source

# Each copy of _entry sees its own kernel, its constants and its kind of sink under these names.
_project: Any = None
_constants: Any = None
_sink: Any = None
_has_scratch = False


def _entry(
    tiles: int,
    slots: int,
    constant_rows: int,
    scratch_rows: int,
    links: Any,
    metric_rows: Any,
    state: Any,
    target: Any,
    shifts: Any,
    sums: Any,
    active: Any,
    metric: Any,
    adaptive: Any,
    formula: Any,
    constants: Any,
    scratch: Any,
) -> None:
    """Run the kernel on some tiles. ``formula`` holds own_y, own_p, vote_y, vote_p, idle."""
    like = rows_of(state, 0)
    own_y, own_p, idle = full(like, formula[0]), full(like, formula[1]), full(like, formula[4])
    for t in range(tiles):
        first, g = t * slots * WIDTH, rows_of(adaptive, 0)[t]
        reading = pointer(state, first), slots, pointer(links, t * slots), pointer(shifts, 0)
        writing = (
            pointer(target, first),
            pointer(sums, 0),
            own_y,
            own_p,
            g * formula[2],
            g * formula[3],
        )
        weights = rows_of(metric, metric_rows[t])
        out = _sink(reading + writing, (pointer(active, 0), g, idle))
        own = _constants(constants, t, constant_rows)
        if _has_scratch:
            space = labelled(rows_of(scratch, 0), "", scratch_rows)
            _project(source(reading), weights, out, own, space)
        else:
            _project(source(reading), weights, out, own)


@inline
def shared(constants: Any, tile: int, rows: int) -> Any:
    return constants


@inline
def of_tile(constants: Any, tile: int, rows: int) -> Any:
    return labelled(rows_of(constants, tile * rows), "", rows)


@inline
def of_tile_checked(constants: Any, tile: int, rows: int) -> Any:
    return labelled(rows_of(constants, tile * rows), "constants", rows)


@inline
def even_sink(fields: Any, for_idle: Any) -> Any:
    return sink(fields)


@inline
def idling_sink(fields: Any, for_idle: Any) -> Any:
    return sink(fields + for_idle)


def entry_for(
    project: Callable[..., None], constants: Any, idles: bool, has_scratch: bool, name: str
) -> types.FunctionType:
    own = {
        "_project": project,
        "_constants": constants,
        "_has_scratch": has_scratch,
        "_sink": idling_sink if idles else even_sink,
    }
    return types.FunctionType(_entry.__code__, globals() | own, name)


def signature_of(indices: Any, numbers: Any) -> Any:
    return numba.void(*[numba.int64] * 4, *[indices] * 2, *[numbers] * 10)
