"""An iterator's state as plain arrays, since a checkpoint holds no pickles.

The arrays are numbered. One more, the ``outline``, is JSON that says how they and the plain numbers
nest. Each of its nodes is a pair: a kind, and the contents.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from projkit._base.errors import InputError, ProjectionError
from projkit._base.types import Array, Arrays


def flattened(state: Any, owner: str) -> dict[str, Array]:
    """Return the arrays for a state, which are none for None."""
    arrays: dict[str, Array] = {}

    def outline(part: Any) -> tuple[str, Any]:
        if isinstance(part, np.ndarray | np.generic) and not part.dtype.hasobject:
            arrays[name := str(len(arrays))] = np.asarray(part)
            return "array" if isinstance(part, np.ndarray) else "scalar", name
        if part is None or isinstance(part, int | float | str):
            return "plain", part
        if isinstance(part, np.random.Generator):
            return "generator", outline(part.bit_generator.state)
        if isinstance(part, dict):
            return "dict", [outline(item) for item in part.items()]
        if type(part) in (tuple, list) or hasattr(part, "_fields"):
            return type(part).__name__, [outline(item) for item in part]
        raise ProjectionError(
            f"the state of {owner} holds a {type(part).__name__}, which a checkpoint cannot; "
            "use arrays and numbers, in tuples, named tuples, lists and dicts"
        )

    text = json.dumps(outline(state))
    return {} if state is None else arrays | {"outline": np.array(text)}


def rebuilt(arrays: Arrays, like: Any) -> Any:
    """Undo :func:`flattened`. Named tuples take their classes from the state ``like``."""
    makers = {"tuple": tuple, "list": list, "dict": dict}
    makers |= {kind.__name__: kind._make for kind in _named_tuples(like)}

    def part(kind: str, contents: Any) -> Any:
        if kind in ("array", "scalar"):
            return arrays[contents].copy() if kind == "array" else arrays[contents][()]
        if kind == "plain":
            return contents
        if kind == "generator":
            state = part(*contents)
            known = {each.__name__: each for each in np.random.BitGenerator.__subclasses__()}
            bits = known[state["bit_generator"]]()
            bits.state = state
            return np.random.Generator(bits)
        if kind not in makers:
            raise InputError(
                f"the saved state holds a {kind}, and the iterator's first one has none"
            )
        return makers[kind](part(*item) for item in contents)

    return part(*json.loads(str(arrays["outline"])))


def _named_tuples(state: Any) -> Iterator[Any]:
    if hasattr(state, "_fields"):
        yield type(state)
    if isinstance(state, tuple | list | dict):
        for item in state.values() if isinstance(state, dict) else state:
            yield from _named_tuples(item)
