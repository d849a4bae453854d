"""The combinatorial suite: nine families with large constraints, each at five sizes.

`tests/benchmarks/rivals.py` gives the same instances to other solvers. Any change to them or to
their budgets needs a new version.
"""

from collections.abc import Callable

import attrs
import numpy as np

import projkit as pk
from projkit_classic._suites.combinatorial import generators, models

SECONDS_A_TRIAL = 3.0


@attrs.frozen
class Family:
    """How to make an instance and its problem, the suite's sizes, and a trial's iterations."""

    generate: Callable[[int, "np.random.Generator"], generators.Generated]
    model: Callable[[pk.Arrays], pk.Problem | pk.Instance]
    sizes: tuple[int, ...]
    iterations: int

    def data(self, size: int, draw: int = 0) -> pk.Arrays:
        """Return an instance without its planted answer. The suite has each size's first draw."""
        return self.generate(size, np.random.default_rng([draw, size]))[0]


FAMILIES = {
    "nonogram": Family(generators.nonogram, models.nonogram, (40, 45, 50, 55, 60), 20_000),
    "clique": Family(generators.clique, models.clique, (200, 210, 220, 235, 250), 100_000),
    "colouring": Family(generators.colouring, models.colouring, (300, 350, 400, 450, 500), 200_000),
    "cars": Family(generators.cars, models.cars, (80, 90, 100, 110, 120), 50_000),
    "roster": Family(generators.roster, models.roster, (20, 30, 40, 50, 60), 10_000),
    "magic": Family(generators.magic, models.magic, (8, 9, 10, 11, 12), 200_000),
    "design": Family(generators.design, models.design, tuple(generators.DESIGNS), 50_000),
    "queens": Family(generators.queens, models.queens, (100, 125, 150, 175, 200), 5_000),
    "sums": Family(generators.sums, models.sums, (40, 45, 50, 55, 60), 50_000),
}


# These families have just one instance of each size, so they are tuned on other sizes.
_OTHER_SIZES = {
    "magic": (6, 7, 13),
    "design": tuple(generators.OTHER_DESIGNS),
    "queens": (110, 140, 190),
}


def _case(name: str, size: int, draw: int = 0) -> pk.Case:
    family = FAMILIES[name]
    return pk.Case(
        family.model(family.data(size, draw)),
        family=name,
        size=size,
        max_iterations=family.iterations,
        time_limit=SECONDS_A_TRIAL,
    )


def _cases() -> dict[str, pk.Case]:
    return {f"{k}-{size}": _case(k, size) for k, each in FAMILIES.items() for size in each.sizes}


def _tuning_cases() -> dict[str, pk.Case]:
    return {
        f"{name}-{size}/{draw}": _case(name, size, draw)
        for name, family in FAMILIES.items()
        for size in _OTHER_SIZES.get(name, family.sizes)
        for draw in (101, 102)
    }


COMBINATORIAL = pk.Suite("combinatorial", _cases, version=1, trials=5, tuning_cases=_tuning_cases)
