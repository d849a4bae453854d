"""Whether the 95% interval and the tests of a difference hold their levels, and at what cost.

To measure a release, run this with the release on PYTHONPATH and the same --pools.
"""

import functools
from pathlib import Path

import numpy as np
from harness import main
from run_lengths import (
    LAWS,
    coverage,
    cut_off,
    ranked_apart,
    real,
    slowed,
    synthetic,
    told_apart,
    with_traps,
)

BUDGETS = 3, 30, 300  # times the median run
FACTORS = 2, 3, 5


@functools.cache
def families(folder):
    """Pools by name, in families."""
    pools = real(folder)
    default = {name: pool for name, pool in pools.items() if name.endswith("default")}
    plain = {name: pool for name, pool in pools.items() if name not in default}
    found = {"real, plain": plain, "real, default search": default}
    for budget in BUDGETS:
        trapped = {name: with_traps(pool, budget) for name, pool in plain.items()}
        found[f"real, a tenth trapped, budget {budget}"] = trapped
    found["synthetic"] = {
        f"{law}, budget {budget}, {share:.0%} trapped": synthetic(law, budget, share)
        for law in LAWS
        for budget, share in [(3, 0), (30, 0), (30, 0.1), (300, 0.03), (300, 0.14)]
    }
    found["mostly cut off"] = {
        f"{law}, budget {budget}": synthetic(law, budget)
        for law in ("exponential", "lognormal")
        for budget in (0.1, 0.4)
    }
    return found


def measure(folder, trials, rows, factors=(), every=1):
    """A line for each pool, and one for its family: the worst levels and the median of the rest."""

    def show(name, covered, width, false_alarms, *powers):
        shares = "".join(f"{share:7.0%}" for share in powers)
        print(f"  {name:44}{covered:8.1%}{width:10.3g}{false_alarms:8.1%}{shares}", flush=True)

    heads = "".join(f"{f'× {factor}':>7}" for factor in factors)
    print(f"  {f'{trials} trials':44}{'covered':>8}{'high/low':>10}{'equal':>8}{heads}")
    for family, pools in families(folder).items():
        lines = []
        for name, pool in list(pools.items())[::every]:
            powers = [told_apart(pool, slowed(pool, f), trials, rows // 5) for f in factors]
            lines.append([*coverage(pool, trials, rows), told_apart(pool, pool, trials, rows)])
            lines[-1] += powers
            show(f"  {name}", *lines[-1])
        covered, widths, false_alarms, *powers = np.transpose(lines)
        show(family, min(covered), np.median(widths), max(false_alarms), *map(np.median, powers))


def twenty(arguments):
    """coverage, width, and the share told apart of equal and of slower rows, in 1,000 rows"""
    measure(arguments.pools, 20, 1000, FACTORS)


def sizes(arguments):
    """the same levels with fewer and more trials, in 500 rows of every third pool"""
    for trials in 5, 10, 50, 200:
        measure(arguments.pools, trials, 500, every=3)


def unlike(_):
    """the share told apart of rows that have the same iterations per solution, and little else"""
    exponential, trapped = synthetic("exponential", 30), synthetic("exponential", 30, 0.1)
    cases = {
        "20 and 200 trials, a tenth trapped": (trapped, trapped, 200),
        "budgets 30 and 0.4": (exponential, synthetic("exponential", 0.4), 20),
        "budgets 30 and 0.4, 20 and 200 trials": (exponential, synthetic("exponential", 0.4), 200),
        "exponential and constant": (exponential, synthetic("constant", 30), 20),
        "a tenth trapped and none": (trapped, exponential, 20),
    }
    for name, (pool, other, other_trials) in cases.items():
        ours, theirs = (
            sum(t.iterations for t in each) / sum(t.solved for t in each) for each in (pool, other)
        )
        share = told_apart(pool, slowed(other, ours / theirs), 20, 1000, other_trials)
        print(f"  {name:44}{share:8.1%}", flush=True)


def rankings(_):
    """the share of 1,000 rankings that tell apart equal schemes, and one twice as slow"""

    def pair(law, budget, trapped, factor):
        lengths = LAWS[law](np.random.default_rng(0), 10_000)
        lengths = np.ceil(1000 * lengths / np.median(lengths))
        return [cut_off(lengths * each, 1000 * budget, trapped) for each in (1, factor)]

    print(f"  {'law, instances × trials':44}{'equal':>8}{'× 2':>8}")
    for law in "exponential", "lognormal", "Pareto":
        for instances, trials in (4, 3), (4, 10), (28, 5):
            shares = []
            for factor in 1, 2:
                kinds = [
                    pair(law, *each, factor) for each in ((30, 0), (3, 0), (0.4, 0), (30, 0.1))
                ]
                shares.append(ranked_apart(kinds * (instances // 4), trials, 1000))
            name = f"{law}, {instances} × {trials}"
            print(f"  {name:44}{shares[0]:8.1%}{shares[1]:8.1%}", flush=True)
    name, pools = "70% and 12.5% solved, 4 × 10", [cut_off([9] * 40, 10, s) for s in (0.3, 0.875)]
    print(f"  {name:52}{ranked_apart([pools] * 4, 10, 1000):8.1%}")


def add_arguments(parser):
    parser.add_argument("--pools", type=Path, help="a folder that keeps the real trials")


if __name__ == "__main__":
    main((twenty, sizes, unlike, rankings), __doc__, add_arguments)
