import os
import time
from types import SimpleNamespace

import pytest

import projkit as pk


@pytest.fixture
def until():
    """Waits for a condition. The limit only keeps a failure from hanging."""

    def wait(condition):
        deadline = time.monotonic() + 60
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def scripted():
    """Makes a problem that has workers call ``act()`` at each iteration."""

    def make(act, verify=lambda _: False):
        home = os.getpid()

        def project(x):
            if os.getpid() != home:
                act()
            return 0 * x

        return pk.TwoSets(project, lambda x: 0 * x, lambda rng: rng.random(2), verify)

    return make


@pytest.fixture
def once(tmp_path):
    """``once(name)`` is true for just one call, among all processes."""

    def first(name):
        try:
            (tmp_path / name).mkdir()
        except FileExistsError:
            return False
        return True

    return first


ENDLESS = """
import ctypes, os, pathlib, time
import projkit as pk

def project(x, folder=pathlib.Path.cwd(), stuck={stuck}):
    (folder / f"{{os.getpid()}}.pid").touch()
    while stuck:
        ctypes.PyDLL(None).sleep(600)  # In C, and holding the interpreter's lock.
    time.sleep(0.01)
    return 0 * x

problem = pk.TwoSets(project, lambda x: 0 * x + 1, lambda rng: rng.random(2), lambda _: False)
result = pk.race(problem, time_limit=600, **{where!r})
print(result.status, result.iterations > 0)
"""


@pytest.fixture
def endless_race(spawn, tmp_path, until):
    """Starts a program with a race that cannot be won, and waits for its searches to begin."""

    def searching():
        return [int(path.stem) for path in tmp_path.glob("*.pid")]

    def start(searches, stuck=False, **where):
        program = spawn("-c", ENDLESS.format(stuck=stuck, where=where), start_new_session=True)
        until(lambda: len(searching()) == searches)
        return SimpleNamespace(program=program, workers=searching())

    return start
