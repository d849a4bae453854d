"""Name the rule behind generations that Golly wrote, and have Golly check the name.

    python tests/benchmarks/automata.py life-like --bgolly PROGRAM
    python tests/benchmarks/automata.py isotropic --bgolly PROGRAM
    python tests/benchmarks/automata.py projections
    python tests/benchmarks/automata.py noise
    python tests/benchmarks/automata.py area

The first two time the whole command, with no option but `--steps`, on 32 × 32 soups.
"""

import argparse
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import attrs
import numpy as np

import projkit as pk
from projkit_ca import CA

WORLDS = {"torus": ":T32,32", "walls": ":P32,32", "plane": ""}
LETTERS = ["", "ce", "aceikn", "aceijknqry", "aceijknqrtwyz", "aceijknqry", "aceikn", "ce", ""]


def life_like(rng):
    """Any rule without B0."""
    born, kept = (np.flatnonzero(rng.random(9) < 0.5) for _ in "BS")
    return f"B{''.join(map(str, born[born > 0]))}/S{''.join(map(str, kept))}"


def near_life(rng):
    """Life, with one to eight of its isotropic classes changed, but not B0."""
    classes = [(part, n, c) for part in "BS" for n in range(9) for c in LETTERS[n] or [""]]
    on = {each for each in classes if each[1] == 3 or each[:2] == ("S", 2)}
    on ^= {classes[i] for i in 1 + rng.choice(len(classes) - 1, rng.integers(1, 9), replace=False)}
    counts = itertools.groupby(sorted(on), lambda each: each[:2])
    terms = [(part, f"{n}{''.join(c for *_, c in same)}") for (part, n), same in counts]
    return "/".join(part + "".join(t for p, t in terms if p == part) for part in "BS")


def evolve(bgolly, soup, rule, steps, path):
    """Have Golly write a generation, and return it without its header."""
    body = "$".join("".join("bo"[cell] for cell in row) for row in soup.tolist())
    source = path.with_suffix(".in.rle")
    source.write_text(f"x = {soup.shape[1]}, y = {len(soup)}, rule = {rule}\n{body}!\n")
    subprocess.run(
        [bgolly, "-q", "-q", "-m", str(steps), "-o", path, source], capture_output=True, check=True
    )
    return path.read_text().partition("\n")[2]


def named(bgolly, rule, grid, steps, rng, folder, solve):
    """Whether the rule string that `solve` gives reproduces Golly's last snapshot."""
    soup = (rng.random((32, 32)) < 0.5).astype(int)
    first, last = folder / "first.rle", folder / "last.rle"
    evolve(bgolly, soup, rule + grid, 0, first)
    wanted = evolve(bgolly, soup, rule + grid, steps, last)
    solution = solve(first, last, steps)
    return bool(solution) and wanted == evolve(
        bgolly, soup, solution["rulestring"] + grid, steps, folder / "again.rle"
    )


def from_golly(bgolly, rule_of, steps, count, seed):
    seconds, methods = [], []

    def command(first, last, steps):
        began = time.perf_counter()
        words = "-m", "projkit", "solve", "ca", first, last, "--steps", str(steps), "--json"
        result = json.loads(subprocess.run([sys.executable, *words], capture_output=True).stdout)
        seconds.append(time.perf_counter() - began)
        methods.append(result["method"])
        return result["solution"]

    cases, right = itertools.cycle(itertools.product(steps, WORLDS.items())), []
    with tempfile.TemporaryDirectory() as folder:
        for index, (t, (world, grid)) in zip(range(count), cases, strict=False):
            rng = np.random.default_rng([seed, index])
            right.append(named(bgolly, rule := rule_of(rng), grid, t, rng, Path(folder), command))
            if not right[-1] or seconds[-1] > 5:
                print(
                    f"{index}: {rule}, {world}, t = {t}: {right[-1]}, {seconds[-1]:.1f} s",
                    flush=True,
                )
    print(
        f"{sum(right)} of {count} reproduced; median {statistics.median(seconds):.2f} s, slowest "
        f"{max(seconds):.1f} s; found by { {m: methods.count(m) for m in set(methods)} }"
    )


