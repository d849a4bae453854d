"""Whether a machine of a cluster can run our tasks, from the versions that Dask reports for it.

A task may hold bytecode, which crashes another Python. So this is settled first, by a request that
Dask answers itself and that carries no code.
"""

from collections.abc import Mapping

from projkit._base.names import DISTRIBUTION
from projkit._base.versions import versions

# Dask looks a package up by its distribution's name, but its older releases by its module's.
PACKAGES = [DISTRIBUTION, "projkit"]
ADVICE = "install the same Python and projkit on every machine, and restart Dask there"


def other_python(packages: Mapping[str, str | None]) -> str | None:
    """What is wrong with its Python, if anything. Bytecode changes with the minor version."""
    ours, theirs = (".".join(str(p["python"]).split(".")[:2]) for p in (versions(), packages))
    return None if ours == theirs else f"has Python {theirs}, not {ours}"


def other_projkit(packages: Mapping[str, str | None]) -> str | None:
    """What is wrong with its projkit, if anything. In another, a seed may mean another search."""
    ours, theirs = versions()[DISTRIBUTION], next(filter(None, map(packages.get, PACKAGES)), None)
    if theirs is None:
        return "lacks projkit"
    return None if ours == theirs else f"has projkit {theirs}, not {ours}"
