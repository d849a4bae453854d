"""Each sample was written by a release, and must open in every later one. Never regenerate them."""

import json
import shutil

import numpy as np
import pytest

import projkit as pk
import projkit_ca
from projkit._solve.request import Request
from projkit._storage import old_hashes
from projkit._storage.checkpoint import load
from projkit_bgn import Circuit


@pytest.fixture
def stored(samples, tmp_path):
    return lambda name: shutil.copy(samples / "formats" / name, tmp_path / name)


@pytest.mark.parametrize(
    "name", [f"checkpoint-{version}{engine}.npz" for version in (1, 2) for engine in ("", "-numpy")]
)
def test_checkpoint(stored, name):
    path = stored(name)
    assert pk.resume(path, max_iterations=40).trace.iterations.tolist() == list(range(4, 41, 4))
    result = pk.resume(path, max_iterations=1e6)
    assert (result.seed, result.solution["rule"]) == (7, "30")


def test_checkpoint_2_with_a_state_and_idle_slots(stored):
    result = pk.resume(stored("checkpoint-2-state.npz"), max_iterations=1e6)
    assert (result.iterator, result.settings["mu"], result.settings["idle"]) == (
        "momentum",
        0.2,
        0.5,
    )
    assert result.solution["rule"] == "30"


def test_checkpoint_3_with_a_guess_an_answer_and_other_methods(stored):
    path = stored("checkpoint-3.npz")
    then = pk.resume(path, max_iterations=1)
    assert (len(then.solutions), then.evaluations > 0) == (1, True)
    later = pk.resume(path, max_iterations=then.iterations + 20_000)
    assert later.solutions[0].solution == then.solution
    assert later.evaluations > then.evaluations


def test_checkpoint_4_with_an_answer_and_a_hash_of_the_code(stored):
    result = pk.resume(stored("checkpoint-4.npz"), max_iterations=1)
    assert (result.method, result.solution["rule"]) == ("anneal", "30")


@pytest.mark.slow
def test_checkpoint_4_with_a_descent_under_way_and_deferred_constraints(stored):
    result = pk.resume(stored("checkpoint-4-descend.npz"), time_limit=120)
    assert result.solution["rulestring"] == "B3/S23"


def test_checkpoint_4_with_the_polish_and_lbfgs(stored):
    path = stored("checkpoint-4-polish.npz")
    then, later = (pk.resume(path, max_iterations=count) for count in (2500, 12_000))
    assert 0 < then.evaluations < later.evaluations
    polished = [each.projections - 2 * each.iterations for each in (then, later)]
    assert 0 < polished[0] < polished[1]


def test_settings_1(stored, cli):
    settings = pk.load_settings(stored("settings-1.json"))
    run = cli("solve ca @rule30.txt --steps 3 --seed 0 --json --settings settings-1.json")
    assert set(settings) == {"beta", "eta", "zeta"}
    assert (settings | {"idle": 1}).items() <= run.json["settings"].items()


def test_circuit_1(stored):
    circuit = Circuit.load(stored("circuit-1.json"))
    assert circuit.names == ("a", "b", "c", "d")
    assert circuit.outputs().tolist() == [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]


@pytest.mark.parametrize("name", ["result-1.json", "solution-1.json"])
def test_result_1_keeps_its_keys(stored, cli, name):
    old = json.loads(stored(name).read_text())
    new = cli("solve ca @rule30.txt --steps 3 --seed 7 --json").json
    assert set(old) <= set(new)
    assert old["solution"].items() <= new["solution"].items()


