"""Real schedulers and workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import projkit as pk

pytestmark = pytest.mark.slow
distributed = pytest.importorskip("distributed")

WORKERS = "projkit._parallel"
# Before a worker starts, these make it report other software.
OTHER_PYTHON = """
import distributed.versions as v
real = v.get_package_info
v.get_package_info = lambda names: real(names) | {"python": "3.99.0.final.0"}
"""
OTHER_PROJKIT = OTHER_PYTHON.replace('"python": "3.99.0.final.0"', '"projkit-rrr": "0.0.1"')


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Dask:
    """A scheduler, and the workers that are added to it."""

    def __init__(self, folder):
        self.address, self.folder, self.workers = free_address(), folder, []
        self.scheduler = self._start("", "scheduler", "--host", self.address)

    def _start(self, prelude, *arguments):
        program = f"{prelude}\nfrom dask.__main__ import main\nmain()"
        quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-c", program, *arguments, *quiet]
        return subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL)

    def add(self, *preludes):
        options = "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"
        self.workers += [self._start(each, "worker", self.address, *options) for each in preludes]

    def client(self):
        return distributed.Client(self.address, timeout=60, set_as_default=False)

    def wait(self):
        with self.client() as client:
            client.wait_for_workers(len(self.workers), timeout=60)

    def end(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()


def started(folder, *preludes):
    dask = Dask(folder)
    try:
        dask.add(*preludes)
        dask.wait()
        yield dask
    finally:
        dask.end()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers, for tests that harm neither."""
    yield from started(tmp_path_factory.mktemp("dask"), "", "")


@pytest.fixture
def doomed(tmp_path):
    """One worker, for a test to do with as it likes."""
    yield from started(tmp_path, "")


@pytest.fixture
def foreign(tmp_path):
    yield from started(tmp_path, OTHER_PYTHON, OTHER_PROJKIT)


def test_a_race_on_a_cluster_stops_at_the_first_answer(cluster, rule30):
    assert pk.race(rule30, scheduler=cluster.address, seed=0).solution["rule"] == "30"


