"""Boolean formulas, for proofs and for the method ``sat``."""

from projkit.sat._clauses import TRUE
from projkit.sat._derived import ConstraintEncoding, export
from projkit.sat._encoding import Encoding
from projkit.sat._formula import Formula, Solving
from projkit.sat._memory import limited
from projkit.sat._slots import Slots

__all__ = [
    "TRUE",
    "ConstraintEncoding",
    "Encoding",
    "Formula",
    "Slots",
    "Solving",
    "export",
    "limited",
]
