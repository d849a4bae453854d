"""Default settings, by the shape of the problem."""

import projkit as pk


def paper(width: int, steps: int) -> pk.Settings:
    """The paper's settings: those of Life for 3 × 3 masks, and of Alien Life for wider ones."""
    if width <= 3:
        return {"beta": 0.75, "eta": 2.0, "omega1": 0.9, "omega2": 0.7}
    if steps <= 2:
        return {"beta": 0.75, "eta": 3.5, "omega1": 1.15, "omega2": 0.85}
    return {"beta": 0.75, "eta": 2.0, "omega1": 1.04, "omega2": 0.85}


def portfolio(width: int, steps: int) -> list[pk.Settings]:
    """What ``projkit tune`` found on Life and on random masks. Wider masks keep the paper's."""
    for_life = {"beta": 0.72, "eta": 6.0, "omega1": 2.5, "omega2": 0.9, "adapt": 0.014}
    for_any = {"beta": 0.88, "eta": 1.4, "omega1": 0.7, "omega2": 0.63, "adapt": 0.0007}
    if width > 3:
        return [{"adapt": 0.0}, {"adapt": 0.0}, for_any]
    if steps <= 2:
        for_life = {"beta": 0.82, "eta": 2.9, "omega1": 1.1, "omega2": 0.6, "adapt": 0.0}
        return [
            for_life,
            {"beta": 0.94, "eta": 0.7, "omega1": 0.84, "omega2": 0.6, "adapt": 0.0002},
            for_any,
        ]
    return [for_life, for_any, {"adapt": 0.0}, for_any]


def patience(width: int, steps: int) -> int:
    """About the length of a typical successful start."""
    if width > 3:
        return 50_000 if steps <= 2 else 1_000_000
    return 200 if steps <= 2 else 500 * min(steps - 2, 10)
