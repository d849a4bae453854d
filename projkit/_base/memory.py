"""How much memory a problem needs, and how much it may have."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from projkit._base.checks import positive
from projkit._base.errors import InputError

# Bytes at the peak of a search, as `tests/benchmarks/memory.py` measures them. A problem is judged
# by its counts before anything is allocated, and again once its engine and its wiring are known.
PER_REPLICA = 80
PER_STEPPED_REPLICA, PER_STEPPED_VARIABLE = 135, 40
PER_FUSED_REPLICA, PER_LINKED_REPLICA = 60, 90
PER_VARIABLE = 230
PER_SCRATCH = 16  # A number of working memory, for the iteration and again for judging.

_UNITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_limit: ContextVar[float | None] = ContextVar("limit", default=None)


@contextmanager
def limited_to(limit: float) -> Iterator[None]:
    """Hold the problems that are made inside to a problem type's ``--memory-limit``."""
    token = _limit.set(limit)
    try:
        yield
    finally:
        _limit.reset(token)


class Limit(NamedTuple):
    """The bytes that a problem may have, and what to tell a user who needs more."""

    size: float
    advice: str

    @classmethod
    def of(cls, own: float | str | None = None) -> "Limit":
        """Return a problem's own limit, or else its problem type's, or else the machine's."""
        if own is not None:
            return cls(byte_count(own), "make it smaller, or raise memory_limit")
        if (size := _limit.get()) is not None:
            return cls(size, "make it smaller, or raise --memory-limit")
        return cls(_available(), "that is all that this machine allows")

    def check(self, needed: int) -> None:
        if needed > self.size:
            amount = f"about {needed / 1e9:.3g}" if needed < 1e32 else "over 1e+23"
            raise InputError(
                f"this problem needs {amount} GB of memory, "
                f"and the limit is {self.size / 1e9:.3g} GB; {self.advice}"
            )

    def check_counts(self, replicas: int, variables: int) -> None:
        """Raise `InputError` if a problem is too large, as far as its counts alone can tell."""
        self.check(
            max(PER_REPLICA * replicas, PER_FUSED_REPLICA * replicas + PER_VARIABLE * variables)
        )


def _available() -> float:
    """Return the least of the machine's memory, the container's share and the process's limit."""
    import psutil

    limits: list[float] = [psutil.virtual_memory().total]
    limits += _group_limits()  # psutil knows nothing of these, nor of resource limits on macOS.
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


@cache
def _group_limits(root: Path = Path("/")) -> list[int]:
    """Return the limits of this process's control groups on Linux, and of all those above them.

    A container sees its own group as the topmost. A scheduler such as Slurm nests a job's within.
    """
    groups = [PurePosixPath("/")]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups += [PurePosixPath(path), *PurePosixPath(path).parents]
    limits = []
    for group in dict.fromkeys(groups):
        for name in f"./{group}/memory.max", f"memory/{group}/memory.limit_in_bytes":
            with suppress(OSError, ValueError):  # It has none, or says "max".
                limits.append(int((root / "sys/fs/cgroup" / name).read_text()))
    return limits


def byte_count(size: str | float) -> float:
    """Return the bytes in a number, or in text such as ``500MB``. Raise `InputError` for others."""
    if isinstance(size, str):
        match = re.fullmatch(r"(\d+\.?\d*(?:E\d+)?) *([KMGT]?)I?B?", size.strip().upper())
        if not match:
            raise InputError(f"the memory limit must be a size such as 500MB or 8GB, not {size!r}")
        size = float(match[1]) * _UNITS[match[2]]
    return positive("the memory limit", size)
