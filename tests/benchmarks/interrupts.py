"""Interrupt `solve --check-unique` at random moments, and count what becomes of the answer.

    python tests/benchmarks/interrupts.py --count 100 --signal int

A signal goes to the process group, as a terminal's does. Its moment is uniform from the end of the
search to a little after the end of an undisturbed command, so it may find the formula being built,
loaded or solved, the answer being delivered, or Python exiting.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

SIGNALS = {"int": [signal.SIGINT], "twice": [signal.SIGINT] * 2, "term": [signal.SIGTERM]}
HANG_SECONDS = 30
SHAPE = ["--steps", "2", "--size", "40x40"]
MASKS = {"lower": ["111", "111", "111"], "upper": ["111", "101", "111"]}

# The command itself, except that it leaves a file at the moment when its verifier says yes.
LAUNCHER = """
from pathlib import Path
from projkit._cli import main
from projkit_ca import Reconstruction

accepts = Reconstruction.accepts

def announce(*arguments):
    verdict = accepts(*arguments)
    if verdict:
        Path("found").touch()
    return verdict

Reconstruction.accepts = announce
main()
"""


def plant(folder):
    command = ["-m", "projkit", "generate", "life", *SHAPE, "--seed", "1", "--out", "grids.txt"]
    subprocess.run([sys.executable, *command], cwd=folder, check=True, capture_output=True)


def trial(folder, numbers=(), delay=0.0, pause=0.0):
    """What became of a command that got signals ``delay`` after its answer, and its time since."""
    for name in ("found", "answer.json"):
        (folder / name).unlink(missing_ok=True)
    line = "solve life grids.txt --seed 0 --check-unique --json --out answer.json"
    process = subprocess.Popen(
        [sys.executable, "-c", LAUNCHER, *line.split(), *SHAPE],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    )
    while not (folder / "found").exists() and process.poll() is None:
        time.sleep(0.002)
    found = time.monotonic()
    time.sleep(delay)
    children = psutil.Process(process.pid).children() if process.returncode is None else []
    for number in numbers:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number)
        time.sleep(pause)
    try:
        out, err = process.communicate(timeout=HANG_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
        return "FAILED: hung", HANG_SECONDS
    seconds = time.monotonic() - found
    if any(child.is_running() for child in children):
        return "FAILED: left a process", seconds
    # A signal that comes when all is delivered ends the command in the ordinary way.
    if "Traceback" in err or process.returncode not in (0, 130, *(-n for n in numbers)):
        return f"FAILED: crashed with {process.returncode}: {err}", seconds
    return _fate(out, folder / "answer.json"), seconds


def _fate(out, saved):
    solution = json.loads(out)["solution"] if out else None
    if not (solution and MASKS.items() <= solution.items()):
        return "FAILED: printed no answer"
    if not saved.exists() or json.loads(saved.read_text())["solution"] != solution:
        return "FAILED: saved no answer"
    return f"answered, proof {'finished' if solution.get('unique') else 'interrupted'}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--signal", choices=SIGNALS, default="int")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, fates, waits = random.Random(options.seed), Counter(), []
    with tempfile.TemporaryDirectory() as name:
        plant(folder := Path(name))
        fate, whole = trial(folder)
        print(f"Undisturbed: {fate}, {whole:.2f} s after the search.")
        for _ in range(options.count):
            delay, pause = rng.uniform(0, 1.05 * whole), rng.uniform(0.001, 0.1)
            fate, seconds = trial(folder, SIGNALS[options.signal], delay, pause)
            fates[fate] += 1
            waits.append(seconds - delay)
    for fate, count in fates.most_common():
        print(f"{count:4} {fate}")
    print(f"The longest wait from a signal to the exit was {max(waits):.2f} s.")
    sys.exit(any(fate.startswith("FAILED") for fate in fates))


if __name__ == "__main__":
    main()
