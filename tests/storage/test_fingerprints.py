"""A stored file is never taken for another problem's, and always for its own."""

import sys
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import projkit as pk
from projkit import sets
from projkit.sets._continuous import transforms as _transforms


def problem(make, known=None, **options):
    variables = pk.Variables()
    return pk.Problem(variables, [make(variables.add("v", (2, 9), known=known))], **options)


def at_most(limit):
    return pk.constraint(lambda x: np.minimum(x, limit))


def shrinks_to(radius):
    return pk.TwoSets(lambda x: x.clip(-radius, radius), np.abs, lambda r: r.random(3), bool)


TWINS = {
    "disks": [problem(lambda v, d=d: sets.MinDistance(v[0], v[1], d)) for d in (0.4, 0.9)],
    "counts": [problem(lambda v, k=k: sets.AtMost(v, k)) for k in (7, 8)],
    "far bounds": [problem(lambda v, b=b: sets.Box(v, -b, b)) for b in (1e5, 1e6)],
    "union": [problem(lambda v, b=b: sets.Union(sets.Box(v, -b, b))) for b in (1e5, 1e6)],
    "small clues": [problem(sets.Box, known) for known in (1e-8, 2e-8)],
    "closures": [problem(at_most(limit)) for limit in (2, 3)],
    "two sets": [shrinks_to(radius) for radius in (2, 3)],
}
OTHER_CODE = {
    "verifiers": [problem(sets.Box, verify=f) for f in (lambda a: True, lambda a: False)],
    "far closures": [problem(at_most(limit)) for limit in (1e5, 1e6)],
    "tolerances": [problem(sets.Box, tolerance=t) for t in (0.1, 1e-9)],
}


@pytest.mark.parametrize("name", TWINS)
def test_a_checkpoint_is_refused_for_a_twin(name, tmp_path):
    own, twin = TWINS[name]
    pk.solve(own, seed=0, max_iterations=1, checkpoint=tmp_path / "run.npz")
    with pytest.raises(pk.InputError, match="another problem"):
        pk.resume(tmp_path / "run.npz", twin)
    assert pk.resume(tmp_path / "run.npz", own, max_iterations=2).iterations == 2


@pytest.mark.parametrize("name", TWINS | OTHER_CODE)
def test_trials_are_refused_for_a_twin(name, tmp_path):
    own, twin = (TWINS | OTHER_CODE)[name]
    request = {"trials": 1, "seed": 0, "max_iterations": 8, "checkpoint": tmp_path / "trials"}
    first = pk.compare(own, **request)
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(twin, **request)
    assert pk.compare(own, **request).rows == first.rows


def test_a_verifier_that_counts_its_calls_is_still_the_same_one(tmp_path):
    calls, log = 0, []

    def verify(answer):
        nonlocal calls
        calls += 1
        log.append(calls)
        return True

    request = {"seed": 0, "max_iterations": 8, "checkpoint": tmp_path / "trials"}
    (first,) = pk.compare(problem(sets.Box, verify=verify), trials=1, **request).rows
    assert log
    (second,) = pk.compare(problem(sets.Box, verify=verify), trials=2, **request).rows
    assert second.trials[0] == first.trials[0]


def scheme(step):
    class Mine(pk.LinearIterator):
        name = "mine"

        def coefficients(self):
            return pk.Coefficients(x=1, first=-self.length(), second=self.length())

        def length(self):
            return step

    return Mine


def method(bit):
    class Mine(pk.Method):
        name = "mine"

        def advance(self, rng):
            return pk.Turn(0.001, 1, [{"v": np.full((2, 9), bit)}])

    return Mine


class AddsUpTo:
    def __init__(self, total):
        self.total = total

    def __call__(self, answer):
        return answer["v"].sum() == self.total


def exceeds(total, answer):
    return answer["v"].sum() > total


def published(source):
    """An instance of a problem type whose module is named as plugins' are."""
    module = {"__name__": "projkit_mine", "pk": pk, "problem": problem}
    exec(
        f"""
class Mine(pk.ProblemType):
    name, read = "mine", None
    def build(self, data): return problem(pk.sets.Box, verify=verify)
    def report(self, data, answer): return {{}}
def verify(answer): return {source}
""",
        module,
    )
    return pk.Instance(module["Mine"](), {})


