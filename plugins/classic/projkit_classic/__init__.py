"""Classic problems, written to be copied, and three suites."""

import projkit as pk
from projkit_classic._clique import Clique
from projkit_classic._cnf import CNF
from projkit_classic._combinatorial import COMBINATORIAL as _COMBINATORIAL
from projkit_classic._convex import CONVEX as _CONVEX
from projkit_classic._latin import Latin
from projkit_classic._nonogram import Nonogram
from projkit_classic._phase import Phase
from projkit_classic._standard import STANDARD as _STANDARD

__all__ = ["CNF", "Clique", "Latin", "Nonogram", "Phase"]


@pk.hookimpl
def projkit_problems() -> list[type[pk.ProblemType]]:
    return [CNF, Clique, Latin, Nonogram, Phase]


@pk.hookimpl
def projkit_suites() -> list[pk.Suite]:
    return [_STANDARD, _COMBINATORIAL, _CONVEX]
