"""Checks for your own constraints, iterators and problem types.

Each returns nothing, or raises :class:`AssertionError` with the cause and the failing point.
"""

from projkit.testing._constraints import check_constraint
from projkit.testing._iterators import check_iterator
from projkit.testing._problems import check_problem

__all__ = ["check_constraint", "check_iterator", "check_problem"]
