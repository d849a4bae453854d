"""How well the default search does."""

import itertools
import multiprocessing
import statistics
import time

import attrs
from harness import main, needs_data, original, planted
from pysat.formula import CNF
from pysat.solvers import Kissat404

import projkit as pk
from projkit_bgn import BGN
from projkit_ca import CA
from projkit_life import Life

LONGEST = 1200  # seconds, for one run on one of the hardest instances


@needs_data
def defaults(arguments):
    """iterations per solution with no tuning options, against the paper's, in 40 trials"""
    tables, gains = pk.load_plugins().tables, []
    for row in [*tables["steps"].rows, tables["rule-x"].rows[0], *tables["life"].rows]:
        instance = row.read(arguments.data / row.file)
        (ours,) = pk.compare(
            instance, trials=40, seed=0, max_iterations=1e7, jobs=arguments.jobs
        ).rows
        gains.append(row.published / ours.iterations_per_solution)
        figures = f"{ours.iterations_per_solution:9,.0f}, {gains[-1]:.1f} times fewer"
        print(f"  {row.file:16} {ours.solved}/40 {figures}", flush=True)
    print(f"  geometric mean {statistics.geometric_mean(gains):.1f}, least {min(gains):.2f}")


def shares(families, count):
    for label, (kinds, solver) in families.items():
        results = []
        for seed in range(1000, 1000 + count):
            instance = planted(kinds[seed % len(kinds)], seed, solver)
            results.append(pk.solve(instance, pk.RRR, seed=seed, time_limit=60, threads=1))
        seconds = [result.seconds for result in results]
        times = f"median {statistics.median(seconds):.2f} s, longest {max(seconds):.1f} s"
        print(f"  {label:24} {sum(r.solved for r in results)}/{count}, {times}", flush=True)


def family(inputs, steps, **options):
    """Planted in either alignment, and solved with no options but the shape."""
    kinds = [CA(inputs=inputs, steps=steps, align=a, **options) for a in ("center", "left")]
    return kinds, CA(inputs=inputs, steps=steps)


def fresh_rules(_):
    """random rules solved within a minute, on rings that show every pattern"""
    shapes = itertools.product((3, 4, 5), (2, 3))
    shares({f"{n} inputs, t = {t}": family(n, t) for n, t in shapes}, 100)


def fresh_others(_):
    """other planted instances solved within a minute"""
    families = {
        "6 inputs, t = 2": family(6, 2, size=200),
        "3 × 3 masks, t = 2": ([Life(rule="random", steps=2)], Life(steps=2)),
        "3 × 3 masks, t = 3": ([Life(rule="random", steps=3)], Life(steps=3)),
        "8 → 16, 128 items": ([BGN(layers=(8, 16))], BGN(layers=(8, 16))),
    }
    shares(families, 100)


def batches(_):
    """10,000 items from a random 16 → 32 circuit, within a minute"""
    shares({"16 → 32": ([BGN(layers=(16, 32), items=10_000)], BGN(layers=(16, 32)))}, 20)


@needs_data
def checks(arguments):
    """the share of a search's processor time that goes on checking rounded estimates"""

    def timed(function, spent):
        def call(arrays):
            began, value = time.thread_time(), function(arrays)
            spent.append(time.thread_time() - began)
            return value

        return call

    for name in "X_6_3.dat", "goal32_3":
        (problem,), spent = original(arguments.data, name).problems, []
        decode, verify = timed(problem.decode, spent), timed(problem.verify, spent)
        problem = attrs.evolve(problem, decode=decode, verify=verify)
        pk.solve(problem, max_iterations=1)
        began = time.thread_time()
        pk.solve(problem, pk.RRR, seed=0, time_limit=15, threads=1)
        print(f"  {name:11} {sum(spent) / (time.thread_time() - began):.1%}", flush=True)


@needs_data
def hardest(arguments):
    """the paper's two hardest instances, by projections alone"""
    for name in "X_6_3.dat", "goal32_3":
        for seed in range(1, 1 + arguments.runs):
            instance = original(arguments.data, name)
            result = pk.solve(instance, pk.RRR, seed=seed, time_limit=LONGEST, threads=1)
            print(f"  {name} seed {seed}: {result.summary()}", flush=True)


def run_kissat(text):
    with Kissat404(bootstrap_with=CNF(from_string=text)) as solver:
        began = time.perf_counter()
        return f"satisfiable: {solver.solve()}, after {time.perf_counter() - began:.0f} s"


@needs_data
def kissat(arguments):
    """Kissat on the exported formula of X_6_3.dat"""
    instance = original(arguments.data, "X_6_3.dat")
    with multiprocessing.Pool(1) as pool:  # Kissat cannot be interrupted, so it must be killed.
        outcome = pool.apply_async(run_kissat, [instance.kind.export(instance.data)])
        outcome.wait(LONGEST)
        print(f"  {outcome.get() if outcome.ready() else f'no answer in {LONGEST} s'}")


def add_arguments(parser):
    parser.add_argument("--runs", type=int, default=10, help="of each of the hardest instances")
    parser.add_argument(
        "--jobs", type=int, help="local cores, for the sections that count iterations"
    )


if __name__ == "__main__":
    main(
        (defaults, fresh_rules, fresh_others, batches, checks, hardest, kissat),
        __doc__,
        add_arguments,
    )
