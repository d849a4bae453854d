import itertools
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from matplotlib.figure import Figure

import projkit as pk
from projkit.testing import check_problem
from projkit_classic import Latin, Nonogram

ROWS, COLUMNS = [[2, 1], [], [4]], [[1, 1], [1, 1], [1], [1, 1]]
GRID = ["1101", "0000", "1111"]


@pytest.fixture
def puzzle(tmp_path):
    def save(rows, columns, more=""):
        text = Nonogram().write(Nonogram.instance(rows, columns).data)
        (tmp_path / "p.non").write_text(text + more)

    return save


@pytest.mark.slow
def test_it_passes_the_kit_and_starts_from_its_own_solution(planted):
    kind = Nonogram(rows=7, columns=9)
    check_problem(kind)
    instance, _ = planted(kind)
    solution = pk.solve(instance, seed=0).solution
    assert pk.solve(instance, start=kind.values_of(instance.data, solution)).method == "start"


def test_the_answer_comes_from_the_clues_and_not_from_the_goal(cli, puzzle):
    puzzle(ROWS, COLUMNS, 'goal "111100001011"\n')
    assert cli("solve nonogram p.non --seed 0 --json").json["solution"] == {"grid": GRID}
    assert cli("solve nonogram p.non --seed 0").out.startswith("####..##\n........\n########\n")


@pytest.mark.parametrize(
    ("rows", "columns", "grid"),
    [([[0]], [[]], ["0"]), ([[1]], [[1]], ["1"]), ([[1, 1]], [[1], [], [1]], ["101"])],
)
def test_a_puzzle_may_be_empty_full_or_one_line(rows, columns, grid):
    assert pk.solve(Nonogram.instance(rows, columns), seed=0).solution == {"grid": grid}


def test_every_answer_is_listed_once(cli, puzzle):
    puzzle([[1]] * 3, [[1]] * 3)
    found = cli("solve nonogram p.non --seed 0 --solutions 7 --max-iterations 20000 --json").json
    grids = sorted(tuple(each["grid"]) for each in found["solutions"])
    assert grids == sorted(itertools.permutations(["100", "010", "001"]))


def test_the_verifier_accepts_one_grid_of_all():
    (problem,) = Nonogram.instance(ROWS, COLUMNS).problems
    grids = np.array([*itertools.product([False, True], repeat=12)]).reshape(-1, 3, 4)
    accepted = [grid.ravel().tolist() for grid in grids if problem.verify({"grid": grid})]
    assert accepted == [[cell == "1" for cell in "".join(GRID)]]


def test_a_puzzle_with_no_answer_gives_the_grid_with_the_fewest_wrong_lines(cli, puzzle):
    puzzle([[2], []], [[2], []])
    run = cli("solve nonogram p.non --seed 0 --max-iterations 500 --json --plot p.png")
    assert (run.code, run.json["solution"], run.json["best"]["score"]) == (1, None, 2)


def test_a_generated_file_has_the_size_and_density_asked_for_and_no_goal(cli, tmp_path):
    cli("generate nonogram --size 10 --rows 6 --density 0.35 --seed 0 --out p.non")
    assert "goal" not in (tmp_path / "p.non").read_text()
    like = Nonogram().shaped_like(Nonogram().read([tmp_path / "p.non"]))
    assert (like.rows, like.columns, like.density) == (6, 10, 0.35)


@pytest.mark.parametrize("options", [{"size": 0}, {"rows": 0}, {"density": 35}, {"size": 10**6}])
def test_the_generator_refuses_what_it_cannot_make(options):
    with pytest.raises(pk.InputError, match=r"density from 0 to 1|memory"):
        Nonogram(**options).generate(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[2, 2], [], [3]], "row 1 need 5 cells"),
        ([[2], [], [4]], "the rows fill 6 cells and the columns 7"),
        *((rows, "lists of whole numbers") for rows in ([], [3, 4], [[1.5]], [[-1]], ["21"])),
    ],
)
def test_bad_clues_from_python_are_refused(rows, words):
    with pytest.raises(pk.InputError, match=words):
        Nonogram.instance(rows, COLUMNS)


def test_the_picture_has_the_grid_and_its_clues_if_they_can_be_read():
    instance = Nonogram.instance(ROWS, COLUMNS)
    result = pk.solve(instance, seed=0)
    large, small = Figure((4, 4)), Figure((0.4, 0.4))
    for figure in large, small:
        instance.kind.plot(figure, instance.data, result)
        assert np.array_equal(figure.axes[0].images[0].get_array(), result["grid"])
    labels = {text.get_position(): text.get_text() for text in large.axes[0].texts}
    assert (len(labels), labels[-2, 0], labels[-1, 0], labels[2, -1]) == (10, "2", "1", "1")
    assert not small.axes[0].texts


def test_the_picture_of_an_unsolved_puzzle_says_so_and_shows_the_search():
    instance, figure = Nonogram.instance([[2], []], [[2], []]), Figure()
    result = pk.solve(instance, seed=0, max_iterations=50, trace=True)
    instance.kind.plot(figure, instance.data, result)
    assert [axes.get_title() for axes in figure.axes] == ["Not solved", "Velocities"]


def test_another_plugins_nonogram_keeps_the_name():
    @attrs.frozen
    class Theirs(Latin):
        name = "nonogram"

    theirs = SimpleNamespace(projkit_problems=pk.hookimpl(lambda: [Theirs]))
    plugins = pk.load_plugins({"theirs": theirs})
    assert (plugins.problem("nonogram"), plugins.problem("latin")) == (Theirs, Latin)
    assert not plugins.failed
    assert pk.load_plugins().problem("nonogram") is Nonogram