def test_a_newer_format_is_refused(stored):
    path = stored("circuit-1.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(pk.InputError, match="format 99 is unknown"):
        Circuit.load(path)


def test_checkpoint_3_of_a_fit(stored):
    path = stored("checkpoint-3-fit.npz")
    then = pk.resume(path, max_iterations=1)
    later = pk.resume(path, max_iterations=then.iterations + 1000)
    assert 0 < later.solution["bit_errors"] <= then.solution["bit_errors"]
    assert later.evaluations > then.evaluations > 0


def test_checkpoint_3_on_the_plane_with_a_family_ruled_out(stored):
    result = pk.resume(stored("checkpoint-3-plane.npz"), max_iterations=1e6)
    assert (result.solution["rule"], result.solution["boundary"]) == ("2636733984", "plane")


@pytest.mark.parametrize("is_given", [False, True])
def test_checkpoint_3_from_before_gollys_other_families(stored, samples, is_given):
    """It had four families, and goes on among today's, which have one for a von Neumann rule."""
    files = sorted((samples / "inputs" / "field").glob("vonneumann-gen?.rle"))
    problem = projkit_ca.instance(*files, steps=1) if is_given else None
    result = pk.resume(stored("checkpoint-3-golly.npz"), problem=problem, max_iterations=20_000)
    assert (result.solution["rulestring"][-1], result.iterations > 300) == ("V", True)


def test_circuit_1_of_a_fit(stored):
    circuit = Circuit.load(stored("circuit-1-fit.json"))
    assert (circuit.shape, circuit.majority, circuit.names[0]) == (
        (1, 7),
        "0000001",
        "fruit=cherry",
    )


def blob(size=1000.0):
    """A problem made in Python, whose projections depend on the last bits of a transform."""
    image = size * np.cos(np.arange(64.0) ** 2).reshape(8, 8)
    variables = pk.Variables()
    x = variables.add("x", image.shape)
    parts = pk.sets.FourierMagnitude(x, np.abs(np.fft.fftn(image))), pk.sets.Box(x, -size, size)
    return pk.Problem(variables, parts)


def test_checkpoint_5(stored):
    path = stored("checkpoint-5.npz")
    with pytest.raises(pk.InputError, match="another problem"):
        pk.resume(path, blob(1000.001))
    result = pk.resume(path, blob(), max_iterations=1)
    assert (result.seed, result.iterations) == (7, 4)


def test_trials_4_of_a_problem_made_in_python_are_raised_to_5(stored, latin, impossible):
    path = stored("trials-4-python.jsonl")
    before = path.read_text().splitlines()
    with pytest.raises(pk.InputError, match="another experiment"):
        pk.compare(impossible, trials=3, max_iterations=400, checkpoint=path)
    assert path.read_text().splitlines() == before
    for trials in 3, 4:
        pk.compare(latin, trials=trials, max_iterations=400, checkpoint=path)
    header, *lines = path.read_text().splitlines()
    assert (json.loads(header)["format"], lines[:2], len(lines)) == (5, before[1:], 4)


def hadamard(order=6, known=None):
    variables = pk.Variables()
    z = variables.add("z", (order, order), dtype=complex, between=(-1, 1), known=known)
    return pk.Problem(variables, [pk.sets.Modulus(z, 1), pk.sets.Orthogonal(z, scale=order**0.5)])


@pytest.mark.filterwarnings("error")
def test_checkpoint_4_whose_hashes_depend_on_the_processor(samples, latin, tmp_path):
    path = shutil.copyfile(samples / "released/5c4fdbd/hadamard.npz", tmp_path / "run.npz")
    for other in latin, hadamard(5), hadamard(known=np.where(np.eye(6), 1, np.nan)):
        with pytest.raises(pk.InputError, match="another problem"):
            pk.resume(path, other, max_iterations=1)
    assert pk.resume(path, hadamard(), max_iterations=1).iterations == 4


def test_trials_4_of_tuning_are_not_run_again(samples, planted, tmp_path):
    folder = shutil.copytree(samples / "formats" / "trials-4-tuned", tmp_path / "stored")
    kept = {path: path.read_text().splitlines()[1:] for path in folder.iterdir()}
    cases = {"a": planted(projkit_ca.CA(rule="30", steps=3))[0]}
    pk.compare(cases, trials=2, max_iterations=400, tune=3, checkpoint=folder / "trials")
    assert {path: path.read_text().splitlines()[1:] for path in folder.iterdir()} == kept


def test_checkpoint_4_from_before_its_rule_was_folded_goes_on_with_fewer_replicas(stored):
    path, replicas = stored("checkpoint-4-lean.npz"), "alternative0/engine/u"
    before = load(path).state[replicas].size
    later = pk.resume(path, max_iterations=204)
    assert later.trace.iterations.tolist() == list(range(4, 205, 4))
    assert load(path).state[replicas].size < before


def rewritten(path, **changes):
    arrays = dict(np.load(path)) | {f"search/{k}": v for k, v in changes.items()}
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})
    return path


@pytest.mark.parametrize("flag", [None, "solved", "owes_check"])
def test_checkpoint_2_whose_flag_says_so_has_its_estimates_judged_first(stored, flag):
    saved = load(rewritten(stored("checkpoint-2.npz"), **({flag: True} if flag else {})))
    instance = saved.instance()
    search = Request(problem=instance).search(saved.plan(instance, None, None))
    saved.restore(search, instance, [])
    assert search.has_pending == (flag is not None)


def test_an_old_checkpoint_that_lacks_a_part_is_called_damaged(stored):
    with pytest.raises(pk.InputError, match="damaged"):
        pk.resume(rewritten(stored("checkpoint-2.npz"), solved=None))


def test_an_old_checkpoint_of_two_sets_with_ties_is_known_by_its_first_hash():
    def orthogonal(scale):
        def nearest(x):
            left, _, right = np.linalg.svd(x)
            return scale * left @ right

        return pk.TwoSets(nearest, np.sign, lambda rng: rng.normal(size=(6, 6)), np.any)

    first_hash = old_hashes.fingerprint(orthogonal(1))
    header = {"problem": None, "schedules": [{}], "fingerprint": first_hash}
    assert old_hashes.is_alike_despite_ties(orthogonal(1), header, {})
    assert not old_hashes.is_alike_despite_ties(orthogonal(2), header, {})
