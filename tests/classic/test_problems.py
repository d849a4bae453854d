import itertools
import shutil
import sys

import numpy as np
import pytest
from puzzles import minimal_puzzle

import projkit as pk
from projkit._base.arrays import digest
from projkit._storage.checkpoint import load
from projkit._storage.old_hashes import fingerprint
from projkit.sets._continuous import transforms
from projkit.testing import check_problem
from projkit_classic import CNF, Clique, Latin, Phase


@pytest.mark.parametrize(
    "kind",
    [
        CNF(variables=30),
        Clique(vertices=30, size=9),
        Latin(order=6, boxes=True),
        Phase(atoms=6, size=32),
    ],
    ids=lambda kind: kind.name,
)
@pytest.mark.slow
def test_each_passes_the_kit_and_starts_from_its_own_solution(kind, planted):
    check_problem(kind)
    instance, _ = planted(kind)
    solution = pk.solve(instance, seed=0).solution
    assert pk.solve(instance, start=kind.values_of(instance.data, solution)).method == "start"


@pytest.mark.parametrize(
    ("text", "assignment"),
    [("p cnf 3 3\n1 1 0\n2 -2 0\n-1 -3 -3 0", {1, -3}), ("p cnf 2 0", set()), ("p cnf 0 0", set())],
)
def test_a_formula_may_repeat_itself_or_leave_variables_out(cli, tmp_path, text, assignment):
    (tmp_path / "f.cnf").write_text(text)
    found = cli("solve cnf f.cnf --seed 0 --json").json["solution"]["assignment"]
    assert assignment <= set(found)
    assert list(map(abs, found)) == list(range(1, 1 + int(text.split()[2])))


def test_an_unsatisfiable_formula_gives_its_best_assignment(cli, tmp_path):
    clauses = [f"{a} {b} {c} 0" for a, b, c in itertools.product((1, -1), (2, -2), (3, -3))]
    (tmp_path / "f.cnf").write_text("\n".join(["p cnf 3 8", *clauses]))
    run = cli("solve cnf f.cnf --seed 0 --max-iterations 500 --json")
    assert (run.code, run.json["solution"], run.json["best"]["score"]) == (1, None, 1)


@pytest.mark.parametrize(("seed", "density"), [(0, 0.0), (1, 0.3), (2, 0.6), (3, 0.8), (4, 1.0)])
def test_with_no_size_the_largest_clique_is_found(planted, seed, density):
    instance, _ = planted(Clique(vertices=13, size=1, density=density), Clique(), seed)
    edges = {tuple(edge) for edge in (instance.data["edges"] + 1).tolist()}
    subsets = (c for size in range(14) for c in itertools.combinations(range(1, 14), size))
    cliques = [c for c in subsets if edges.issuperset(itertools.combinations(c, 2))]
    found = pk.solve(instance, seed=0, max_iterations=3000).solution["vertices"]
    assert tuple(found) in cliques
    assert len(found) == len(cliques[-1])


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize(("name", "size", "found"), [("sized", 19, 19), ("largest", None, 20)])
def test_a_checkpoint_from_before_the_cover_resumes(samples, tmp_path, name, size, found, is_given):
    """These were saved by version 0.4.0, which went on to these cliques."""
    path = shutil.copy(samples / "clique" / f"{name}-3.npz", tmp_path)
    saved = load(path)
    given = pk.Instance(Clique(size=size), saved.data) if is_given else None
    assert pk.resume(path, given, max_iterations=200).iterations == 200
    assert pk.resume(path, given, max_iterations=30_000).solution["size"] == found


def test_the_cover_makes_fewer_replicas_and_another_fingerprint(planted):
    covered, plain = (planted(Clique(cover=cover))[0] for cover in (True, False))
    sizes = [each.problems[0]._formulation.size for each in (covered, plain)]
    assert sizes[0] < 0.7 * sizes[1]
    assert fingerprint(covered) != fingerprint(plain)


def test_minimal_sudokus_get_their_one_solution():
    rng = np.random.default_rng(0)
    for _ in range(5):
        puzzle, solution = minimal_puzzle(rng)
        clues = np.array(list(puzzle.replace(".", "0")), int).reshape(9, 9)
        result = pk.solve(pk.Instance(Latin(boxes=True), {"clues": clues}), seed=0)
        assert "".join(map(str, np.ravel(result.solution["square"]))) == solution


@pytest.mark.parametrize("has_ducc", [True, False])
def test_a_benchmark_file_gives_an_image_with_its_intensities(data, monkeypatch, has_ducc):
    if not has_ducc:
        monkeypatch.setitem(sys.modules, "ducc0", None)
    # The choice of a library is cached, so this test makes it afresh.
    monkeypatch.setattr(transforms, "_transforms", transforms._transforms.__wrapped__)
    kind, path = Phase(atoms=100), data / "phase" / "data100E"
    result = pk.solve(pk.Instance(kind, kind.read([path])), seed=0, max_iterations=5000)
    image = np.array(result.solution["image"])
    intensities = np.abs(np.fft.rfft2(image, norm="ortho"))[:, :64] ** 2
    assert np.allclose(intensities.ravel()[1:], np.loadtxt(path).ravel()[1:], atol=0.01, rtol=1e-4)
    assert (np.sort(image, axis=None)[-800:] ** 2).sum() > 0.95 * (image**2).sum()


def test_version_1_of_the_standard_suite_never_changes():
    suite = pk.load_plugins().suites["standard"]
    cases = suite.cases()
    facts = [
        (name, fingerprint(c.problem), c.max_iterations, c.time_limit) for name, c in cases.items()
    ]
    assert len({case.problem.kind.name for case in cases.values()}) == 7
    assert (suite.version, suite.trials, digest(facts)) == (1, 5, "6a8ec81231ea2c4b")
