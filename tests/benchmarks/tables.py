"""Tables of 512 entries, from two snapshots of a 48 × 48 soup two steps apart."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from harness import main, planted

import projkit as pk
from projkit_ca import CA

SECONDS = 60
MOST_ITERATIONS = 30_000
NEIGHBOURHOODS = (np.arange(512)[:, None] >> np.arange(9)[::-1] & 1).reshape(-1, 3, 3)


def life_like(born, survives):
    alive = NEIGHBOURHOODS[:, 1, 1]
    count = NEIGHBOURHOODS.sum(axis=(1, 2)) - alive
    return np.where(alive, np.isin(count, survives), np.isin(count, born)).astype(int)


def isotropic(seed):
    """A random table that rotations and reflections leave as it is."""
    sides = NEIGHBOURHOODS, NEIGHBOURHOODS[:, ::-1]
    images = [np.rot90(side, turns, (1, 2)) for side in sides for turns in range(4)]
    least = np.min([image.reshape(-1, 9) @ 2 ** np.arange(9)[::-1] for image in images], axis=0)
    return np.random.default_rng(seed).integers(0, 2, 512)[least]


LIFE = life_like([3], [2, 3])


def soup(table, seed, size=48, steps=2):
    text = "".join(map(str, table))
    kind = CA(offsets="moore", table=text, size=size, steps=steps, density=0.45)
    return planted(kind, seed, CA(offsets="moore", steps=steps))


def command(path, release, *more):
    """The result of the command on one thread, and its peak of memory in megabytes."""
    folders = [release, *(release / "plugins").iterdir()] if release else []
    own = os.environ | ({"PYTHONPATH": os.pathsep.join(map(str, folders))} if release else {})
    line = ["solve", "ca", path, "--offsets", "moore", "--steps", "2", "--seed", "1", "--json"]
    line += ["--iterator", "rrr"]  # Which means projections alone, in every release.
    line = [sys.executable, "-P", "-m", "projkit", *line, "--threads", "1", *more]
    with subprocess.Popen(line, stdout=subprocess.PIPE, env=own) as process:
        result = json.load(process.stdout)
        return result | {"megabytes": os.wait4(process.pid, 0)[2].ru_maxrss / 1024}


def life(arguments):
    """Life's whole table from fresh soups, with no options but the shape, beside a release"""
    sides = {"now": None} | ({"the release": arguments.release} if arguments.release else {})

    def both(path):
        return [command(path, side, "--time-limit", str(SECONDS)) for side in sides.values()]

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(arguments.jobs) as pool:
        paths = [Path(folder, f"{seed}.txt") for seed in range(arguments.soups)]
        for seed, path in enumerate(paths):
            instance = soup(LIFE, 5000 + seed)
            path.write_text(instance.kind.write(instance.data))
        for side in sides.values():
            command(paths[0], side, "--max-iterations", "4")  # Compiles.
        runs = list(zip(*pool.map(both, paths), strict=True))
    for name, results in zip(sides, runs, strict=True):
        tables = [each["solution"]["table"] for each in results if each["solution"]]
        wrong = [sum(a == str(1 - b) for a, b in zip(t, LIFE, strict=True)) for t in tables]
        work = [
            sum(each[key] for each in results) / max(len(tables), 1)
            for key in ("iterations", "seconds")
        ]
        peak = max(each["megabytes"] for each in results)
        unknown = max((table.count("?") for table in tables), default=0)
        print(f"  {name}: {len(tables)}/{len(results)} solved, in at most {peak:.0f} MB")
        print(f"    per solution, {work[0]:,.0f} iterations and {work[1]:.2f} s")
        print(f"    at most {max(wrong, default=0)} entries unlike Life's, and {unknown} unused")


def others(arguments):
    """the share of soups solved for other rules, within 30,000 iterations"""
    rules = {
        "HighLife": lambda _: life_like([3, 6], [2, 3]),
        "Day & Night": lambda _: life_like([3, 6, 7, 8], [3, 4, 6, 7, 8]),
        "random isotropic": isotropic,
    }
    for name, table in rules.items():
        soups = (soup(table(seed), seed) for seed in range(5000, 5000 + arguments.soups))
        results = [
            pk.solve(each, pk.RRR, seed=1, max_iterations=MOST_ITERATIONS, threads=1)
            for each in soups
        ]
        solved, work = sum(r.solved for r in results), sum(r.iterations for r in results)
        rate = f", {work / solved:,.0f} iterations per solution" if solved else ""
        print(f"  {name:18}{solved}/{len(results)}{rate}", flush=True)


def add_arguments(parser):
    parser.add_argument("--release", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--soups", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=1, help="soups that `life` runs at a time")


if __name__ == "__main__":
    main((life, others), __doc__, add_arguments)
