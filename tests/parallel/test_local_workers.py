"""Local workers that die, hang or fail, and parents that are signalled."""

import json
import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress

import pytest

import projkit as pk

pytestmark = pytest.mark.slow
psutil = pytest.importorskip("psutil")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def family():
    """Lists a program's descendants, and ends any that a failed test leaves."""
    seen = []

    def of(program):
        seen.extend(psutil.Process(program.pid).children(recursive=True))
        return seen

    yield of
    for process in filter(is_alive, seen):
        process.kill()


def test_a_killed_workers_trial_is_run_again_and_counted_once(scripted, once, tmp_path, caplog):
    problem = scripted(lambda: once("killed") and os.kill(os.getpid(), signal.SIGKILL))
    path = tmp_path / "trials.jsonl"
    found = pk.compare(problem, trials=6, seed=1, max_iterations=5, jobs=2, checkpoint=path)
    saved = [json.loads(line)["number"] for line in path.read_text().splitlines()[1:]]
    assert sorted(saved) == [trial.number for trial in found.rows[0].trials] == list(range(6))
    assert caplog.text.count("A worker was killed by SIGKILL") == 1
    assert not multiprocessing.active_children()


def test_a_trial_that_kills_every_worker_is_named_and_the_rest_are_kept(scripted):
    class Deadly(pk.RRR):
        name = "deadly"

        def __setstate__(self, state):
            os._exit(3)

    problem = scripted(bool)
    seed = pk.compare(problem, trials=1, seed=1, max_iterations=5).rows[0].trials[0].seed
    message = f"deadly search with seed {seed} lost its worker 3 times .the last exited with code 3"
    with pytest.raises(pk.InputError, match=message) as caught:
        pk.compare(problem, [pk.RRR, Deadly], trials=1, seed=1, max_iterations=5, jobs=2)
    assert [len(row.trials) for row in caught.value.finished.rows] == [1, 0]


def test_an_answer_survives_the_failure_of_another_search(scripted, once, tmp_path):
    def act():
        if once("first"):
            while not (tmp_path / "verifying").exists():
                time.sleep(0.01)
            (tmp_path / "failed").touch()
            raise RuntimeError("no luck")

    def verify(_):
        (tmp_path / "verifying").touch()
        while not (tmp_path / "failed").exists():
            time.sleep(0.01)
        return True

    problem = scripted(act, verify)
    result = pk.race(problem, jobs=2, seed=0)
    assert result.solved
    assert "no luck" in result.notes[0]


def test_a_stuck_search_does_not_hold_back_the_answer(scripted, once):
    problem = scripted(lambda: once("stuck") and time.sleep(600), lambda _: True)
    assert pk.race(problem, jobs=2, seed=0).solved
    assert not multiprocessing.active_children()


def test_a_search_that_is_run_again_gets_only_the_time_that_is_left(scripted, once):
    def act():
        if once("first") or once("second"):
            time.sleep(1)
            os._exit(1)
        time.sleep(0.01)

    result = pk.race(scripted(act), jobs=2, seed=0, time_limit=1)
    assert (result.status, result.iterations) == ("unsolved", 0)


def test_ctrl_c_ends_a_race_with_its_work_reported(endless_race, family, until):
    program = endless_race(2, jobs=2).program
    children = family(program)
    os.killpg(program.pid, signal.SIGINT)
    assert program.communicate(timeout=60) == ("interrupted True\n", "")
    until(lambda: not any(map(is_alive, children)))


@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_even_stuck_workers_die_with_their_parent(endless_race, family, until, number):
    program = endless_race(2, stuck=True, jobs=2).program
    children = family(program)
    program.send_signal(signal.Signals[number])
    until(lambda: not any(map(is_alive, children)))
    assert program.communicate(timeout=60) == ("", "")


def test_a_problem_that_cannot_be_sent_is_refused(scripted):
    lock = threading.Lock()
    with pytest.raises(pk.InputError, match=r"cannot be sent to a worker.*lock"):
        pk.race(scripted(lambda: lock.locked()), jobs=2)


def test_the_cores_are_those_of_the_containers_quota(monkeypatch):
    from projkit._parallel.process import cores

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr("loky.backend.context._cpu_count_cgroup", lambda _: 3)
    assert cores() == 3
