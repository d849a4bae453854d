import json
from pathlib import Path
from types import SimpleNamespace

import attrs
import pytest

import projkit as pk
from projkit._methods.anneal import Anneal
from projkit._plugins.hooks import Hooks
from projkit_ca import CA

ROOT = Path(__file__).parents[2]


@attrs.frozen
class Mine(pk.RRR):
    name = "mine"


def plugin(**hooks):
    return SimpleNamespace(**{k: pk.hookimpl(lambda items=v: items) for k, v in hooks.items()})


def test_the_bundled_plugins_load_through_entry_points():
    plugins = pk.load_plugins()
    assert {"ca", "life", "bgn"} <= set(plugins.problems)
    assert not plugins.failed


def test_a_plugin_adds_to_one_host_only():
    assert pk.load_plugins({"new": plugin(projkit_iterators=[Mine])}).iterator("mine") is Mine
    assert "mine" not in pk.load_plugins().iterators


@pytest.mark.parametrize(
    ("module", "cause"),
    [
        (plugin(projkit_iterator=[Mine]), "did you mean 'projkit_iterators'"),
        (plugin(projkit_iterators=[Mine()]), "not a subclass of Iterator"),
        (plugin(projkit_problems=[pk.ProblemType]), "does not define build"),
        (SimpleNamespace(projkit_iterators=list), "lacks the decorator"),
        (SimpleNamespace(), "it has none of the hooks"),
        (plugin(projkit_iterators=Mine), "must return a list"),
        (plugin(projkit_iterators=[Mine, type("Twin", (Mine,), {})]), "the name 'mine' twice"),
        (plugin(projkit_iterators=[type("Odd", (Mine,), {"name": 3})]), "needs a line such as"),
        (plugin(projkit_suites=[Mine]), "not a Suite"),
        (plugin(projkit_methods=[type("Auto", (Anneal,), {"name": "auto"})]), "cannot take"),
    ],
)
def test_an_unsound_plugin_is_left_out_whole(module, cause):
    plugins = pk.load_plugins({"bad": module})
    assert cause in plugins.failed["bad"]
    assert "mine" not in plugins.iterators
    assert plugins.iterator("rrr") is pk.RRR


OUTSIDE = """
import attrs, click, projkit as pk
from projkit_ca import CA

@attrs.frozen
class Own(pk.RRR):
    name = "rrr"

@attrs.frozen
class Life(CA):
    name = "life"
    start: int = pk.option(0, help="The plugin's own.")
    backend: str = pk.option("", help="The plugin's own.")

    def report(self, data, answer):
        return {"start": self.start, "backend": self.backend}

@pk.hookimpl
def projkit_iterators():
    return [Own]

@pk.hookimpl
def projkit_problems():
    return [Life]

@pk.hookimpl
def projkit_commands():
    return [click.Command("tune", callback=lambda: print("the plugin's tune"))]
"""


def test_an_outside_plugins_name_wins_over_a_bundled_one(install, cli):
    install("outside", OUTSIDE)
    plugins = pk.load_plugins()
    assert not plugins.failed
    assert plugins.iterator("rrr").__name__ == "Own"
    assert [plugins.providers["problems", name] for name in ("life", "ca")] == ["outside", "ca"]
    run = cli("solve life @rule30.txt --steps 3 --seed 0 --start 7 --backend theirs --json")
    assert run.json["solution"] == {"start": 7, "backend": "theirs"}
    assert cli("tune").out == "the plugin's tune\n"
    assert "no such file" in cli("solve ca @rule30.txt --steps 3 --seed 0 --start guess").err


def test_of_two_outside_plugins_with_one_name_the_later_is_left_out_whole():
    first, second = plugin(projkit_iterators=[Mine]), plugin(projkit_iterators=[pk.RRR, Mine])
    plugins = pk.load_plugins({"first": first, "second": second})
    assert "both 'first' and 'second' provide the iterator 'mine'" in plugins.failed["second"]
    assert plugins.providers["iterators", "rrr"] == "projkit"


