"""Have Golly judge `ca` on random rules, of which a third have B0.

    python tests/benchmarks/golly_rules.py --bgolly PROGRAM --count 300
    python tests/benchmarks/golly_rules.py --bgolly PROGRAM --count 162 --map

Golly writes two generations of a small soup, on a torus, within walls or on the plane. Given the
true rule, `ca` must find the states. Without it, `ca` must name a rule, and Golly must run that
rule, and each of the others that are listed, from the first snapshot to the last.
"""

import argparse
import base64
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from automata import near_life

import projkit as pk
import projkit_ca

ITERATIONS = 20_000
OFFSETS = {6: "von-neumann", 22: "hexagonal", 86: "moore"}  # by the digits of a MAP rule


def random_rule(rng, has_b0):
    """A rule string, and whether it is Life-like."""
    kind = rng.choice(["", "V", "H", "isotropic"], p=[0.7, 0.1, 0.1, 0.1])
    if kind == "isotropic":
        return near_life(rng).replace("B", "B0" if has_b0 else "B"), False
    counts = {"": 9, "V": 5, "H": 7}[kind]
    born, kept = ("".join(map(str, np.flatnonzero(rng.random(counts) < 0.5))) for _ in "BS")
    return f"B{'0' * has_b0}{born.lstrip('0')}/S{kept}{kind}", not kind


def random_map(rng, has_b0, inputs=None):
    """A whole table on one of Golly's three neighbourhoods, and that it is not Life-like."""
    bits = rng.integers(0, 2, 2 ** (inputs or rng.choice([5, 7, 9])))
    bits[0] = has_b0
    return "MAP" + base64.b64encode(np.packbits(bits).tobytes()).decode().rstrip("="), False


def run(bgolly, text, generation, path):
    """The file that Golly writes for a generation, without the generation's number."""
    (source := path.with_suffix(".in.rle")).write_text(text)
    words = bgolly, "-q", "-q", "-m", str(generation), "-o", path, source
    subprocess.run(words, capture_output=True, check=True)
    return re.sub(r"^#.*\n", "", path.read_text(), flags=re.M)


def cells_of(rle, grid):
    """The live cells up to a shift, which on a torus may carry some of them across an edge."""
    cells = np.array(decoded(rle.partition("\n")[2].replace("\n", "")), int).reshape(-1, 2)
    sides = [*map(int, grid[2:].split(","))][::-1] if "T" in grid else 1000
    return min((sorted(((cells - cell) % sides).tolist()) for cell in cells), default=[])


def decoded(body):
    cells, y, x = [], 0, 0
    for digits, mark in re.findall(r"(\d*)(\D)", body):
        count = int(digits or 1)
        cells += [(y, x + step) for step in range(count) if mark in "oA"]
        y, x = (y + count, 0) if mark == "$" else (y, x + count)
    return cells


def trial(bgolly, index, folder, draw=random_rule):
    """What was tried, and a list of what went wrong."""
    rng, has_b0, world = np.random.default_rng(index), index % 3 == 0, "TP "[index // 3 % 3]
    rule, is_life_like = draw(rng, has_b0)
    grid = f":{world}{rng.integers(7, 11)},{rng.integers(7, 11)}" * (world != " ")
    soup = rng.integers(0, 2, rng.integers(4, 8, 2))
    body = "$".join("".join("bo"[cell] for cell in row) for row in soup.tolist())
    text = f"x = {soup.shape[1]}, y = {len(soup)}, rule = {rule}{grid}\n{body}!\n"
    begun, steps = int(rng.integers(4)), int(rng.integers(1, 4)) if is_life_like else 1
    paths = folder / "first.rle", folder / "last.rle"
    first, last = (run(bgolly, text, t, folder / "out.rle") for t in (begun, begun + steps))
    first = first if begun else text

    def solved(is_dated, **options):
        for path, rle, time in zip(paths, (first, last), (begun, begun + steps), strict=True):
            path.write_text(f"#CXRLE Gen={time}\n" * is_dated + rle)
        with warnings.catch_warnings(action="ignore"):
            asked = projkit_ca.instance(*paths, steps=steps, states=folder / "g.rle", **options)
        result = pk.solve(asked, seed=index, max_iterations=ITERATIONS)
        faults.extend(note for note in result.notes if " failed" in note)
        return result

    def reproduces(name, path):
        start = re.sub(r"rule = [^:\n]*", f"rule = {name}", path.read_text())
        stated = re.search(r"Gen=(\d+)", start)
        ended = run(bgolly, start, steps + int(stated[1] if stated else 0), folder / "out.rle")
        return cells_of(ended, grid) == cells_of(last, grid)

    facts = Counter({"rules": 1, "with B0": int(has_b0), f"world {world!r}": 1})
    facts.update({"odd steps": steps % 2, "odd first generation": begun % 2})
    faults = []
    is_dated = bool(index // 9 % 2)
    given = solved(is_dated, rule=rule)
    if not given.solved or "found no rule" in given.summary():
        faults.append(f"the search with the true rule fails: {given.summary()}")
    elif not reproduces(rule, folder / "g-0.rle"):
        faults.append("Golly does not run the first of --states to the last snapshot")
    family = {"family": "outer-totalistic"} if is_life_like and rng.random() < 0.5 else {}
    if rule.startswith("MAP"):
        family = {"family": "table", "offsets": OFFSETS[len(rule) - len("MAP")]}
    found = solved(bool(rng.integers(2)), **family)
    # The header's rule must not hide a false proof, which would have ended the search early.
    if not found.solved or ("found no rule;" in found.summary() and found.iterations < ITERATIONS):
        faults.append(f"the search ends {found.status}, by {found.method}")
    else:
        # Golly's crop has lost its position and its generation, which may have to be put back.
        is_moved = "has been moved" in found.summary()
        is_redated = "taken for an odd generation" in found.summary()
        names = [found.solution["rulestring"], *([] if is_moved else found.solution["others"])]
        start = folder / "g-0.rle" if is_moved or is_redated else paths[0]
        faults += [f"Golly fails with {name}" for name in names if not reproduces(name, start)]
        facts.update({"rule strings run": len(names), "first snapshot moved": int(is_moved)})
        facts["first snapshot redated"] += is_redated
        facts["from the header"] += found.method == "header"
    return facts, [f"{index}: {rule}{grid}, {begun} + {steps} steps: {fault}" for fault in faults]


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--bgolly", default="bgolly", help="Golly's batch program.")
    parser.add_argument("--count", type=int, default=300, help="How many rules to try.")
    parser.add_argument("--first", type=int, default=0, help="The seed of the first.")
    parser.add_argument("--map", action="store_true", help="Draw whole tables.")
    options, counts = parser.parse_args(), Counter()
    draw = random_map if options.map else random_rule
    with tempfile.TemporaryDirectory() as folder:
        for index in range(options.first, options.first + options.count):
            facts, faults = trial(options.bgolly, index, Path(folder), draw)
            counts.update(facts, faults=len(faults))
            for fault in faults:
                print(fault, flush=True)
    print(dict(counts))
    sys.exit(bool(counts["faults"]))


if __name__ == "__main__":
    main()
