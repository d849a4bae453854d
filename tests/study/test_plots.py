"""What the pictures of single runs show."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import projkit as pk
from projkit import sets

PAIR = [lambda x: x / np.linalg.norm(x), lambda x: np.array([x[0], 0.6])]
COMPLEX = [lambda z: z / abs(z), lambda z: z.real + 0.6j]


@pytest.fixture
def axes(monkeypatch):
    monkeypatch.setattr("projkit.plots._studies._GRID", 30)
    return Figure().subplots()


def curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def labels(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def as_problem():
    variables = pk.Variables()
    p = variables.add("p", 2)
    return pk.Problem(variables, [sets.Sphere(p), sets.Affine(p, [[0, 1]], [0.6])])


@pytest.mark.parametrize("unit", ["iterations", "projections", "seconds"])
def test_errors_are_drawn_on_a_log_axis(axes, unit):
    study = pk.convergence(PAIR, {r"$\bad$": pk.Alternating}, start=[1, 2], iterations=9)
    pk.plots.convergence(axes, study, unit)
    axes.figure.draw_without_rendering()
    ((work, errors),) = (line.T for line in curves(axes).values())
    expected = range(1, 10) if unit == "iterations" else getattr(study, unit)[r"$\bad$"]
    np.testing.assert_array_equal([work, errors], [expected, study.errors[r"$\bad$"]])
    label = unit.replace("seconds", "wall-clock seconds")
    assert (axes.get_yscale(), axes.get_xlabel(), axes.get_ylabel()) == ("log", label, "gap")


@pytest.mark.filterwarnings("error")
def test_errors_that_are_all_zero_can_be_drawn(axes):
    pk.plots.convergence(axes, pk.convergence([np.abs, np.abs], pk.RRR, start=[1.0]))
    axes.figure.draw_without_rendering()
    assert labels(axes) == ["rrr, rate 0.000"]


@pytest.mark.parametrize(("pair", "start"), [(PAIR, [0.1, -0.6]), (COMPLEX, [0.1 - 0.6j])])
def test_a_path_is_that_of_x_over_the_sets(axes, pair, start):
    pk.plots.trajectory(axes, pair, pk.DouglasRachford, start=start, iterations=3)
    steps = pk.iterate(PAIR, pk.DouglasRachford, start=[0.1, -0.6])
    np.testing.assert_allclose(curves(axes)["dr"], [[0.1, -0.6], *(next(steps).x for _ in "123")])
    circle, line = (each for each in curves(axes).values() if len(each) > 100)
    np.testing.assert_allclose(np.linalg.norm(circle, axis=1), 1)
    np.testing.assert_allclose(line[:, 1], 0.6)
    assert labels(axes) == ["set A", "set B", "dr", "start"]


@pytest.mark.parametrize("scheme", [pk.RRR, pk.CyclicDouglasRachford])
@pytest.mark.parametrize("problem", [as_problem(), [*PAIR, np.abs]])
def test_with_replicas_the_path_is_that_of_the_estimate(axes, problem, scheme):
    pk.plots.trajectory(axes, problem, scheme, start=[1, 0.2], iterations=300)
    np.testing.assert_allclose(curves(axes)[scheme.name][[0, -1]], [[1, 0.2], [0.8, 0.6]], 1e-4)


def test_an_inside_is_filled_and_single_points_are_marked(axes):
    pair = [np.rint, lambda x: x / max(1, np.linalg.norm(x))]
    pk.plots.trajectory(axes, pair, start=[0.3, 0.2], limits=(-1.2, 1.2), iterations=1)
    marked = [line.get_xydata() for line in axes.lines if line.get_markersize() == 6]
    assert sorted(marked[0].round(2).tolist()) == [[x, y] for x in (-1, 0, 1) for y in (-1, 0, 1)]
    assert len(axes.collections) == 1


@pytest.mark.parametrize(
    "problem",
    [PAIR, as_problem(), pk.TwoSets(*COMPLEX, lambda rng: np.ones(1, complex), lambda found: True)],
)
def test_each_half_of_the_plane_leads_to_its_own_solution(axes, problem):
    pk.plots.basins(axes, problem, pk.DouglasRachford, resolution=6, iterations=500)
    image = axes.images[0].get_array()
    is_blue = image[..., 2] > image[..., 0]
    assert is_blue.tolist() == [[True] * 3 + [False] * 3] * 6
    assert labels(axes) == ["set A", "set B", "(-0.8, 0.6)", "(0.8, 0.6)"]


def test_starts_that_lead_nowhere_are_grey(axes):
    pk.plots.basins(axes, [PAIR[0], lambda x: np.array([x[0], 3])], resolution=2, iterations=5)
    np.testing.assert_allclose(axes.images[0].get_array(), 0.8)
    assert labels(axes)[2:] == ["unsolved in 5 steps"]


def test_a_continuum_of_solutions_has_one_colour(axes):
    pk.plots.basins(axes, [np.abs, np.abs], pk.Alternating, limits=[(0, 1), (0, 1)], resolution=9)
    assert labels(axes)[2:] == ["solved"]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda axes: pk.plots.convergence(axes, [1, 2]), "outcome of projkit.convergence"),
        (lambda axes: pk.plots.trajectory(axes, PAIR, start=[1, 2, 3]), "has 3 real numbers"),
        (lambda axes: pk.plots.basins(axes, PAIR, limits=(2, 1)), "limits must be"),
        (lambda axes: pk.plots.basins(axes, PAIR, limits=(1, 2, 3)), "limits must be"),
        (lambda axes: pk.plots.basins(axes, PAIR, resolution=0), "resolution must be"),
    ],
)
def test_a_bad_request_is_refused(axes, draw, message):
    with pytest.raises(pk.InputError, match=message):
        draw(axes)


def test_the_manuals_program_has_under_40_lines():
    page = (Path(__file__).parents[2] / "docs" / "studying.md").read_text()
    program = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:4])
    assert all(call in program for call in ("plots.convergence", "basins", "tune=", "to_latex"))
    assert program.count("\n") < 40


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
def test_the_table_of_rates_compiles(tmp_path):
    study = pk.convergence(PAIR, {"R&D_1 {50%} β": pk.RRR}, start=[1, 2])
    text = rf"\documentclass{{article}}\begin{{document}}{study.to_latex()}\end{{document}}"
    (tmp_path / "table.tex").write_text(text, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "table.tex"], cwd=tmp_path, check=True)
    assert (tmp_path / "table.pdf").exists()


def test_underflow_and_divergence_do_not_flatten_the_other_curves(axes):
    halving = [lambda x: x / 2, lambda x: x]  # RRR multiplies x by 1 − β/2.
    schemes = {"slow": pk.RRR(0.1), "quick": pk.RRR(1.8), "wild": pk.RRR(1.9)}

    def error(step):  # That of "wild" grows tenfold, and that of "quick" falls tenfold.
        return abs(step.x[0]) if step.x[0] > 0.06**step.iteration else 10.0**step.iteration

    study = pk.convergence(halving, schemes, start=[1.0], error=error, iterations=60)
    pk.plots.convergence(axes, study)
    assert axes.get_ylim() == pytest.approx((1e-17 / 3, 3e7), rel=1e-9, abs=0)
    (triangle,) = (line for line in axes.lines if line.get_marker() == "v")
    assert (triangle.get_xdata()[0], triangle.get_color()) == (18, "C1")


def test_three_panels_in_a_row_keep_their_width(tmp_path):
    study = pk.convergence(PAIR, {"inertial alpha=0.05 relax=0.8": pk.RRR}, start=[1, 2])
    with pk.plots.saving(tmp_path / "row.png", (12, 3.5)) as figure:
        for each in figure.subplots(1, 3):
            pk.plots.convergence(each, study)
    assert min(each.get_position().width for each in figure.axes) > 0.2


def test_basins_take_a_list_of_complex_functions(axes):
    pk.plots.basins(axes, COMPLEX, pk.DouglasRachford, resolution=4, iterations=500)
    assert labels(axes) == ["set A", "set B", "(-0.8, 0.6)", "(0.8, 0.6)"]


def test_a_path_among_complex_sets_needs_a_complex_start(axes):
    with pytest.raises(pk.InputError, match="these sets are complex"):
        pk.plots.trajectory(axes, COMPLEX, start=[1, 2])


def test_legends_of_pictures_in_the_plane_are_whole_and_apart(axes, tmp_path):
    schemes = {"inertial_dr alpha=0.05 relax=0.8": pk.RRR}
    with pk.plots.saving(tmp_path / "plane.png", (10, 3.4)) as figure:
        left, right = figure.subplots(1, 2)
        pk.plots.trajectory(left, PAIR, schemes, start=[0.1, -0.6])
        pk.plots.basins(right, PAIR, resolution=2)
    edges = [0, *left.get_tightbbox().intervalx, *right.get_tightbbox().intervalx, figure.bbox.x1]
    assert edges == sorted(edges)
