"""What the method ``sat`` needs to know of a question."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from projkit._base.types import Arrays
from projkit.sat._formula import Formula


class Encoding(ABC):
    """A formula for some of a question's problems. Every answer to them must be a model.

    A model need not be an answer, since the verifier judges it. Making an encoding must be quick.

    Attributes
    ----------
    places
        The places of the problems that it covers, or none for all of them.
    share
        As for :meth:`projkit.Method.share`.
    conflicts
        The length of the solver's first search. Each later one is twice as long.
    expects_model
        Whether the solver should seldom restart, which suits a formula that has a model.
    too_large
        What to say after "the SAT solver" if it runs out of memory.
    """

    places: Sequence[int] = ()
    share: float = 1.0
    conflicts: int = 200
    expects_model: bool = False
    too_large: str = "needs more memory than the limit allows"

    @abstractmethod
    def size(self) -> int:
        """Return about how many clauses the formula has."""

    @abstractmethod
    def formula(self) -> Formula:
        """Return the formula, whose named arrays make a model."""

    @abstractmethod
    def offer(self, model: Arrays) -> tuple[Arrays, int | None]:
        """Return a model as values of variables, and their problem's index, or None for any."""

    @abstractmethod
    def exclude(self, formula: Formula, model: Arrays) -> None:
        """Add clauses against a model, and perhaps against others that give the same answer."""

    def check_proof(self) -> None:  # noqa: B027 (Most exclude nothing more than they should.)
        """Raise :class:`InputError` if an answer may remain although no model does."""
