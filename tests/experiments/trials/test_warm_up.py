"""No trial is timed for what its process does only once.

Each test has a clock of its own, which jumps by an hour at the moment of the warm-up.
"""

import importlib
import sys
import time

import attrs
import numba
import numpy as np
import pytest

import projkit as pk

HOUR = 3600


def skip_an_hour():
    clock = time.perf_counter
    time.perf_counter = lambda: clock() + HOUR


@pytest.fixture(autouse=True)
def _mend_the_clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", time.perf_counter)


def lines(on_step=bool, on_answer=bool):
    """Two lines in the plane, which take some dozens of steps to meet."""
    along = np.array([np.cos(0.4), np.sin(0.4)])

    def project(x):
        on_step()
        return along * (along @ x)

    def verify(found):
        if is_near := np.abs(found["a"]).max() < 1e-3:
            on_answer()
        return is_near

    return pk.TwoSets(project, lambda x: x * [1, 0], lambda rng: 5 + rng.random(2), verify)


def assert_is_untimed(problem, **request):
    """Under the limit of a minute, the hour would also cost the trial its answer."""
    request |= {"trials": 2, "seed": 0, "time_limit": 60}
    (row,), (usual,) = pk.compare(problem, **request).rows, pk.compare(lines(), **request).rows
    assert [trial.iterations for trial in row.trials] == [t.iterations for t in usual.trials]
    assert row.solved == 2
    assert max(trial.seconds for trial in row.trials) < HOUR


def slow_at_first():
    calls = []

    def call():
        if not calls:
            calls.append(skip_an_hour())

    return call


def test_a_first_call_is_not_timed():
    assert_is_untimed(lines(on_step=slow_at_first()), plain=True)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_late_import_is_not_timed(jobs, tmp_path, monkeypatch):
    module = tmp_path / "slow_to_import.py"
    module.write_text(
        "import pathlib, time\n"
        f"time.perf_counter = lambda clock=time.perf_counter: clock() + {HOUR}\n"
        "pathlib.Path(__file__).with_suffix('.imported').touch()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    try:
        problem = lines(on_answer=lambda: importlib.import_module("slow_to_import"))
        assert_is_untimed(problem, jobs=jobs)
    finally:
        sys.modules.pop("slow_to_import", None)
    assert module.with_suffix(".imported").exists()


def test_a_late_compilation_is_not_timed():
    numba.njit(lambda: 1)()  # Now numba has nothing left to import.
    compiled = numba.njit(lambda: 2)

    def on_answer():
        if not compiled.signatures:
            skip_an_hour()
        compiled()

    assert_is_untimed(lines(on_answer=on_answer))
    assert compiled.signatures


def test_code_that_compiles_in_every_search_still_has_its_trials():
    outcome = pk.compare(lines(on_answer=lambda: numba.njit(lambda: 1)()), trials=1, seed=0)
    assert outcome.rows[0].solved == 1


@pytest.mark.parametrize("scheme", [pk.RRR, pk.Momentum, pk.Anderson])
def test_a_warm_process_runs_each_trial_once(latin, scheme):
    starts = []

    def warm_start(rng, estimates):
        starts.append(rng.random())
        return {}

    problem = attrs.evolve(latin, warm_start=warm_start)
    pk.compare(problem, scheme, trials=3, seed=0, max_iterations=8)
    starts.clear()
    pk.compare(problem, scheme, trials=3, seed=0, max_iterations=8)
    assert len(starts) == len(set(starts)) >= 3


def test_a_study_of_convergence_does_not_time_a_first_call():
    first_call = slow_at_first()

    def project(x):
        first_call()
        return x * [0, 1]

    study = pk.convergence([project, lambda x: x * [1, 0]], pk.RRR, start=[1, 2], iterations=5)
    assert study.seconds["rrr"][-1] < HOUR
