"""What the states in a multi-state file of Golly's stand for."""

import re

import attrs

import projkit as pk
from projkit_ca.lattice import MOST_STATES

_BOUNDARY_CELL = 6


@attrs.frozen
class States:
    """The states of a file whose header has this ``rule``.

    There are ``colours`` of them, or if that ``is_open`` as many as a report can hold. LifeHistory
    and the like mark the cells of a two-state rule, and their odd states are alive.
    """

    source: str
    rule: str
    colours: int
    is_open: bool

    def colour(self, state: int) -> int | None:
        """Return a state's colour, or None if there are too few. Raise for a boundary cell."""
        is_marked = self.colours == 2 and re.match(r"(?i)[^:]+history\s*(:|$)", self.rule)
        if is_marked and state == _BOUNDARY_CELL:
            raise pk.InputError(
                f"{self.source}: in Golly, state 6 kills its neighbours, so the pattern does not "
                "follow its two-state rule; erase those cells if they touch nothing"
            )
        if is_marked and state < _BOUNDARY_CELL:
            return state % 2
        return state if state < (MOST_STATES if self.is_open else self.colours) else None

    def refusal(self, state: int) -> str:
        if state >= MOST_STATES:
            return f"that is state {state}, and no rule can have more than {MOST_STATES} states"
        return (
            f"the rules asked for have {self.colours} states, so give `ca` a Generations rule, "
            "`--family generations` or `--colours`"
        )