def planted(kind, seed):
    data, truth = kind.generate(np.random.default_rng(seed))
    return pk.Instance(attrs.evolve(kind, rule=None), data), truth


def projections(count, seed):
    """The share that projections alone solve at t = 2 in five seconds, by world and family."""
    grid = {"offsets": "moore", "size": (24, 24)}
    kinds = {
        "ring, table of 3": {"size": 100},
        "ring, totalistic, 3 colours": {"size": 200, "colours": 3, "family": "totalistic"},
        "ring, table, 3 colours": {"size": 200, "colours": 3},
        "ring, table of 3, 1% flipped": {"size": 200, "flips": "1%"},
        "grid, totalistic": grid | {"family": "totalistic"},
        "grid, outer-totalistic": grid | {"family": "outer-totalistic"},
        "grid, isotropic near Life": grid | {"family": "isotropic", "size": (32, 32)},
    }
    for name, options in kinds.items():
        shares = []
        for boundary in ("periodic", "dead", "plane", "open"):
            solved = 0
            for index in range(count):
                rule = near_life(np.random.default_rng([seed, index])) if "Life" in name else None
                align = {} if "offsets" in options else {"align": "center"}
                kind = CA(steps=2, boundary=boundary, rule=rule, **options, **align)
                instance, _ = planted(kind, [seed, index])
                rows = pk.compare(instance, trials=1, seed=index, time_limit=5, jobs=1).rows
                solved += rows[0].solved
            shares.append(f"{boundary} {solved}/{count}")
        print(f"{name}: {', '.join(shares)}", flush=True)


def noise(count, seed):
    """How often the planted rule is reported, with 1% of the cells of both snapshots flipped."""
    for inputs in (3, 4):
        found, seconds = 0, []
        for index in range(count):
            kind = CA(inputs=inputs, steps=2, size=200, flips="1%")
            instance, truth = planted(kind, [seed, inputs, index])
            began = time.perf_counter()
            solution = pk.solve(instance, seed=index, time_limit=20).solution or {}
            seconds.append(time.perf_counter() - began)
            found += truth["rule"] in [solution.get("rule"), *solution.get("others", ())]
        print(f"{inputs} inputs: {found} of {count}; median {statistics.median(seconds):.2f} s")


def area(count, seed):
    """The cost of one update of one cell, over a tenfold range of area."""
    for family, boundary in itertools.product(
        ("outer-totalistic", "isotropic"), ("periodic", "plane")
    ):
        for side in (32, 57, 101):
            kind = CA(offsets="moore", family=family, boundary=boundary, steps=3, size=side)
            instance, _ = planted(kind, seed)
            pk.solve(planted(attrs.evolve(kind, size=8), seed)[0], pk.RRR, max_iterations=1)
            updates = 3 * instance.data["snapshots"][0].size
            tracemalloc.start()
            pk.compare(instance, trials=1, seed=0, max_iterations=1, jobs=1)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            (trial,) = (
                pk.compare(instance, trials=1, seed=0, max_iterations=300, jobs=1).rows[0].trials
            )
            score = instance.problems[0].key_score()
            keys = np.random.default_rng(0).integers(0, 2, (102, 1024), np.uint8)
            keys = keys[: (instance.data["table"] < 0).sum() - (boundary == "plane")].T
            score.function(keys, *score.constants)
            began = time.perf_counter()
            score.function(keys, *score.constants)
            scoring = (time.perf_counter() - began) / len(keys)
            print(
                f"{family}, {boundary}, {side} × {side}: an update takes "
                f"{1e9 * trial.seconds / trial.iterations / updates:.0f} ns an iteration, "
                f"{1e9 * scoring / updates:.2f} ns a key, and {peak / updates:.0f} bytes"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["life-like", "isotropic", "projections", "noise", "area"])
    parser.add_argument("--bgolly", default="bgolly")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    if given.what == "life-like":
        from_golly(given.bgolly, life_like, (2, 3, 4), given.count, given.seed)
    elif given.what == "isotropic":
        from_golly(given.bgolly, near_life, (2,), given.count, given.seed)
    else:
        globals()[given.what](given.count, given.seed)
