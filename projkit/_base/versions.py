"""The versions that stored files record."""

import platform
from functools import cache
from importlib import metadata

from projkit._base.names import DISTRIBUTION


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, projkit and the libraries that do its arithmetic."""
    found = {name: metadata.version(name) for name in (DISTRIBUTION, "numpy", "numba")}
    return {"python": platform.python_version(), **found}
