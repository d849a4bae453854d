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
    return [{"beta": 0.5, "adapt": 0.001}]


def patience(inputs: int, steps: int) -> int:
    return 5000
