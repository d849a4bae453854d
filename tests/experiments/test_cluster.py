"""A real scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

import projkit as pk
from projkit._experiments import workers

distributed = pytest.importorskip("distributed")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    address, folder = free_address(), tmp_path_factory.mktemp("dask")
    quiet = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *quiet]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [dask("scheduler", "--host", address)]
    worker = "worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"
    processes += [dask(*worker) for _ in range(2)]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(address=address, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_race_on_a_cluster_stops_at_the_first_answer(cluster, rule30):
    assert pk.race(rule30, scheduler=cluster.address, seed=0).solution["rule"] == "30"


def test_a_worker_that_lacks_a_plugin_says_so(cluster, rule30, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("import projkit\nclass Mine(projkit.RRR):\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    import only_here

    with pytest.raises(pk.InputError, match=r"a worker lacks a plugin.*only_here"):
        pk.compare(rule30, only_here.Mine, trials=2, scheduler=cluster.address)


def test_killing_a_worker_loses_no_trial_and_repeats_none(cluster, impossible, tmp_path):
    def kill(finished, total):
        if finished == 4:
            cluster.workers[0].kill()

    request, path = {"trials": 16, "seed": 1, "max_iterations": 100_000}, tmp_path / "trials.jsonl"
    found = pk.compare(
        impossible, scheduler=cluster.address, callback=kill, checkpoint=path, **request
    )
    assert cluster.workers[0].poll() is not None
    saved = [json.loads(line)["number"] for line in path.read_text().splitlines()[1:]]
    assert sorted(saved) == [trial.number for trial in found.rows[0].trials] == list(range(16))


def test_a_cluster_gives_the_trials_of_one_core(cluster, rule30):
    here, there = (
        pk.compare(rule30, trials=4, seed=1, scheduler=s) for s in (None, cluster.address)
    )
    assert here.rows[0]._outcomes == there.rows[0]._outcomes


def test_an_unreachable_scheduler_gives_a_message(rule30, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with pytest.raises(pk.InputError, match="cannot reach a Dask scheduler"):
        pk.compare(rule30, scheduler=free_address())
