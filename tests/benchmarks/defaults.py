"""The general default settings, against a grid of fixed ones on each family of the standard suite.

The instances are of the suite's sizes, but from other seeds. Those of ca, life and bgn keep their
named scales at the paper's values, and lose their own portfolios.
"""

import itertools
import json
from pathlib import Path

import attrs
import numpy as np
from harness import main, planted
from pysat.solvers import Cadical195

import projkit as pk
from projkit._model.problems import portfolio
from projkit_bgn import BGN
from projkit_ca import CA
from projkit_classic import CNF, Clique, Latin, Phase
from projkit_life import Life

FAMILIES = {  # Each with the iterations of a trial.
    "ca": (CA(inputs=5, steps=2, align="left", size=96), 12_000),
    "life": (Life(steps=3, size=12), 4000),
    "bgn": (BGN(layers=(6, 12), items=64), 4000),
    "cnf": (CNF(variables=150), 30_000),
    "clique": (Clique(vertices=80, size=23, density=0.85), 12_000),
    "latin": (Latin(order=15, holes=0.5), 6000),
    "phase": (Phase(atoms=40, size=64), 1500),
}
INSTANCES = 8
GRID = [
    {"beta": beta, "adapt": adapt, "idle": idle, "balanced": balanced}
    for beta, adapt, idle, balanced in itertools.product(
        (0.25, 0.5, 0.9), (0, 0.003, 0.03), (1, 0.5, 0), (False, True)
    )
]


def problems(family):
    """The family's instances, as a stranger would pose them."""
    made = [planted(FAMILIES[family][0], 100 + seed).problems[0] for seed in range(INSTANCES)]
    bare = attrs.fields_dict(type(made[0]))
    defaults = {name: bare[name].default for name in ("portfolio", "patience")}
    searched = "beta", "adapt", "idle"
    return {
        seed: attrs.evolve(
            each, **defaults, settings={k: v for k, v in each.settings.items() if k not in searched}
        )
        for seed, each in enumerate(made)
    }


def cost(family, instances, trials, budget=1, **request):
    """Iterations per solution. With no solution, it is what half of one would make it."""
    request |= {"seed": 0, "trials": trials, "max_iterations": budget * FAMILIES[family][1]}
    rows = pk.compare(instances, **request).rows
    work = sum(trial.iterations for row in rows for trial in row.trials)
    return work / max(sum(row.solved for row in rows), 0.5)


def grid_costs(family, trials):
    """The cost of each point of the grid. Points that come to the same settings are run once."""
    instances, found, costs = problems(family), {}, []
    for point in GRID:
        own = {name: each._formulation for name, each in instances.items()}
        settings = {name: portfolio.fitted([point], each)[0] for name, each in own.items()}
        if (key := str(settings[0])) not in found:
            fixed = {k: with_portfolio(each, [settings[k]]) for k, each in instances.items()}
            found[key] = cost(family, fixed, trials)
        costs.append(found[key])
    return costs


def with_portfolio(problem, settings):
    return attrs.evolve(problem, portfolio=settings)


def is_varied(places):
    """Seven families do not show all that a stranger may need, so the points must differ.

    They must still do so where idle and the scales have no effect, and one keeps the paper's
    concur.
    """
    points = [GRID[place] for place in places]
    is_distinct = len({(point["beta"], point["adapt"]) for point in points}) == len(points)
    return is_distinct and any(point["idle"] == 1 and not point["balanced"] for point in points)


def chosen(costs, count):
    """The points that, taking equal turns, leave the worst family the least behind its best.

    The best of them on average comes first, since an easy problem gets no further.
    """
    rates = costs.min(axis=1, keepdims=True) / costs
    choices = np.array([c for c in itertools.combinations(range(len(GRID)), count) if is_varied(c)])
    behind = 1 / rates[:, choices].mean(axis=2)
    points = choices[(behind**2).mean(axis=0).argmin()]
    return [GRID[i] for i in sorted(points, key=lambda i: -np.log(rates[:, i]).mean())]


def grid(arguments):
    """iterations per solution: the best fixed setting, the default, and one chosen without it"""
    stored = json.loads(arguments.grid.read_text()) if arguments.grid.exists() else {}
    for family in FAMILIES.keys() - stored.keys():
        stored[family] = grid_costs(family, arguments.trials)
        arguments.grid.write_text(json.dumps(stored))
    costs, general = np.array([stored[family] for family in FAMILIES]), portfolio.GENERAL
    print(f"  chosen on all: {chosen(costs, len(general))}")
    for index, family in enumerate(FAMILIES):
        # The winner of so many noisy figures is flattered, so it runs again with the others.
        best, instances = GRID[costs[index].argmin()], problems(family)
        figures = []
        for points in [best], general, chosen(np.delete(costs, index, axis=0), len(general)):
            portfolio.GENERAL = points
            figures.append(cost(family, instances, 3 * arguments.trials, budget=4))
        portfolio.GENERAL = general
        ratios = f"{figures[1] / figures[0]:.2f} and {figures[2] / figures[0]:.2f} times that"
        print(f"  {family:7} {figures[0]:7,.0f} at {best}; {ratios}", flush=True)


def formulas(_):
    """satisfiable uniform 3-SAT, 200 variables at ratio 4.2, by projections and by CaDiCaL"""
    kind, results, theirs = CNF(), [], []
    for rng in map(np.random.default_rng, itertools.count()):
        rows = np.array([1 + rng.choice(200, 3, replace=False) for _ in range(840)])
        rows *= rng.choice([-1, 1], rows.shape)
        with Cadical195(bootstrap_with=rows.tolist(), use_timer=True) as solver:
            if not solver.solve():
                continue
            theirs.append(solver.time())
        data = {"variables": np.array(200), "literals": np.pad(rows, [(0, 0), (0, 1)]).ravel()}
        results.append(
            pk.solve(pk.Instance(kind, data), method="projections", seed=0, max_iterations=200_000)
        )
        if len(results) == 100:
            break
    solved, seconds = sum(each.solved for each in results), [each.seconds for each in results]
    iterations = sum(each.iterations for each in results) / solved
    print(f"  {solved}/100 in 200,000 iterations; {iterations:,.0f} iterations for each")
    print(f"  seconds for each {sum(seconds) / solved:.3f}, median {np.median(seconds):.3f}")
    print(f"  CaDiCaL {np.mean(theirs):.3f}, median {np.median(theirs):.3f}")


def add_arguments(parser):
    parser.add_argument("--grid", type=Path, default=Path("grid.json"), help="keeps its costs")
    parser.add_argument("--trials", type=int, default=2, help="on each instance of each point")


if __name__ == "__main__":
    main((grid, formulas), __doc__, add_arguments)
