"""Two-mask rules: the named ones, and masks as text."""

import re
from typing import Any, NamedTuple

import projkit as pk


class Preset(NamedTuple):
    lower: str
    upper: str
    bounds: tuple[int, int]
    size: int
    density: float


PRESETS = {
    "life": Preset("111/111/111", "111/101/111", (3, 3), 16, 0.38),
    "alien": Preset(
        "10001/00000/00100/00000/10001", "00000/00100/01110/00100/00000", (2, 2), 32, 0.5
    ),
}


def mask_text(value: Any) -> str | None:
    """Return a mask's cells in one string, from rows such as ``111/101/111`` or from an array."""
    if value is None:
        return None
    if not isinstance(value, str):
        is_text = all(isinstance(row, str) for row in value)
        cells = value if is_text else ["01?"[bit] for bit in pk.as_bits(value, "the mask").ravel()]
        value = "".join(cells)
    text = re.sub(r"[/,;\s]", "", value)
    width = round(len(text) ** 0.5)
    if set(text) - set("01?") or width**2 != len(text) or width % 2 == 0:
        raise pk.InputError(
            f"a mask is a square of odd width, made of 0, 1 and ?, like 111/101/111; not {value!r}"
        )
    return text
