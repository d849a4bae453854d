"""Projections, annealing and a SAT solver on the same instances, and the default beside them."""

import itertools
import re
import subprocess
import time

import numpy as np
from harness import main, needs_data, original
from pysat.solvers import Cadical195

import projkit as pk
import projkit_ca
import projkit_life
from projkit_life import Life

# For each instance: the baseline's kind of rule and its best temperature, and the trials.
BASELINE = {
    "X_6_2.dat": ("table", 1.5, 200),
    "goal32_2": ("masks", 3, 100),
    "goal32_3": ("masks", 3, 100),
    "X_6_3.dat": ("table", 1.55, 30),
}


def timed(instance, method, seeds, seconds):
    """The search's seconds and the solutions, over some seeds."""
    request = {"method": method, "time_limit": seconds, "threads": 1}
    results = [pk.solve(instance, seed=seed, **request) for seed in seeds]
    return np.array([sum(r.seconds for r in results), sum(r.solved for r in results)])


def each(total):
    """Seconds per solution, and how many solutions that rests on."""
    seconds, solutions = total
    return (
        f"{seconds / solutions:.3g} s ({solutions:.0f})"
        if solutions
        else f"none in {seconds:.0f} s"
    )


def run_baseline(binary, path, seconds):
    kind, temperature, _ = BASELINE[path.name]
    steps = path.name.removesuffix(".dat")[-1]
    words = [binary, kind, path, steps, temperature, seconds]
    began = time.perf_counter()
    out = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=True).stdout
    return np.array([time.perf_counter() - began, int(re.match(r"\d+", out)[0])])


@needs_data
def baseline(arguments):
    """seconds per solution for a short annealer in C, for our annealing, and for the default"""
    if not arguments.annealer:
        return print("  skipped: it needs --annealer")
    for name, (_, _, trials) in BASELINE.items():
        instance, totals = original(arguments.data, name), {"anneal": 0, "auto": 0}
        path = arguments.data / ("ca" if name.endswith(".dat") else "life") / name
        # The annealer has one seed, so it runs once, between the halves of our trials.
        for half, seeds in enumerate(np.array_split(range(trials), 2)):
            for method in totals:
                totals[method] += timed(instance, method, seeds.tolist(), 120)
            if not half:
                theirs = run_baseline(arguments.annealer, path, 400 if trials < 50 else 8)
        ours = ", ".join(f"{method} {each(total)}" for method, total in totals.items())
        print(f"  {name:10} in C {each(theirs)}, {ours}", flush=True)
    return None


def soup(size, steps, seed):
    kind = Life(size=size, steps=steps, density=0.45)
    return kind.generate(np.random.default_rng(seed))[0]["snapshots"]


def lifes_table(seed):
    return projkit_ca.instance(soup(48, 2, seed), offsets="moore", steps=2)


def predecessor(seed):
    """The soup has run for eight steps. A fresh one is denser, and takes any solver far longer."""
    return projkit_life.instance(soup(25, 8, seed)[-1], rule="life", steps=1)


@needs_data
def side_by_side(arguments):
    """seconds per solution for each method. A cell stops at 20 trials, or once its time is spent"""
    names = "30_3_8.dat", "X_6_2.dat", "X_6_3.dat", "gol16_5", "goal32_2", "goal32_3"
    instances = {name: lambda _, name=name: original(arguments.data, name) for name in names}
    instances |= {"Life's table": lifes_table, "predecessors": predecessor}
    for name, make in instances.items():
        cells = []
        for method in "projections", "anneal", "sat", "auto":
            total = np.zeros(2)
            # The SAT solver takes no seed, so on one instance a second run would tell nothing.
            for seed in range(1 if method == "sat" and name in names else 20):
                if total[0] < arguments.seconds:
                    total += timed(make(seed), method, [seed], arguments.seconds)
            cells.append(f"{method} {each(total)}")
        print(f"  {name:13} {', '.join(cells)}", flush=True)


def large_table(_):
    """Life's whole table from ten soups, by default and by projections alone"""
    totals = {"projections": 0, "auto": 0}
    for seed, method in itertools.product(range(10), totals):
        totals[method] += timed(lifes_table(seed), method, [seed], 120)
    print("  " + ", ".join(f"{method} {each(total)}" for method, total in totals.items()))


def direct_formula(last):
    """Knuth's clauses for one step of Life, with a variable for each earlier cell and no others."""
    number = 1 + np.arange(last.size).reshape(last.shape)
    moves = [move for move in itertools.product((-1, 0, 1), repeat=2) if any(move)]
    rings = np.stack([np.roll(number, move, (0, 1)).ravel() for move in moves], axis=1).tolist()
    for cell, (ring, is_alive) in enumerate(zip(rings, last.ravel(), strict=True), 1):
        if is_alive:
            yield from ([-n for n in four] for four in itertools.combinations(ring, 4))
            yield from (list(seven) for seven in itertools.combinations(ring, 7))
            yield from ([cell, *six] for six in itertools.combinations(ring, 6))
            continue
        for three in itertools.combinations(ring, 3):
            yield [-n if n in three else n for n in ring]
        for two in itertools.combinations(ring, 2):
            yield [-cell, *(-n if n in two else n for n in ring)]


def predecessors(_):
    """one step back from ten 25 × 25 Life soups: CaDiCaL on a direct formula, and the default"""
    theirs, ours = np.zeros(2), np.zeros(2)
    for seed in range(10):
        instance = predecessor(seed)
        clauses = list(direct_formula(instance.data["snapshots"][-1]))
        began = time.perf_counter()
        with Cadical195(bootstrap_with=clauses) as solver:
            is_solved = solver.solve()
            theirs += time.perf_counter() - began, is_solved
        ours += timed(instance, "auto", [seed], 120)
    print(f"  CaDiCaL {each(theirs)}, auto {each(ours)}")


@needs_data
def deeper(arguments):
    """Rule X at t = 4, from the first row of X_6_3.dat, by default"""
    first = original(arguments.data, "X_6_3.dat").data["snapshots"][0]
    known = projkit_ca.CA(inputs=6, align="left", rule="6489248685664986109", steps=4)
    run = pk.Instance(known, known.read([[first, np.full(first.size, np.nan)]]))
    last = pk.solve(run, seed=0)["states"][-1]
    instance = projkit_ca.instance([first, last], inputs=6, align="left", steps=4)
    print(f"  {pk.solve(instance, seed=0, time_limit=10 * arguments.seconds, threads=1).summary()}")


def latin_squares(_):
    """all 576 Latin squares of order 4"""
    variables = pk.Variables()
    cell = variables.add("cell", (4, 4, 4))
    problem = pk.Problem(variables, [pk.sets.OneHot(cell, axis=axis) for axis in range(3)])
    found = list(pk.solutions(problem, seed=0, count=576))
    print(f"  {len(found)} found. The last: {found[-1].summary()}")


def add_arguments(parser):
    parser.add_argument("--annealer", help="a binary: ANNEALER table|masks FILE STEPS T SECONDS")
    parser.add_argument("--seconds", type=float, default=30, help="for each cell of side_by_side")


if __name__ == "__main__":
    sections = baseline, side_by_side, large_table, predecessors, deeper, latin_squares
    main(sections, __doc__, add_arguments)