def test_a_worker_that_lacks_a_plugin_says_so(cluster, rule30, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("import projkit\nclass Mine(projkit.RRR):\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    import only_here

    with pytest.raises(pk.InputError, match=r"a worker lacks a plugin.*only_here"):
        pk.compare(rule30, only_here.Mine, trials=2, scheduler=cluster.address)


def test_a_cluster_gives_the_trials_of_one_core(cluster, rule30):
    here, there = (
        pk.compare(rule30, trials=4, seed=1, scheduler=s) for s in (None, cluster.address)
    )
    assert here.rows[0]._outcomes == there.rows[0]._outcomes


def test_an_unreachable_scheduler_gives_a_message(rule30, monkeypatch):
    monkeypatch.setattr(f"{WORKERS}.connection.CONNECT_SECONDS", 0.5)
    with pytest.raises(pk.InputError, match="cannot reach a Dask scheduler"):
        pk.compare(rule30, scheduler=free_address())


@pytest.mark.parametrize(("number", "said"), [("SIGINT", "interrupted True\n"), ("SIGTERM", "")])
def test_the_workers_stop_when_their_client_ends(cluster, endless_race, number, said):
    race = endless_race(2, scheduler=cluster.address)
    race.program.send_signal(signal.Signals[number])
    assert race.program.communicate(timeout=60) == (said, "")
    with cluster.client() as client:  # Each worker's one thread is free again.
        asked = [client.submit(os.getpid, workers=[w], pure=False) for w in client.nthreads()]
        assert {future.result(timeout=60) for future in asked} == set(race.workers)


def test_searches_that_wait_for_a_thread_do_not_stretch_the_time_limit(cluster, scripted):
    problem = scripted(lambda: time.sleep(0.01))
    result = pk.race(problem, scheduler=cluster.address, jobs=6, seed=0, time_limit=0.3, plain=True)
    assert result.status == "unsolved"
    assert 1 <= result.starts <= 2


@pytest.mark.parametrize("number", ["SIGKILL", "SIGTERM"])
def test_a_newcomer_runs_a_lost_workers_trial_and_it_counts_once(
    doomed, scripted, once, tmp_path, caplog, number
):
    def act():
        if (tmp_path / "armed").exists() and once("killed"):
            os.kill(os.getpid(), signal.Signals[number])
            time.sleep(1)

    def arm(finished, total):
        if finished == 2:
            (tmp_path / "armed").touch()
            doomed.add("")

    request, path = {"trials": 6, "seed": 1, "max_iterations": 20}, tmp_path / "trials.jsonl"
    found = pk.compare(
        scripted(act), scheduler=doomed.address, callback=arm, checkpoint=path, **request
    )
    saved = [json.loads(line)["number"] for line in path.read_text().splitlines()[1:]]
    assert sorted(saved) == [trial.number for trial in found.rows[0].trials] == list(range(6))
    assert {trial.iterations for trial in found.rows[0].trials} == {20}
    assert "will be run again" in caplog.text


def test_a_cluster_without_workers_says_so_and_ends(doomed, scripted, monkeypatch, caplog, spawn):
    def kill(finished, total):
        if finished == 2:
            doomed.workers[0].kill()

    monkeypatch.setattr(f"{WORKERS}.cluster.WAIT_SECONDS", 0.5)
    with pytest.raises(pk.InputError, match=r"no workers, and none came in 0\.5 seconds") as caught:
        pk.compare(scripted(bool), scheduler=doomed.address, max_iterations=5, callback=kill)
    assert "has no workers. Waiting up to 0.5 seconds" in caplog.text
    assert len(caught.value.finished.rows[0].trials) == 2

    program = spawn("-m", "projkit", "reproduce", "steps", "--scheduler", doomed.address)
    assert "Waiting up to 30 seconds" in program.stderr.readline()
    program.send_signal(signal.SIGINT)
    assert (program.wait(60), program.stderr.read()) == (130, "")


def test_a_lost_scheduler_gives_one_line_and_the_workers_stop(doomed, spawn, samples, until):
    journal = doomed.folder / "trials.jsonl"
    command = "compare", "ca", samples / "inputs" / "rule30.txt", "--steps", 3, "--trials", 10**6
    program = spawn(
        "-m", "projkit", *command, "--scheduler", doomed.address, "--checkpoint", journal
    )
    until(lambda: journal.exists() and len(journal.read_text().splitlines()) > 2)
    doomed.scheduler.kill()
    _, err = program.communicate(timeout=60)
    assert program.returncode == 2
    assert err.splitlines()[-1].startswith(f"Error: lost the Dask scheduler at {doomed.address}")
    assert "Traceback" not in err
    doomed.workers[0].wait(60)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_workers_with_other_software_are_named_and_sent_nothing(foreign, scripted, caplog):
    folder = foreign.folder
    problem = scripted(lambda: (folder / f"{os.getpid()}.pid").touch())
    request = {"scheduler": foreign.address, "max_iterations": 5, "trials": 6}
    with pytest.raises(pk.InputError, match="no worker can be used: the one at tcp"):
        pk.compare(problem, **request)
    foreign.add("")
    foreign.wait()
    assert len(pk.compare(problem, **request).rows[0].trials) == 6
    assert [int(path.stem) for path in folder.glob("*.pid")] == [foreign.workers[-1].pid]
    assert "has Python 3.99, not 3." in caplog.text
    assert f"has projkit 0.0.1, not {pk.__version__}, so it is left out" in caplog.text


def test_a_race_on_a_cluster_reports_its_progress_and_merges_its_answers(cluster, latin, capsys):
    request = {"solutions": 10**6, "time_limit": 2, "method": "projections", "progress": True}
    result = pk.race(latin, scheduler=cluster.address, seed=0, **request)
    assert len({each["cell"].tobytes() for each in result.solutions}) == len(result.solutions) > 1
    assert "found" in capsys.readouterr().err
