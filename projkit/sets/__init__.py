"""The sets that recur across the field, as constraints.

Each takes references, or a :class:`~projkit.Port`. One instance of the set lies along ``axis``,
which is the last by default and may be a tuple of axes; the other axes count the instances.

Each projection is exact in the weighted metric, or refuses the weights and pins that it cannot
honour. A point with several nearest members gets one of them.
"""

from projkit.sets._counting import AtLeast, AtMost, Exactly, KLargest, OneHot
from projkit.sets._finite import Permutation, Tuples, Values
from projkit.sets._linear import Affine, Box, HalfSpace
from projkit.sets._quadric import Bilinear, MinDistance, Sphere
from projkit.sets._spectral import FourierMagnitude, LowRank
from projkit.sets._union import Union

__all__ = [
    "Affine",
    "AtLeast",
    "AtMost",
    "Bilinear",
    "Box",
    "Exactly",
    "FourierMagnitude",
    "HalfSpace",
    "KLargest",
    "LowRank",
    "MinDistance",
    "OneHot",
    "Permutation",
    "Sphere",
    "Tuples",
    "Union",
    "Values",
]
