"""The convex suite: four families of convex feasibility problems, each at four sizes.

Any change to the instances, their starts or their budgets needs a new version.
"""

from functools import partial

import numpy as np

import projkit as pk
from projkit_classic._suites.convex import generators, models

ITERATIONS = 2_000

FAMILIES = {
    "subspaces": (generators.subspaces, models.subspaces, (3, 4, 6, 9)),
    "cones": (generators.cones, models.cones, (5, 10, 20, 40)),
    "ellipsoids": (generators.ellipsoids, models.ellipsoids, (4, 8, 12, 16)),
    "correlation": (generators.correlation, models.correlation, (10, 15, 20, 25)),
}
"""For each family: how to make an instance, how to make its problem, and the suite's sizes."""


def _cases(draw: int) -> dict[str, pk.Case]:
    return {
        f"{name}-{size}": pk.Case(
            model(generate(size, np.random.default_rng([draw, size]))[0]),
            family=name,
            size=size,
            max_iterations=ITERATIONS,
        )
        for name, (generate, model, sizes) in FAMILIES.items()
        for size in sizes
    }


CONVEX = pk.Suite(
    "convex",
    partial(_cases, 0),
    version=1,
    trials=5,
    plain=True,
    backend="stepwise",
    tuning_cases=partial(_cases, 1),
)