EDITS = {
    "iterator": lambda k: {"problem": problem(sets.Box), "iterators": scheme(0.5 / k)},
    "method": lambda k: {"problem": problem(sets.Box), "method": method(k)},
    "callable object": lambda k: {"problem": problem(sets.Box, verify=AddsUpTo(k))},
    "partial": lambda k: {"problem": problem(sets.Box, verify=partial(exceeds, k))},
    "bound method": lambda k: {"problem": problem(sets.Box, verify=AddsUpTo(k).__call__)},
    "settings": lambda k: {"problem": problem(sets.Box, settings={"beta": 0.5 / k})},
    "plugin": lambda k: {"problem": published(f"answer['v'].sum() > {k}")},
}


@pytest.mark.parametrize("name", EDITS)
def test_trials_are_refused_after_an_edit(name, tmp_path):
    request = {"trials": 1, "seed": 0, "max_iterations": 8, "checkpoint": tmp_path / "trials"}
    first = pk.compare(**EDITS[name](1), **request)
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(**EDITS[name](2), **request)
    assert pk.compare(**EDITS[name](1), **request).rows == first.rows


def counting(verify, top=1):
    variables = pk.Variables()
    x = variables.add("x", 8, between=(0, top))
    score = pk.KeyScore(lambda keys: np.zeros(len(keys)))
    return pk.Problem(variables, sets.Box(x, 0, 9), verify=verify, key=[x], key_score=score)


@pytest.mark.parametrize("budget", [40, 1000])
def test_no_proof_survives_a_mended_verifier(budget, tmp_path):
    path, mended = tmp_path / "run.npz", counting(lambda a: a["x"].tolist() == [1, 1] + [0] * 6)
    pk.solve(counting(lambda a: False), method="exhaust", max_iterations=budget, checkpoint=path)
    pk.resume(path, mended, max_iterations=1)  # Saving it again must not make it trusted.
    assert pk.resume(path, mended, max_iterations=5000).solved


def test_a_proof_stands_for_the_same_code_and_not_for_a_wider_range(tmp_path):
    def verify(answer):
        return answer["x"][0] == 2

    first = pk.solve(counting(verify), method="exhaust", checkpoint=tmp_path / "run.npz")
    again = pk.resume(tmp_path / "run.npz", counting(verify))
    assert (again.status, again.evaluations) == ("infeasible", first.evaluations)
    assert pk.resume(tmp_path / "run.npz", counting(verify, top=2)).solved


def test_a_remark_in_an_instances_data_does_not_make_it_another(rule30, tmp_path):
    request = {"trials": 1, "seed": 0, "max_iterations": 8, "checkpoint": tmp_path / "trials"}
    first = pk.compare(rule30, **request)
    remarked = pk.Instance(rule30.kind, {**rule30.data, "#source": np.array("a header")})
    assert pk.compare(remarked, **request).rows == first.rows
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(pk.Instance(rule30.kind, {**rule30.data, "source": np.array(1)}), **request)


def pattern(magnitudes):
    variables = pk.Variables()
    x = variables.add("x", magnitudes.shape)
    return pk.Problem(variables, sets.FourierMagnitude(x, magnitudes))


def ceiling(limits):
    return pk.TwoSets(
        lambda x: np.minimum(x, limits), np.abs, lambda r: limits * r.random(limits.shape), np.any
    )


def with_data(values):
    return pk.Instance(published("True").kind, {"values": values})


def stored(first, then, folder):
    """Whether a checkpoint, and then a file of trials, of one problem goes on with another."""
    search = {"seed": 0, "max_iterations": 1, "backend": "numpy"}
    pk.solve(first, checkpoint=folder / "run.npz", **search)
    rows = pk.compare(first, trials=1, checkpoint=folder / "trials", **search).rows
    resumes = continues = False
    with suppress(pk.InputError):
        resumes = pk.resume(folder / "run.npz", then, max_iterations=2).seed == 0
    with suppress(pk.InputError):
        continues = pk.compare(then, trials=1, checkpoint=folder / "trials", **search).rows == rows
    return resumes, continues


def magnitudes(scale):
    return np.abs(np.fft.fftn(scale * np.random.default_rng(0).random((100, 100))))


at_each_scale = pytest.mark.parametrize("scale", [1e-12, 1, 65535, 1e12])
for_each_holder = pytest.mark.parametrize("make", [pattern, ceiling, with_data])


