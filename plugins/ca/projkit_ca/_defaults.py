"""Default settings, by the shape of the problem."""

import projkit as pk

# The paper's ζ for three inputs, by steps. Beyond its table the last value holds.
_ZETA = {1: 1.6, 2: 1.6, 3: 0.8, 4: 0.7, 5: 0.7, 6: 0.7}


def paper(inputs: int, steps: int) -> pk.Settings:
    """The paper's settings: those of Rules 30 and 110 up to four inputs, and of Rule X beyond."""
    if inputs <= 4:
        return {"beta": 0.2, "eta": 0.4, "zeta": _ZETA.get(steps, 0.6)}
    return {"beta": 0.2, "eta": 1.2, "zeta": 0.35 if steps <= 2 else 0.5}


def portfolio(inputs: int, steps: int) -> list[pk.Settings]:
    """What ``projkit tune`` found on random planted rules: the best, then some in reserve."""
    if inputs <= 3:
        short, middling = (0.35, 0.8, 0.8, 0.005), (0.35, 0.6, 0.8, 0.01)
        long, longest = (0.3, 0.4, 0.8, 0.015), (0.26, 0.15, 0.9, 0.05)
        rows = (
            [short, middling] if steps <= 3 else [middling, long] if steps <= 5 else [longest, long]
        )
    elif inputs == 4:
        rows = [(0.36, 0.8, 0.6, 0.002), (0.35, 1.2, 0.7, 0.007), (1.2, 0.5, 0.5, 0.001)]
    elif inputs == 5:
        rows = [(0.38, 0.67, 0.68, 0.0003), (0.32, 1.15, 0.4, 0.0008), (1.2, 0.5, 0.5, 0.001)]
    else:
        rows = [(1.2, 0.5, 0.4, 0.00005), (1.65, 0.48, 0.25, 0.00003)]
    return [dict(zip(("eta", "zeta", "beta", "adapt"), row, strict=True)) for row in rows]


def patience(inputs: int, steps: int) -> int:
    """About the length of a typical successful start."""
    first, factor = {4: (2000, 3), 5: (8000, 8)}.get(
        inputs, (1000, 1.6) if inputs < 4 else (60_000, 30)
    )
    return int(min(first * factor ** (min(steps, 12) - 2), 10**7))
