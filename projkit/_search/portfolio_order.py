"""Which of a portfolio's settings each start takes."""

import math

import numpy as np

from projkit._base.types import Array, Arrays


class PortfolioOrder:
    """The settings take their turns in order, and each is known by its place in the portfolio.

    If it is ``steered``, then after the first round every other start is an extra one for the
    setting whose starts have scored best. The rest keep their turns, since a setting can score well
    by sitting at a near miss.
    """

    def __init__(self, count: int, steered: bool) -> None:
        self._count, self._steered = count, steered and count > 1
        self._places: list[int] = []
        self._scores: list[float] = []  # The least of each start.

    def place_of(self, start: int) -> int:
        """The place of a start's settings. Starts are counted from 1."""
        is_recorded = self._steered and start <= len(self._places)
        return self._places[start - 1] if is_recorded else (start - 1) % self._count

    def begin(self) -> None:
        """Choose for the next start."""
        if not self._steered:
            return
        after_first_round = len(self._places) - self._count
        if after_first_round < 0:
            place = len(self._places)
        elif after_first_round % 2 == 0:
            place = self._leader()
        else:
            place = after_first_round // 2 % self._count
        self._places.append(place)
        self._scores.append(math.inf)

    def note(self, start: int, score: float) -> None:
        """Take account of a candidate of a start."""
        if start <= len(self._scores):
            self._scores[start - 1] = min(self._scores[start - 1], score)

    def _leader(self) -> int:
        """Only the last few rounds count, since longer starts score better whatever the setting."""
        places, scores = (np.array(a[-6 * self._count :]) for a in (self._places, self._scores))
        return int(np.argmin([np.median(scores[places == place]) for place in range(self._count)]))

    def state(self) -> dict[str, Array]:
        return {"places": np.array(self._places, int), "scores": np.array(self._scores, float)}

    def restore(self, state: Arrays) -> None:
        self._places, self._scores = state["places"].tolist(), state["scores"].tolist()
