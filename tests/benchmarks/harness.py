"""What the benchmarks share: their command line, the paper's instances, and fair timing."""

import argparse
import statistics
from pathlib import Path

import numpy as np

import projkit as pk
import projkit_ca
import projkit_life

ROUNDS = 15


def main(sections, description, add_arguments=lambda parser: None):
    """Run the sections that are named on the command line, or else all of them."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=", ".join(by_name))
    parser.add_argument("--data", type=Path, help="the folder that holds ca/, life/ and phase/")
    add_arguments(parser)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(by_name):
        parser.error(f"no such section: {', '.join(unknown)}")
    for name in arguments.sections or by_name:
        print(f"\n{name}: {by_name[name].__doc__}", flush=True)
        if getattr(by_name[name], "needs_data", False) and arguments.data is None:
            print("  skipped: it needs --data")
        else:
            by_name[name](arguments)


def needs_data(section):
    section.needs_data = True
    return section


def original(data, name, **options):
    """One of the paper's instances, by the name of its file."""
    steps = int(name.removesuffix(".dat")[-1])
    if name.endswith(".dat"):
        inputs = int(name.split("_")[1])
        options = {"inputs": inputs, "steps": steps, "align": "left"} | options
        return projkit_ca.instance(data / "ca" / name, **options)
    alien = {"width": 5, "bounds": (2, 2)} if name.startswith("goal") else {}
    return projkit_life.instance(data / "life" / name, steps=steps, **alien, **options)


def planted(kind, seed=0, solver=None):
    return pk.Instance(solver or kind, kind.generate(np.random.default_rng(seed))[0])


def timer(problem, seconds=0.4, **request):
    """A function that measures the seconds of one plain iteration, after the first few."""
    request = {"plain": True, "threads": 1} | request
    pk.solve(problem, max_iterations=4, **request)

    def measure(seed):
        marks = []
        pk.solve(problem, seed=seed, time_limit=seconds, callback=marks.append, **request)
        if len(marks) < 2:  # It was solved at once, or had hardly begun.
            return timer(problem, 2 * seconds, **request)(seed + 1000)
        first, last = marks[0], marks[-1]
        return (last.seconds - first.seconds) / (last.iterations - first.iterations)

    return measure


def in_turn(*measures, rounds=ROUNDS):
    """Each measure's median. They alternate, so that a change in the machine's speed hits all."""
    samples = [[measure(seed) for measure in measures] for seed in range(rounds)]
    return [statistics.median(column) for column in zip(*samples, strict=True)]