@at_each_scale
@for_each_holder
def test_last_bits_do_not_make_another_problem(make, scale, tmp_path):
    values = magnitudes(scale)
    assert stored(make(values), make(np.nextafter(values, np.inf)), tmp_path) == (True, True)


@at_each_scale
@for_each_holder
def test_an_edit_of_one_number_is_noticed_at_any_scale(make, scale, tmp_path):
    values = magnitudes(scale)
    edited = values.copy()
    edited[50, 50] *= 1.01
    assert stored(make(values), make(edited), tmp_path) == (False, False)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ([2**53, 1], [2**53 + 1, 1]),
        ([1e12] * 100, [1e12 + 1] + [1e12] * 99),
        ([1e-12, 1e12], [2e-12, 1e12]),
        ([0.25, 0.5], [0.5, 0.25]),
        ([0.25, 0.5], [-0.25, 0.5]),
        ([0.0, 1.5], [1e-300, 1.5]),
        ([np.nan, 1.5], [np.inf, 1.5]),
        ([1j, 1.5], [-1j, 1.5]),
    ],
)
def test_small_differences_of_data_are_noticed(one, other, tmp_path):
    assert stored(with_data(np.array(one)), with_data(np.array(other)), tmp_path) == (False, False)


def test_a_tiny_edit_inside_a_projection_is_noticed(tmp_path):
    assert stored(problem(at_most(1e-12)), problem(at_most(2e-12)), tmp_path) == (False, False)


@pytest.fixture
def use_ducc0(monkeypatch):
    pytest.importorskip("ducc0")
    module = sys.modules["ducc0"]

    def use(is_installed):
        monkeypatch.setitem(sys.modules, "ducc0", module if is_installed else None)
        for function in vars(_transforms).values():
            getattr(function, "cache_clear", list)()

    yield use
    use(True)


@pytest.mark.parametrize("at_first", [False, True])
def test_the_fft_extra_may_come_and_go(use_ducc0, at_first, tmp_path):
    own = pattern(magnitudes(65535))
    search = {"seed": 0, "max_iterations": 1, "backend": "numpy"}
    use_ducc0(at_first)
    pk.solve(own, checkpoint=tmp_path / "run.npz", **search)
    first = pk.compare(own, trials=1, checkpoint=tmp_path / "trials", **search)
    use_ducc0(not at_first)
    assert pk.resume(tmp_path / "run.npz", own, max_iterations=2).seed == 0
    assert pk.compare(own, trials=1, checkpoint=tmp_path / "trials", **search).rows == first.rows


def test_the_fft_extra_does_not_disown_an_old_checkpoint(use_ducc0):
    from projkit._storage.old_hashes import fingerprint, parameters_hash, spelling_of

    own = pattern(magnitudes(1e9))
    use_ducc0(False)
    hashes = fingerprint(own), parameters_hash(own)
    use_ducc0(True)
    assert spelling_of({None: own}, *hashes)
    assert spelling_of({None: pattern(magnitudes(2e9))}, *hashes) is None


ANNOTATED = """
import dataclasses

@dataclasses.dataclass
class Above:
    least: float

    def __call__(self, answer):
        class Inner:
            margin: float = {margin}

        return answer["v"].sum() > self.least + Inner.margin
"""


def test_a_comment_is_no_edit(tmp_path):
    """From Python 3.13, classes hold the numbers of their lines."""

    def compare(source):
        exec(source, module := {"__name__": __name__})
        own = problem(sets.Box, verify=module["Above"](1.0))
        return pk.compare(own, trials=1, seed=0, max_iterations=8, checkpoint=tmp_path / "trials")

    first = compare(ANNOTATED.format(margin=1))
    assert compare("# A note.\n" + ANNOTATED.format(margin=1)).rows == first.rows
    with pytest.raises(pk.InputError, match="version of your code"):
        compare(ANNOTATED.format(margin=2))


def test_tiny_answers_of_trials_are_told_apart():
    def distinct(scale):
        own = pk.TwoSets(np.abs, np.abs, lambda r: scale * r.random(3), lambda answer: True)
        (row,) = pk.compare(own, trials=4, seed=0, max_iterations=8).rows
        return len({trial.answer for trial in row.trials})

    assert (distinct(1), distinct(1e-12)) == (4, 4)
