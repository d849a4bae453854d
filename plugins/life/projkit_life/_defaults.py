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
    return [{"adapt": 0.0}]


def patience(width: int, steps: int) -> int:
    return 50000
