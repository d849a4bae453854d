"""The vocabulary of kernels.

A kernel is written for one instance, and runs on 32 at once: ``x[slot]`` is that slot's value
in 32 *lanes*. Lanes support arithmetic and comparisons. They cannot steer an ``if``, since
each lane would go its own way, so choose with :func:`where`. Storing the result of a comparison in
a tile stores 0 or 1.

Importing this module imports numba. A plugin should import it only inside
:meth:`~projkit.Constraint.kernel`, or from a module that is imported there.
"""

from projkit._compile.cache import inline
from projkit._compile.simd import Lanes, Mask, Tile, full, maximum, minimum, scratch, sqrt, where

__all__ = [
    "Lanes",
    "Mask",
    "Tile",
    "full",
    "inline",
    "maximum",
    "minimum",
    "scratch",
    "sqrt",
    "where",
]
