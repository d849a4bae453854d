"""What a notebook shows."""

import nbclient
import nbformat
import pytest

import projkit as pk

pytestmark = pytest.mark.slow
NASTY = "<script>$x$"
CELLS = [
    """
import projkit as pk
variables = pk.Variables()
bits = variables.add("bits", (4, 5))
problem = pk.Problem(variables, [pk.sets.OneHot(bits, axis=axis) for axis in range(2)])
problem
""",
    "pk.solve(problem, seed=0, time_limit=0.3, progress=True)",
    "pk.compare({'a': problem}, trials=2, max_iterations=9, progress=True).to_frame()",
]


def test_reprs_are_short_and_html_is_escaped(rule30):
    variables = pk.Variables()
    cell = variables.add(NASTY, (9, 9, 9))
    problem = pk.Problem(variables, [pk.sets.OneHot(cell, axis=a % 3) for a in range(30)])
    result = pk.solve(problem, seed=0, max_iterations=4)
    ranking = pk.compare({NASTY: problem}, trials=1, max_iterations=4)
    for thing in problem, result, ranking:
        assert "&lt;script&gt;" in thing._repr_html_()
        assert "<script" not in thing._repr_html_()
    for thing in problem, result, ranking, rule30, variables, problem.constraints[0]:
        assert len(repr(thing)) < 300


def test_frames_have_a_line_for_each_row_trial_or_sample(latin):
    outcome = pk.compare(latin, settings={"beta": [0.4, 0.8]}, trials=3, seed=0)
    rows, trials = outcome.to_frame(), outcome.to_frame(trials=True)
    assert rows["beta"].tolist() == [0.4, 0.8]
    assert trials.groupby("beta")["iterations"].sum().tolist() == rows["iterations"].tolist()
    traced = pk.solve(latin, seed=0, trace=True)
    assert traced.to_frame()["gap"].tolist() == traced.trace.gap.tolist()
    assert pk.solve(latin, seed=0).to_frame().loc[0, "status"] == "solved"


def test_a_run_that_a_callback_stopped_says_so(impossible):
    result = pk.solve(impossible, seed=0, callback=lambda _: True, every=8)
    assert result.notes == ("The callback stopped the search.",)


def test_progress_goes_to_a_log_too(impossible, capsys):
    pk.solve(impossible, seed=0, max_iterations=100, every=10, progress=True)
    assert "10 iterations, start 1" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_notebook_runs_in_a_real_kernel():
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    nbclient.NotebookClient(notebook, timeout=120).execute()
    problem, solving, frame = (cell.outputs for cell in notebook.cells)
    assert "<td" in problem[-1].data["text/html"]
    assert [output.output_type for output in solving] == ["display_data", "execute_result"]
    assert "The best candidate scores" in solving[-1].data["text/html"]
    assert "<table" in frame[-1].data["text/html"]
