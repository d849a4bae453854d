"""A kernel that takes the nearest of several others' projections."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from projkit._compile.vectors.memory import part_of
from projkit.lanes import Lanes, Tile, full, inline, minimum, where


@cache
def nearest_of(
    kernels: tuple[Callable[..., None], ...], sizes: tuple[int, ...]
) -> Callable[..., None]:
    """The constants are those of the ``kernels`` in turn, which have these ``sizes``.

    The scratch memory holds the nearest projection so far, and then the one that is being tried.
    """
    try_all: Any = inline(lambda x, weights, constants, best, tried: full(x, np.inf))
    for index, kernel in enumerate(kernels):
        try_all = _and_then(try_all, inline(kernel), sum(sizes[:index]), sizes[index])

    def project(x: Tile, weights: Tile, out: Tile, constants: Any, scratch: Tile) -> None:
        best = part_of(scratch, 0, len(x))
        for slot in range(len(x)):
            best[slot] = np.nan
        try_all(x, weights, constants, best, part_of(scratch, len(x), len(x)))
        for slot in range(len(x)):
            out[slot] = best[slot]

    return project


def _and_then(try_earlier: Any, kernel: Any, first: int, size: int) -> Any:
    @inline
    def try_all(x: Tile, weights: Tile, constants: Any, best: Tile, tried: Tile) -> Lanes:
        least, distance = try_earlier(x, weights, constants, best, tried), full(x, 0)
        kernel(x, weights, tried, part_of(constants, first, size))
        for slot in range(len(x)):
            distance += weights[slot] * (tried[slot] - x[slot]) * (tried[slot] - x[slot])
        for slot in range(len(x)):
            best[slot] = where(distance < least, tried[slot], best[slot])
        return minimum(distance, least)

    return try_all
