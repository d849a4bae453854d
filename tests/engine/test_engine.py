"""The compiled loop against NumPy, over a few steps: long runs are chaotic."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import projkit as pk
from projkit._engine.compiled.fused import engine
from projkit._engine.compiled.setup import tiling
from projkit._model.problems.formulation import formulation_of
from projkit_bgn import BGN
from projkit_ca import CA
from projkit_life import Life

from .wirings import assert_follows_numpy, tangle

LINEAR = [pk.RRR(0.4), pk.SwappedRRR(0.4), pk.DouglasRachford(), pk.RAAR(0.8), pk.Alternating()]


KINDS = {
    "ring": (CA(rule="110", steps=3, size=37), CA(steps=3, align="center")),
    "sparse table": (CA(inputs=5, steps=2, size=50), CA(inputs=5, steps=2, align="center")),
    "life": (Life(steps=2, size="7x5"), None),
    "network": (BGN(layers=(3, 5, 6), items=7), None),
    "projected averages": (BGN(layers=(3, 6), items=7, flips="2"), None),
}


@pytest.mark.parametrize("kinds", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("iterator", LINEAR[:4], ids=lambda iterator: iterator.name)
def test_the_loop_follows_numpy(planted, kinds, iterator):
    instance, _ = planted(*kinds)
    assert_follows_numpy(instance, iterator)
    assert_follows_numpy(instance, iterator, adapt=0.05)
    assert_follows_numpy(instance, iterator, steps=4, backend="float32", tolerance=1e-4)


def test_the_loop_follows_numpy_with_part_of_the_rule_pinned():
    import projkit_ca

    rows = np.random.default_rng(0).integers(0, 2, (2, 21))
    instance = projkit_ca.instance(rows, inputs=4, steps=2, align="left", table="0?1?????????1???")
    assert_follows_numpy(instance, pk.RRR(0.3))


@given(st.integers(0, 10**6), st.sampled_from(LINEAR), st.sampled_from([8, 2**15]))
def test_any_wiring_in_any_bands_follows_numpy(monkeypatch, seed, iterator, band_rows):
    monkeypatch.setattr(tiling, "BAND_ROWS", band_rows)
    assert_follows_numpy(tangle(seed), iterator)


@pytest.fixture
def small_bands(monkeypatch):
    monkeypatch.setattr(tiling, "BAND_ROWS", 100)
    monkeypatch.setattr(engine, "REPLICAS_PER_THREAD", 1)


def assert_threads_change_nothing(problem, **request):
    one, three = (pk.solve(problem, seed=0, threads=threads, **request) for threads in (1, 3))
    assert (three.status, three.iterations, three.gap) == (one.status, one.iterations, one.gap)
    assert three.velocities == one.velocities
    assert all(np.array_equal(three[name], values) for name, values in one.values.items())
    return one


@pytest.mark.usefixtures("small_bands")
@pytest.mark.parametrize("kinds", KINDS.values(), ids=KINDS)
def test_threads_change_nothing(planted, kinds):
    instance, _ = planted(*kinds)
    assert_threads_change_nothing(instance, max_iterations=300, settings={"adapt": 0.01})


@pytest.mark.usefixtures("small_bands")
def test_threads_change_nothing_when_averages_are_projected(planted):
    instance, _ = planted(BGN(layers=(3, 6), items=40, flips="2"))
    assert any(
        variable.project for variable in formulation_of(instance.problems[0]).replicas.variables
    )
    assert_threads_change_nothing(instance, max_iterations=100)


@pytest.mark.usefixtures("small_bands")
def test_threads_stop_together_at_the_answer(planted):
    instance, _ = planted(Life(steps=2, size=20))
    assert assert_threads_change_nothing(instance, max_iterations=10**5).solved


@pytest.mark.usefixtures("small_bands")
def test_the_work_of_threads_that_never_come_is_done_by_the_first(planted, monkeypatch):
    absent = []

    def submit(pool, *call):
        absent.append(Future())
        absent[-1].set_result(None)
        return absent[-1]

    monkeypatch.setattr(ThreadPoolExecutor, "submit", submit)
    instance, _ = planted(Life(steps=3, size=20))
    assert_threads_change_nothing(instance, max_iterations=50, plain=True)
    assert absent
