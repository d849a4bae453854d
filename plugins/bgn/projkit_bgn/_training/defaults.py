"""Default settings, by the shape of the problem."""

from typing import Any

import projkit as pk

_DECODERS = {3: (0.6, 0.6), 4: (0.5, 0.2), 5: (0.15, 0.55)}

COLD_STARTS = 1 / 8
"""The share of the batches that forget the last circuit, in case that is a local minimum."""


def paper(layers: tuple[int, ...], items: int) -> pk.Settings:
    """Return the settings of the paper's experiment that is nearest in shape."""
    if len(layers) > 2:
        return {"beta": 0.5, "eta": 0.9, "sigma": 0.6, "omega": 0.5}
    if layers[0] in _DECODERS and layers[1] == 2 ** layers[0]:
        beta, (sigma, omega) = 0.5, _DECODERS[layers[0]]
    else:
        beta = 0.7
        sigma, omega = (0.9, 0.2) if items > 96 else (1.5, 0.3) if items > 48 else (1.3, 0.5)
    return {"beta": beta, "eta": 1.0, "sigma": sigma, "omega": omega}


def portfolio(layers: tuple[int, ...]) -> list[pk.Settings]:
    """Return settings that are tuned for planted data, and then the paper's."""
    circuits = {"beta": 0.95, "sigma": 0.8, "omega": 0.6, "adapt": 0.006}
    decoders = {"beta": 0.9, "sigma": 0.56, "omega": 0.22, "adapt": 0.002}
    if len(layers) > 2:
        deep = {"beta": 0.84, "eta": 1.0, "sigma": 0.52, "omega": 0.33, "adapt": 0.0003}
        return [deep, circuits, {"adapt": 0.0}]
    tuned = [decoders, circuits] if layers[1] >= 2 ** layers[0] else [circuits, circuits, decoders]
    return [*tuned, {"adapt": 0.0}]


FIRST_TIGHTNESS, TIGHTNESS = 0.3, (0.25, 0.75)
"""A fit's budget of flips, as a share of the majority item's errors at first, and then of its own.

A budget that can be met would end the pressure. One far below makes the circuit chase the noise.
"""


def fitting(layers: tuple[int, ...]) -> dict[str, Any]:
    """Return the settings of ``--fit``. It learns next to nothing unless ``idle`` is small."""
    hidden = [0.3] * (len(layers) - 2)
    digits = {"beta": 0.9, "eta": (*hidden, 0.2), "omega": 1.1, "idle": 0.003}
    planted = {"beta": 0.56, "eta": (*hidden, 1.5), "omega": 0.9, "idle": 0.02}
    return {"settings": digits, "portfolio": [digits, planted, digits], "patience": 300}
