"""The standard suite: four generated instances of each of seven families.

Published results rest on these very instances and budgets. Any change needs a new version, and the
old one then stays under a name of its own.
"""

import numpy as np

import projkit as pk
from projkit_classic._clique.problem import Clique
from projkit_classic._cnf.problem import CNF
from projkit_classic._latin.problem import Latin
from projkit_classic._phase import Phase

SECONDS_A_TRIAL = 3.0
"""A compiled scheme never meets this limit. It keeps a scheme in Python within five minutes."""


def _cases(draw: int = 1) -> dict[str, pk.Case]:
    from projkit_bgn import BGN
    from projkit_ca import CA
    from projkit_life import Life

    cliques = {50: 19, 75: 23, 100: 26, 125: 28}  # About the largest that chance would give.
    # For each family: the iterations of a trial, and the problem types by the size that they vary.
    families: list[tuple[int, dict[int, pk.ProblemType]]] = [
        (
            20_000,
            {n: CA(inputs=n, steps=2, align="left", size=(3 * 2**n,)) for n in (3, 4, 5, 6)},
        ),
        (5_000, {n: Life(steps=3, size=(n, n)) for n in (12, 16, 20, 24)}),
        (5_000, {n: BGN(layers=(n, 2 * n), items=64) for n in (4, 6, 8, 10)}),
        (50_000, {n: CNF(variables=n) for n in (50, 100, 150, 200)}),
        (
            20_000,
            {n: Clique(vertices=n, size=k, density=0.85, cover=False) for n, k in cliques.items()},
        ),
        (10_000, {n: Latin(order=n, holes=0.5) for n in (9, 12, 15, 18)}),
        (2_000, {n: Phase(atoms=n, size=64) for n in (30, 40, 50, 60)}),
    ]
    return {
        f"{kind.name}-{size}": pk.Case(
            pk.Instance(kind, kind.generate(np.random.default_rng([draw, size]))[0]),
            size=size,
            max_iterations=iterations,
            time_limit=SECONDS_A_TRIAL,
        )
        for iterations, kinds in families
        for size, kind in kinds.items()
    }


def _tuning_cases() -> dict[str, pk.Case]:
    return {f"{name}/{draw}": case for draw in (2, 3) for name, case in _cases(draw).items()}


STANDARD = pk.Suite("standard", _cases, version=1, trials=5, tuning_cases=_tuning_cases)
