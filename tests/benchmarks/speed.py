"""Speed, as ratios measured in one run. Use an otherwise idle machine."""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import attrs
import numba
import numpy as np
from harness import in_turn, main, needs_data, original, planted, timer

import projkit as pk
import projkit_life
from projkit._model.problems.formulation import formulation_of
from projkit.lanes import full, maximum, where
from projkit_bgn import BGN
from projkit_life import Life

# Each instance's program, its arguments after the file, and about 0.3 s of its iterations.
RACES = {
    "30_3_5.dat": ("rulerecon", "3 5 .4 .7 .2", 20_000),
    "X_6_3.dat": ("rulerecon", "6 3 1.2 .5 .2", 500),
    "gol16_5": ("maskrecon3", "5 3 3 .9 .7 2 .75", 400),
    "goal32_3": ("maskrecon5", "3 2 2 1.04 .85 2 .75", 40),
}


def replicas(instance):
    return formulation_of(instance.problems[0]).replicas.size


def c_timer(binary, path, arguments, iterations):
    def measure(_):
        with tempfile.TemporaryDirectory() as folder:
            line = [binary.resolve(), path.resolve(), *arguments.split(), str(iterations)]
            subprocess.run([*line, "1000000", "0", "1", "run"], cwd=folder, check=True)
            report = Path(folder, "run.stats").read_text()
        return 1 / float(re.search(r"(\S+) iterations/sec", report)[1])

    return measure


@numba.njit
def passes(state, count):
    for _ in range(count):
        for i in range(state.size):
            state[i] = np.float32(0.5) * state[i] + np.float32(0.25)


def floor_timer(size):
    state, count = np.zeros(size, np.float32), 10**8 // size + 1
    passes(state, 1)

    def measure(_):
        began = time.perf_counter()
        passes(state, count)
        return (time.perf_counter() - began) / count

    return measure


@needs_data
def against_c(arguments):
    """an iteration on one core, beside the faster build of the C and one pass over the state"""
    for name, (program, settings, iterations) in RACES.items():
        instance = original(arguments.data, name)
        path = arguments.data / instance.kind.name / name
        builds = [c_timer(b, path, settings, iterations) for b in getattr(arguments, program)]
        ours, floor, *theirs = in_turn(timer(instance), floor_timer(replicas(instance)), *builds)
        ratio = (
            f"C {min(theirs) * 1e6:.1f} µs, ratio {min(theirs) / ours:.1f}" if theirs else "no C"
        )
        print(f"  {name:11} {ours * 1e6:7.2f} µs, floor {floor * 1e6:5.2f} µs, {ratio}", flush=True)


def threads(_):
    """two threads against one, on Life at 256 × 256 and t = 3"""
    instance = planted(Life(size=256, steps=3))
    one, two = in_turn(timer(instance, 3), timer(instance, 3, threads=2), rounds=5)
    print(f"  {one * 1e3:.2f} ms and {two * 1e3:.2f} ms, ratio {one / two:.2f}")


def peak_megabytes(*arguments):
    """The peak memory of a Python process."""
    script = (
        "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], stdout=s.DEVNULL);"
        "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", script, sys.executable, *map(str, arguments)]
    return int(subprocess.check_output(line)) / (1e6 if sys.platform == "darwin" else 1e3)


