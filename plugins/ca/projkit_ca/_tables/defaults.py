"""Default settings, by the shape of the problem."""

from collections.abc import Sequence
from typing import Any

import projkit as pk
from projkit_ca._tables.families import Family

# The paper's ζ for three inputs, by steps. Beyond its table the last value holds.
_ZETA = {1: 1.6, 2: 1.6, 3: 0.8, 4: 0.7, 5: 0.7, 6: 0.7}


def _settings(rows: Sequence[tuple[float, ...]]) -> list[pk.Settings]:
    """Return settings from rows of η, ζ, β, the rate of adaptation and perhaps the idle weight."""
    return [dict(zip(("eta", "zeta", "beta", "adapt", "idle"), row, strict=False)) for row in rows]


# Tuned on random planted rules. Rules differ in what suits them, so variety beats any one setting.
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
# Over three steps, an easy rule is found soonest with no idle weight, but the hardest with full
# weights, which get most starts. These are tuned with some unseen cells revealed, for speed.
_SIX_DEEP = [(1.7, 1, 0.55, 1e-5, 0), *[(0.38, 0.67, 0.45, 2e-5, 1), (1, 0.5, 0.4, 2e-5, 1)] * 3]
_LARGER = [(2.4, 0.8, 0.5, 1e-4, 0), (2.2, 0.9, 0.55, 0, 0), (2.5, 0.85, 0.63, 0, 0)]
# By the count of inputs: the rows that starts take in turn, and the length of the first start.
_SHALLOW = {4: (_FOUR, 500), 5: (_FIVE, 1000), 6: (_SIX, 6000), 7: (_LARGER, 6000)}
_DEEP = {4: (_FOUR, 2000), 5: (_FIVE, 10_000), 6: (_SIX_DEEP, 500_000), 7: (_LARGER, 50_000)}


def untied_defaults(inputs: int, steps: int) -> dict[str, Any]:
    """Return the defaults for a table with an entry for each pattern of two colours.

    The plain settings are the paper's: for Rules 30 and 110 up to four inputs, and Rule X beyond.
    """
    eta, zeta = (0.4, _ZETA.get(steps, 0.6)) if inputs <= 4 else (1.2, 0.35 if steps <= 2 else 0.5)
    rows: Sequence[tuple[float, ...]]
    if inputs <= 3:
        rows = _THREE[:2] if steps <= 3 else _THREE[1:3] if steps <= 5 else _THREE[:1:-1]
        patience = int(1000 * 1.6 ** (min(steps, 12) - 2))
    else:
        rows, patience = (_SHALLOW if steps <= 2 else _DEEP)[min(inputs, 7)]
    settings = {"beta": 0.2, "eta": eta, "zeta": zeta}
    return {"settings": settings, "portfolio": _settings(rows), "patience": patience}


# Tuned on random outer-totalistic rules, isotropic ones near Life, and three colours.
_COUNTING = [(1.9, 1.8, 0.74, 2e-5, 0), (3.1, 1.9, 0.51, 2.5e-5, 0), (1.6, 2.1, 0.63, 2e-5, 0)]
_COUNTING_DEEP = [(0.6, 1.3, 0.41, 4e-4, 0), _COUNTING[0]]
_ISOTROPIC = [(3.2, 1.1, 0.83, 2.6e-3, 0), (3.7, 1.5, 0.81, 1.1e-3, 0), (1.6, 1.4, 0.75, 2e-4, 0)]
_COLOURED = [(0.64, 1.2, 0.98, 1e-5, 0), (0.32, 1.1, 0.98, 6e-4, 0), (0.65, 1.1, 0.76, 3e-4, 0)]


def tied_defaults(family: Family, steps: int) -> dict[str, Any]:
    """Return the defaults for a family with fewer entries than patterns, or over two colours."""
    if family.colours > 2:
        rows, patience = _COLOURED, 2000
    elif family.name == "isotropic":
        rows, patience = _ISOTROPIC, 4000
    else:
        rows, patience = _COUNTING if steps <= 2 else _COUNTING_DEEP, 1000
    return {
        "settings": {"beta": 0.2, "eta": 1.2, "zeta": 0.5},
        "portfolio": _settings(rows),
        "patience": patience * max(steps - 1, 1) ** 2,
    }


# Tuned on random rules of 3 to 25 states, which need far smaller scales than Life-like ones.
DYING = {
    "settings": {"beta": 0.8, "eta": 0.4, "zeta": 0.4},
    "portfolio": _settings(
        [(0.4, 0.4, 0.8, 1e-3, 0), (0.2, 0.1, 0.8, 1e-3, 0), (0.5, 0.2, 1.0, 1e-3, 1)]
    ),
    "patience": 500,
}
"""The defaults for Generations rules."""

KNOWN_RULE = {
    "portfolio": [
        {"beta": 0.78, "eta": 1.9, "adapt": 3.5e-4, "idle": 0},
        {"beta": 0.71, "eta": 0.6, "adapt": 3.5e-4, "idle": 0},
    ],
    "patience": 2000,
}
"""With no idle weight, the search takes the lean problem, in which the rule is folded."""

NOISE_SCALE = 5.5
NOISY = _settings([(1.6, 1.8, 0.74, 1e-3, 0), (2.3, 1.6, 0.59, 1.3e-3, 0)])
"""The settings that come first for an unknown table, if some cells may be flipped."""
