"""Default settings, by the shape of the problem."""

from collections.abc import Sequence
from typing import Any

import projkit as pk
from projkit_ca._families import Family

# The paper's ζ for three inputs, by steps. Beyond its table the last value holds.
_ZETA = {1: 1.6, 2: 1.6, 3: 0.8, 4: 0.7, 5: 0.7, 6: 0.7}


def paper(inputs: int, steps: int) -> pk.Settings:
    """The paper's settings: those of Rules 30 and 110 up to four inputs, and of Rule X beyond."""
    if inputs <= 4:
        return {"beta": 0.2, "eta": 0.4, "zeta": _ZETA.get(steps, 0.6)}
    return {"beta": 0.2, "eta": 1.2, "zeta": 0.35 if steps <= 2 else 0.5}


# What searches over the settings found on random planted rules, as η, ζ, β, the rate of adaptation
# and the idle weight. Rules differ in what suits them, so variety beats any one setting.
_NAMES = "eta", "zeta", "beta", "adapt", "idle"
_THREE = [
    (0.35, 0.8, 0.8, 0.005),  # at t = 3
    (0.35, 0.6, 0.8, 0.01),  # at t = 5
    (0.3, 0.4, 0.8, 0.015),
    (0.26, 0.15, 0.9, 0.05),  # at t = 7
]
# With no weight for idle replicas, the good settings are few, and close together.
_FOUR = [(2.2, 1.3, 0.6, 3e-4, 0), (0.66, 0.95, 0.5, 1e-4, 0), (2.0, 1.0, 0.7, 1e-3, 0)]
_FIVE = [(1.7, 1.0, 0.65, 1e-5, 0), (2.2, 0.8, 0.7, 1e-5, 0), (0.8, 0.9, 0.55, 2e-4, 0)]
_SIX = [(2.3, 1.0, 0.6, 3e-5, 0), (2.2, 0.8, 0.7, 0, 0), (1.6, 1.2, 0.6, 2e-4, 0)]
# Three steps are too slow to tune on, so some of the unseen cells were revealed. An easy rule then
# falls soonest with no idle weight, but the hardest do so with full weights, which get most starts.
_SIX_DEEP = [(1.7, 1, 0.55, 1e-5, 0), *[(0.38, 0.67, 0.45, 2e-5, 1), (1, 0.5, 0.4, 2e-5, 1)] * 3]
_LARGER = [(2.4, 0.8, 0.5, 1e-4, 0), (2.2, 0.9, 0.55, 0, 0), (2.5, 0.85, 0.63, 0, 0)]


def portfolio(inputs: int, steps: int) -> list[pk.Settings]:
    """The settings that starts take in turn."""
    rows: Sequence[tuple[float, ...]]
    if inputs <= 3:
        rows = _THREE[:2] if steps <= 3 else _THREE[1:3] if steps <= 5 else _THREE[:1:-1]
    else:
        rows = {4: _FOUR, 5: _FIVE, 6: _SIX if steps <= 2 else _SIX_DEEP}.get(inputs, _LARGER)
    return [dict(zip(_NAMES, row, strict=False)) for row in rows]


def patience(inputs: int, steps: int) -> int:
    """The length of the first start."""
    if inputs <= 3:
        return int(1000 * 1.6 ** (min(steps, 12) - 2))
    shallow, deep = {4: (500, 2000), 5: (1000, 10_000), 6: (6000, 500_000)}.get(
        inputs, (6000, 50_000)
    )
    return shallow if steps <= 2 else deep


def tied(family: Family, steps: int) -> dict[str, Any]:
    """The defaults for a family with fewer entries than patterns, or with over two colours."""
    rows = _TIED
    portfolio = [dict(zip(_NAMES, row, strict=True)) for row in rows]
    settings = {"beta": 0.2, "eta": 1.2, "zeta": 0.5}
    return {"settings": settings, "portfolio": portfolio, "patience": 2000 * max(steps - 1, 1)}


_TIED = [(2.2, 0.8, 0.7, 1e-4, 0), (1.6, 1.2, 0.6, 2e-4, 0)]

KNOWN_RULE = {
    "portfolio": [{"beta": 0.8, "eta": 1.5, "adapt": adapt, "idle": 0} for adapt in (0.01, 0.001)],
    "patience": 2000,
}
"""With no idle weight, the search takes the lean problem, in which the rule is folded."""

NOISE_SCALE = 2.0
