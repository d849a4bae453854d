"""Nothing is written that the command line did not name, and no input is replaced."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import projkit as pk
import projkit_ca

# Nothing in it declares that an option names a file.
PLUGIN = """
from pathlib import Path
import attrs, click, numpy as np, projkit as pk

@attrs.frozen
class Pick(pk.ProblemType):
    name = "pick"
    weights: str | None = pk.option(None, help="Read with plain Python.")
    parts: tuple = pk.option((), help="Several.", converter=lambda v: v.split(",") if v else ())
    log: str | None = pk.option(None, help="Written.")

    def read(self, paths):
        if listed := pk.read_lines(paths[0])[1]:
            pk.read_lines(listed)
        return {"size": np.array(int(Path(self.weights).read_text()) if self.weights else 3)}

    def build(self, data):
        variables = pk.Variables()
        return pk.Problem(variables, pk.sets.OneHot(variables.add("x", int(data["size"]))))

    def report(self, data, answer):
        return {"x": answer["x"]}

    def conclude(self, data, result):
        if self.log:
            pk.write_text(self.log + ".log", "solved")
        return result

@click.group()
def tools():
    pass

@tools.command()
@click.argument("source")
@click.argument("target")
def shout(source, target):
    pk.write_text(target, Path(source).read_text().upper())

@pk.hookimpl
def projkit_problems():
    return [Pick]

@pk.hookimpl
def projkit_commands():
    return [tools]
"""


def files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def assert_refused(cli, line):
    before = files()
    run = cli(line)
    assert (run.code, "would overwrite" in run.err) == (2, True), run.err
    assert files() == before


@pytest.fixture
def outside(cli, install):
    install("projkit_pick", PLUGIN)
    Path("plain.txt").write_text("pick\n")
    Path("listing.txt").write_text("pick\nthree.txt\n")
    Path("three.txt").write_text("3")


@pytest.fixture
def rows(cli, samples):
    return shutil.copyfile(samples / "inputs" / "rule30.txt", "rows.txt")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize(
    "line",
    [
        "solve phase pattern.txt --max-iterations 8 --out",
        "solve phase pattern.txt --max-iterations 8 --plot",
        "generate phase --out",
        "compare phase pattern.txt --trials 1 --max-iterations 8 --csv",
        "tune phase pattern.txt --time-limit 1 --out",
    ],
)
def test_no_output_replaces_a_file_that_an_option_names(cli, line, link):
    np.savetxt("mask.svg", np.pad(np.tri(6), 5), "%d")
    cli("generate phase --support mask.svg --seed 1 --out pattern.txt")
    if link:
        link("mask.svg", "link.svg")
    assert_refused(cli, f"{line} {'link.svg' if link else 'mask.svg'} --support mask.svg --seed 1")


@pytest.mark.parametrize(
    "line",
    [
        "solve pick plain.txt --seed 1 --weights three.txt --out three.txt",
        "solve pick plain.txt --seed 1 --parts plain.txt,three.txt --out three.txt",
        "solve pick listing.txt --seed 1 --out three.txt",
        "export pick plain.txt --weights three.txt --out ./three.txt",
        "tools shout plain.txt plain.txt",
    ],
)
def test_an_outside_plugins_inputs_are_safe_too(cli, outside, line):
    assert_refused(cli, line)


def test_an_outside_plugin_may_write_its_own_outputs_again(cli, outside):
    for _ in range(2):
        assert cli("tools shout plain.txt loud.txt").code == 0
        assert "failed" not in cli("solve pick plain.txt --seed 1 --log moves").out
    assert (Path("loud.txt").read_text(), Path("moves.log").read_text()) == ("PICK\n", "solved")


def test_a_checkpoint_cannot_make_an_outside_plugin_write(cli, outside):
    cli("solve pick plain.txt --seed 1 --log notes --checkpoint run.npz")
    Path("notes.log").write_text("precious")
    run = cli("resume run.npz")
    assert (run.code, Path("notes.log").read_text()) == (0, "precious")
    assert "only a checkpoint names it" in run.out
    assert pk.resume("run.npz").solved
    assert Path("notes.log").read_text() == "precious"


def test_the_callback_of_a_resumed_search_may_write(cli, rows):
    cli("solve ca rows.txt --steps 3 --seed 1 --plain --max-iterations 1 --checkpoint run.npz")
    pk.resume("run.npz", max_iterations=9, every=4, callback=lambda _: pk.write_text("seen", "yes"))
    assert Path("seen").read_text() == "yes"


@pytest.fixture(params=["written now", "written by 0.5.0"])
def checkpoint(request, cli, rows, samples):
    """A search that was begun with ``--states notes.txt``."""
    if request.param == "written now":
        line = "solve ca rows.txt --steps 3 --seed 1 --method projections --max-iterations 1"
        run = cli(f"{line} --states notes.txt --checkpoint run.npz")
        assert "projkit resume run.npz --states notes.txt" in run.out
    else:
        shutil.copyfile(samples / "formats" / "checkpoint-4-states.npz", "run.npz")
    Path("notes.txt").write_text("precious")


def test_resume_takes_its_outputs_from_the_command_line_alone(cli, checkpoint):
    names = set(files())
    run = cli("resume run.npz --max-iterations 1e6 --json")
    assert (run.code, set(files()), Path("notes.txt").read_text()) == (0, names, "precious")
    assert not any("notes.txt" in note for note in run.json["notes"])
    states = cli("resume run.npz --states all.txt --json").json["solution"]["states"]
    assert Path("all.txt").read_text().split() == states
    assert_refused(cli, "resume run.npz --states run.npz")
    assert_refused(cli, "resume run.npz --checkpoint new.npz --out run.npz")


def test_resume_in_python_takes_its_outputs_from_the_call_alone(checkpoint):
    assert pk.resume("run.npz", max_iterations=1e6).solved
    asked = projkit_ca.instance("rows.txt", steps=3, states="all.txt")
    assert pk.resume("run.npz", asked).solution["states"] == Path("all.txt").read_text().split()
    assert Path("notes.txt").read_text() == "precious"


def test_resume_refuses_an_output_that_its_problem_lacks(cli, outside):
    cli("solve pick plain.txt --seed 1 --checkpoint run.npz")
    assert "writes no 'states'" in cli("resume run.npz --states all.txt").err


def test_python_calls_keep_their_files_apart(rows):
    with pytest.raises(pk.InputError, match="would overwrite"):
        projkit_ca.instance(rows, steps=3, states=rows)
    with pytest.raises(pk.InputError, match="would overwrite"):
        pk.solve(projkit_ca.instance(rows, steps=3, states="run.npy"), checkpoint="run.npy")


def test_no_output_replaces_the_trials_of_tuning(cli):
    line = "suite --tune 1 --trials 1 --max-iterations 1 --jobs 1 --checkpoint trials"
    assert_refused(cli, f"{line} --csv trials.tuning")


def test_tune_without_out_prints_options_and_writes_nothing(cli, rows):
    before = files()
    run = cli("tune ca rows.txt --steps 3 --iterator raar --time-limit 1 --seed 0 --json")
    assert files() == before
    Path("settings.json").write_text(json.dumps(run.json))
    line = "solve ca rows.txt --steps 3 --seed 0 --max-iterations 40 --json"
    printed = cli(f"{line} {run.err.partition('add: ')[2]}").json
    stored = cli(f"{line} --settings settings.json").json
    assert (printed["iterator"], printed["settings"]) == ("raar", stored["settings"])
