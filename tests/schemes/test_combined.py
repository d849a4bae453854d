"""Stages, and swapped schemes."""

import pickle

import attrs
import cloudpickle
import numpy as np
import pytest

import projkit as pk
from projkit._schemes.iterator import first_state, one_step
from projkit.testing import check_iterator

PLAIN = {"seed": 2, "plain": True, "method": "projections"}
X = np.array([0.3, -1.0, 2.0])


def sphere(x):
    return x / np.linalg.norm(x)


def plane(x):
    return x - (x.sum() - 1) / 3


def run(iterator, x, steps, sets=(sphere, plane)):
    take, state = one_step(iterator, *sets), first_state(iterator, x, np.random.default_rng(0))
    for age in range(steps):
        step, state = take(x, state, age)
        x = step.x
    return step


@attrs.frozen
class Noisy(pk.StatefulIterator):
    name = "noisy"

    def init(self, x, rng):
        return rng

    def step(self, x, project_a, project_b, state, age):
        return pk.RRR().step(x + 0.01 * state.normal(size=x.shape), project_a, project_b), state


TWO_SETS = [pk.RAAR(0.8), pk.HIO(), pk.CRM(), pk.AAMR(), pk.Momentum(), pk.Anderson()]
TWO_SETS += [pk.Scheduled(), pk.DifferenceMap(), pk.Stages([(pk.HIO, 2), (pk.Momentum, 2)])]
COMBINED = [
    pk.Stages([(pk.HIO(0.8), 5), (pk.Alternating, 2)]),
    pk.Stages([(pk.Momentum, 7), (pk.SwappedRRR, None)]),
    pk.Stages([(pk.Dykstra, 3), (pk.CyclicDouglasRachford, 3)]),
    pk.Swapped(pk.RAAR(0.99)),
    pk.Swapped(pk.Momentum(mu=0.2)),
    pk.Swapped(pk.CyclicDouglasRachford()),
]


def named(each):
    return each.name


@pytest.mark.parametrize("scheme", TWO_SETS, ids=named)
def test_a_swapped_scheme_takes_the_steps_of_the_original_on_the_sets_interchanged(scheme):
    swapped, original = run(pk.Swapped(scheme), X, 5), run(scheme, X, 5, (plane, sphere))
    assert np.allclose(swapped, [original.x, original.on_b, original.on_a])
    assert pk.Swapped(pk.Swapped(scheme)) == scheme


def test_swapped_rrr_is_the_released_class():
    assert pk.Swapped(pk.RRR(0.3)) == pk.SwappedRRR(0.3)
    assert pk.Swapped(pk.SwappedRRR) is pk.RRR


@pytest.mark.parametrize("second", [pk.Alternating(), pk.Scheduled(), pk.Momentum()], ids=named)
def test_stages_take_turns_and_each_begins_anew(second):
    x = X
    for scheme, steps in (pk.HIO(0.7), 3), (second, 2), (pk.HIO(0.7), 3), (second, 1):
        x = run(scheme, x, steps).x
    assert run(pk.Stages([(pk.HIO(0.7), 3), (second, 2)]), X, 9).x == pytest.approx(x)


def test_a_last_stage_may_go_on_for_ever():
    expected = run(pk.RRR(0.2), run(pk.Alternating(), X, 1).x, 30).x
    stages = pk.Stages([(pk.Alternating, 1), (pk.RRR(0.2), None)])
    assert run(stages, X, 31).x == pytest.approx(expected)


@pytest.mark.parametrize("scheme", COMBINED, ids=named)
def test_each_passes_the_test_kit(scheme):
    check_iterator(scheme)


@pytest.mark.parametrize("scheme", COMBINED, ids=named)
def test_each_is_found_by_its_name_and_survives_pickling(scheme):
    assert pk.load_plugins().iterator(scheme.name) is type(scheme)
    copy = pickle.loads(cloudpickle.dumps(scheme))
    assert (copy.name, repr(copy)) == (scheme.name, repr(scheme))


@pytest.mark.parametrize("scheme", COMBINED, ids=named)
def test_a_checkpoint_alone_says_how_to_go_on(scheme, impossible, tmp_path):
    pk.solve(impossible, scheme, max_iterations=8, checkpoint=tmp_path / "c.npz", **PLAIN)
    resumed = pk.resume(tmp_path / "c.npz", impossible, max_iterations=24)
    unbroken = pk.solve(impossible, scheme, max_iterations=resumed.iterations, **PLAIN)
    assert np.array_equal(resumed["bits"], unbroken["bits"])


def test_a_random_stage_resumes(impossible, tmp_path):
    scheme = pk.Stages([(Noisy, 3), (pk.RRR, 2)])
    pk.solve(impossible, scheme, max_iterations=8, checkpoint=tmp_path / "c.npz", **PLAIN)
    resumed = pk.resume(tmp_path / "c.npz", impossible, scheme, max_iterations=24)
    unbroken = pk.solve(impossible, scheme, max_iterations=resumed.iterations, **PLAIN)
    assert np.array_equal(resumed["bits"], unbroken["bits"])


def test_a_stage_has_settings_of_its_own(impossible):
    request = {"max_iterations": 12, **PLAIN}
    given = pk.solve(impossible, pk.Stages([(pk.HIO(0.6), 5), (pk.RRR, 2)]), **request)
    scheme = pk.Stages([(pk.HIO, 5), (pk.RRR, 2)])
    set_later = pk.solve(impossible, scheme, settings={"beta_1": 0.6}, **request)
    assert np.array_equal(given["bits"], set_later["bits"])
    with pytest.raises(pk.InputError, match="beta"):
        pk.solve(impossible, scheme, settings={"beta_1": 7}, **request)


def test_linear_stages_run_in_the_fused_loop(latin):
    assert pk.solve(latin, pk.Stages([(pk.HIO, 200), (pk.Alternating, 50)])).engine == "compiled"


@pytest.mark.slow
def test_workers_compare_combined_schemes(latin):
    request = {"trials": 2, "seed": 0, "max_iterations": 200}
    here, there = (pk.compare(latin, COMBINED, jobs=jobs, **request) for jobs in (1, 2))
    assert list(here.to_frame(trials=True).iterations) == list(
        there.to_frame(trials=True).iterations
    )


@pytest.mark.parametrize(
    ("stages", "cause"),
    [
        ([], "list of pairs"),
        ([pk.RRR], "list of pairs"),
        ([(pk.RRR, 0)], "steps of rrr"),
        ([(pk.RRR, None), (pk.HIO, 3)], "steps of rrr"),
        ([("rrr", 3)], "not an iterator"),
        ([(pk.RRR, 3), (pk.Dykstra, 3)], "many sets"),
        ([(pk.Stages([(pk.RRR, 1)]), 3)], "stages of its own"),
    ],
)
def test_wrong_stages_are_refused(stages, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.Stages(stages)


@pytest.mark.parametrize(("name", "cause"), [("hio:x+rrr", "steps of hio"), ("hio:3+rr", "'rr'")])
def test_wrong_names_are_refused(name, cause):
    with pytest.raises(pk.InputError, match=cause):
        pk.load_plugins().iterator(name)