def test_a_plugin_that_fails_on_import_leaves_the_commands_working(cli, install):
    install("aaa", "print('noise')\nimport no_such_module\n")
    assert "no_such_module" in cli("plugins --json").json["failed"][0]["error"]
    assert "no_such_module" in cli("plugins").out
    run = cli("solve ca @rule30.txt --steps 3 --seed 0 --json")
    assert (run.code, run.err.count("Warning")) == (0, 1)


def test_every_hook_is_in_the_manual():
    manual = (ROOT / "docs" / "plugins.md").read_text()
    assert [
        name for name in vars(Hooks) if name.startswith("projkit_") and name not in manual
    ] == []


def test_a_class_that_lacks_its_decorator_is_refused():
    class Bare(CA):
        name = "bare"
        loose: bool = pk.option(False, help="Would count as true.")

    assert (
        "@attrs.frozen" in pk.load_plugins({"bad": plugin(projkit_problems=[Bare])}).failed["bad"]
    )
    with pytest.raises(pk.InputError, match=r"@attrs\.frozen"):
        Bare()


def test_numpy_values_in_a_report_become_json(planted):
    class Numeric(CA):
        def report(self, data, answer):
            return {"table": answer["table"], "ones": answer["table"].sum()}

    solution = pk.solve(planted(Numeric(rule=30, steps=1))[0], seed=0).solution
    assert json.dumps(solution) == '{"table": [0, 1, 1, 1, 1, 0, 0, 0], "ones": 4}'


@pytest.mark.parametrize(
    ("method", "returned", "cause"),
    [
        ("instances_in", [{}], "must return a dict of each instance's data"),
        ("instances_in", {}, "there is no instance to read"),
        ("generate", {}, "must return (data, what was planted)"),
        ("generate", ({}, [1]), "must be a dict, not a list"),
        ("generate", ({}, {"rule": {1}}), "holds a set, which JSON cannot"),
    ],
)
def test_a_malformed_return_from_a_problem_type_is_named(cli, monkeypatch, method, returned, cause):
    monkeypatch.setattr(CA, method, lambda *_: returned)
    line = "generate ca" if method == "generate" else "solve ca @rule30.txt"
    run = cli(f"{line} --steps 3")
    assert (run.code, cause in run.err) == (2, True)


def test_a_crash_in_a_plugin_does_not_look_like_an_unsolved_search(cli, monkeypatch):
    monkeypatch.setattr(CA, "build", lambda self, data: data["missing"])
    run = cli("solve ca @rule30.txt --steps 3")
    assert (run.code, run.err.splitlines()[-1]) == (70, "KeyError: 'missing'")


FAULTY = """
import attrs, projkit as pk
from projkit_ca import CA

@attrs.frozen
class Faulty(CA):
    name = "faulty"
    {line}

@pk.hookimpl
def projkit_problems():
    return [Faulty]
"""


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("scales = ('eta',)", "must be a dict of names"),
        ("scales = {'idle': 'One.'}", "call the scale 'idle_scale'"),
        ("scales = None", "must be a dict of names"),
        ("scales = {1: 'One.'}", "must be a dict of names"),
        ("size: int = pk.option(1, help=None)", "options of 'faulty' are unusable"),
    ],
)
def test_a_faulty_declaration_spoils_only_its_own_problem(cli, install, line, cause):
    install("faulty", FAULTY.format(line=line))
    assert cli("solve ca @rule30.txt --steps 3 --seed 0").code == 0
    run = cli("solve faulty @rule30.txt --steps 3")
    assert run.code == 2
    assert cause in run.err + cli("plugins").out


def test_malformed_entry_points_spoil_nothing_else(install, spawn):
    install("unrelated", "", "[console_scripts]\nno equals sign\n")
    install("garbled", "", "[projkit]\nno equals sign\n")
    out, err = spawn("-m", "projkit", "demo").communicate()
    assert "Solved and verified" in out
    assert err.count("Warning") == err.count("'garbled' is left out") == 1