def solve_memory(instance, *options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance")
        path.write_text(instance.kind.write(instance.data))
        return peak_megabytes("-m", "projkit", "solve", instance.kind.name, path, *options)


def scaling(_):
    """Life at t = 3, on ten times the cells at each step"""
    sizes, rng = [(32, 32), (80, 128), (320, 320)], np.random.default_rng(0)
    # Unrelated snapshots, so that no search ends before it has been timed.
    instances = [projkit_life.instance(rng.random((2, *size)) < 0.38, steps=3) for size in sizes]
    times = in_turn(*(timer(instance, 2) for instance in instances), rounds=3)
    for size, instance, seconds in zip(sizes, instances, times, strict=True):
        memory = solve_memory(instance, "--steps", 3, "--max-iterations", 100)
        cells = 3 * instance.data["snapshots"][0].size
        print(f"  {size!s:10} {seconds / cells * 1e9:5.1f} ns a cell, {memory:.0f} MB")


def networks(_):
    """OR-gate networks on 128 items: time per edge, and against the NumPy projection"""
    for layers in (8, 16), (16, 32), (32, 40):
        instance = planted(BGN(layers=layers, items=128, kind="random"))
        fast, plain = in_turn(timer(instance), timer(instance, 1, backend="numpy"), rounds=5)
        edges = layers[0] * layers[1]
        print(
            f"  {edges:5} edges: {fast / edges / 128 * 1e9:.2f} ns each, ratio {plain / fast:.0f}"
        )
    instance = planted(BGN(layers=(16, 32), items=10_000))
    print(f"  training on 10,000 items: {solve_memory(instance, '--layers', '16,32'):.0f} MB")


def one_hot(x, weights):
    best = 0
    for slot in range(len(x)):
        best = slot if weights[slot] * (x[slot] - 0.5) > weights[best] * (x[best] - 0.5) else best
    x[:] = 0
    x[best] = 1
    return x


def one_hot_lanes(x, weights, out, constants):
    most, best = full(x, -np.inf), full(x, 0)
    for slot in range(len(x)):
        gain = weights[slot] * (x[slot] - 0.5)
        best, most = where(gain > most, slot, best), maximum(gain, most)
    for slot in range(len(x)):
        out[slot] = best == slot


@attrs.frozen(eq=False)
class OwnOneHot(pk.Constraint):
    x: pk.Refs
    discrete = True

    def project(self, x, weights):
        return np.eye(x.shape[1])[(weights * (x - 0.5)).argmax(axis=1)]

    def contains(self, x):
        return np.isin(x, (0, 1)).all(axis=1) & (x.sum(axis=1) == 1)

    def kernel(self):
        return pk.Kernel(one_hot_lanes)


def extensions(_):
    """a constraint from outside the package, compiled and not, on a Sudoku with no solution"""

    def sudoku(kind):
        known = np.full((9, 9, 9), np.nan)
        known[0, :2, 0] = 1
        variables = pk.Variables()
        cell = variables.add("cell", known.shape, known=known).reshape(3, 3, 3, 3, 9)
        units = (4,), (2, 3), (0, 1), (1, 3)
        wirings = [np.moveaxis(cell, u, range(-len(u), 0)).reshape(81, 9) for u in units]
        return pk.Problem(variables, [kind(wiring) for wiring in wirings])

    function = pk.constraint(compile=True, discrete=True)(one_hot)
    for label, kind in {
        "a function of one instance": function,
        "a class with a kernel": OwnOneHot,
    }.items():
        fast, plain = in_turn(timer(sudoku(kind)), timer(sudoku(kind), backend="numpy"), rounds=7)
        print(f"  {label}: {fast * 1e6:.1f} µs and {plain * 1e6:.0f} µs, ratio {plain / fast:.1f}")


@needs_data
def workers(arguments):
    """100 plain trials of Rule 110 at t = 5, on one local worker and on two"""
    instance, seconds = original(arguments.data, "110_3_5.dat"), []
    pk.solve(instance, max_iterations=4)
    for jobs in 1, 2:
        began = time.perf_counter()
        pk.compare(instance, trials=100, seed=0, plain=True, jobs=jobs)
        seconds.append(time.perf_counter() - began)
    print(f"  {seconds[0]:.1f} s and {seconds[1]:.1f} s, ratio {seconds[0] / seconds[1]:.2f}")


@needs_data
def memory(arguments):
    """the peak of `projkit solve` on X_6_3.dat"""
    instance = original(arguments.data, "X_6_3.dat")
    print(f"  {solve_memory(instance, '--inputs', 6, '--steps', 3, '--time-limit', 3):.0f} MB")


def start_up(_):
    """whole commands, from an empty cache"""
    with tempfile.TemporaryDirectory() as folder:

        def command(word):
            began, line = time.perf_counter(), [sys.executable, "-m", "projkit", word]
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run(line, env=environment, check=True, capture_output=True)
            return time.perf_counter() - began

        first = command("demo")
        later, help_ = in_turn(lambda _: command("demo"), lambda _: command("--help"), rounds=9)
    print(f"  first demo {first:.1f} s, later demos {later:.2f} s, --help {help_:.2f} s")


def add_binaries(parser):
    for program, _ in itertools.groupby(race[0] for race in RACES.values()):
        parser.add_argument(
            f"--{program}", type=Path, action="append", default=[], metavar="BINARY"
        )


if __name__ == "__main__":
    sections = against_c, threads, scaling, networks, extensions, workers, memory, start_up
    main(sections, __doc__, add_binaries)
