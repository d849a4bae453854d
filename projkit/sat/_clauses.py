"""A growing list of clauses, which keeps to a limit on memory."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from projkit._base.types import Array
from projkit.sat._memory import BUDGET

TRUE = 1
"""The literal that always holds."""

_LITERAL_BYTES = 4
_BLOCK_LITERALS = 2**16


class Clauses:
    """Clauses that are added as arrays of DIMACS literals."""

    def __init__(self) -> None:
        self._count = TRUE
        self._clauses = [np.array([[TRUE]], np.int32)]
        self._budget, self._bytes, self._unchecked = BUDGET.get(), 0, 0

    @property
    def size(self) -> int:
        """The number of clauses."""
        return sum(map(len, self._clauses))

    def fresh(self, shape: tuple[int, ...]) -> Array:
        """Return new variables."""
        count = int(np.prod(shape))
        self.require(count * np.dtype(int).itemsize)
        if self._count + count > np.iinfo(np.int32).max:
            raise MemoryError("the formula has more variables than a SAT solver can number")
        first, self._count = self._count + 1, self._count + count
        return np.arange(first, self._count + 1).reshape(shape)

    def add(self, *literals: ArrayLike) -> None:
        """Add a clause for each element of the arrays, which broadcast."""
        literals = tuple(each for each in literals if np.ndim(each) or each != -TRUE)
        shape = np.broadcast_shapes(*{np.shape(literal) for literal in literals})
        self.require(2 * _LITERAL_BYTES * math.prod(shape) * len(literals))  # All, and those kept.
        clauses = np.empty((*shape, len(literals)), np.int32)
        for column, literal in enumerate(literals):
            clauses[..., column] = literal
        self.add_rows(clauses)

    def add_rows(self, clauses: Array) -> None:
        """Add clauses whose literals lie along the last axis."""
        self.require(_LITERAL_BYTES * clauses.size)
        rows = np.asarray(clauses, np.int32).reshape(
            math.prod(clauses.shape[:-1]), clauses.shape[-1]
        )
        needed = (rows != TRUE).all(axis=1)
        self._clauses.append(rows if needed.all() else rows[needed])
        self._bytes += self._clauses[-1].nbytes

    def require(self, size: int) -> None:
        """Raise :class:`MemoryError` unless there is room for so many more bytes."""
        self._unchecked += size
        if self._unchecked > _BLOCK_LITERALS:  # Asking the system costs more than a few clauses.
            self._unchecked = 0
            if size > self._budget.left(self._bytes):
                raise MemoryError("the formula does not fit in the memory limit")

    def _blocks(self, first_part: int = 0) -> Iterator[Array]:
        """Yield the clauses, few enough at a time to be turned into Python's objects."""
        for part in self._clauses[first_part:]:
            step = 1 + _BLOCK_LITERALS // max(part.shape[1], 1)
            yield from (part[first : first + step] for first in range(0, len(part), step))
