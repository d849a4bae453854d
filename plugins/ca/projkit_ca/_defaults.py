"""Default settings, by the shape of the problem."""

import projkit as pk

# The paper's ζ for three inputs, by steps. Beyond its table the last value holds.
_ZETA = {1: 1.6, 2: 1.6, 3: 0.8, 4: 0.7, 5: 0.7, 6: 0.7}


def paper(inputs: int, steps: int) -> pk.Settings:
    """The paper's settings: those of Rules 30 and 110 up to four inputs, and of Rule X beyond."""
    if inputs <= 4:
        return {"beta": 0.2, "eta": 0.4, "zeta": _ZETA.get(steps, 0.6)}
    return {"beta": 0.2, "eta": 1.2, "zeta": 0.35 if steps <= 2 else 0.5}


# What `projkit tune` and sweeps around its winners found on random planted rules, as η, ζ, β and
# the rate of adaptation. Rules differ in what suits them, so variety beats any one setting.
_THREE = [
    (0.35, 0.8, 0.8, 0.005),  # at t = 3
    (0.35, 0.6, 0.8, 0.01),  # at t = 5
    (0.3, 0.4, 0.8, 0.015),
    (0.26, 0.15, 0.9, 0.05),  # at t = 7
]
_FOUR = [(0.36, 0.8, 0.6, 0.002), (0.35, 1.2, 0.7, 0.007), (1.2, 0.5, 0.5, 0.001)]
_FIVE = [
    (0.53, 0.6, 0.6, 0.0002),
    (1.0, 0.7, 0.9, 0.0001),
    (0.48, 0.82, 0.7, 0.0007),
    (0.8, 0.75, 0.35, 0.0008),
    (1.2, 0.5, 0.5, 0.0003),
    (0.6, 0.55, 0.7, 0.00005),
]
_SIX = [(1.2, 0.5, 0.4, 0.00005), (1.65, 0.48, 0.25, 0.00003)]
# Three steps are too slow to tune on, so a twentieth of the unseen cells were revealed.
_SIX_DEEP = [(0.38, 0.67, 0.45, 0.00002), (1.0, 0.5, 0.4, 0.00002)]


def portfolio(inputs: int, steps: int) -> list[pk.Settings]:
    """The settings that starts take in turn."""
    if inputs <= 3:
        rows = _THREE[:2] if steps <= 3 else _THREE[1:3] if steps <= 5 else _THREE[:1:-1]
    else:
        rows = {4: _FOUR, 5: _FIVE}.get(inputs, _SIX if steps <= 2 else _SIX_DEEP)
    return [dict(zip(("eta", "zeta", "beta", "adapt"), row, strict=True)) for row in rows]


def patience(inputs: int, steps: int) -> int:
    """The length of the first start."""
    if inputs <= 3:
        return int(1000 * 1.6 ** (min(steps, 12) - 2))
    return 4000 if inputs <= 5 else 60_000 if steps <= 2 else 500_000
