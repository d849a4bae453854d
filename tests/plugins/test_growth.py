"""A name that a later release adds yields to a plugin that has it already."""

import sys

import pytest

import projkit as pk

EARLIER = """
import attrs, click, projkit as pk
from projkit_ca import CA

@attrs.frozen
class Momentum(pk.RRR):
    name = "momentum"

@attrs.frozen
class Cnf(CA):
    name = "cnf"
    start: int = pk.option(0, help="The plugin's own.")

    def report(self, data, answer):
        return {"start": self.start}

@pk.constraint
def Modulus(x):
    return x

@pk.constraint
def Orthogonal(x):
    return x

@pk.hookimpl
def projkit_constraints():
    return [Modulus, Orthogonal]

@pk.hookimpl
def projkit_iterators():
    return [Momentum]

@pk.hookimpl
def projkit_problems():
    return [Cnf]

@pk.hookimpl
def projkit_commands():
    return [click.Command("suite", callback=lambda: print("the plugin's suite"))]
"""


@pytest.fixture
def earlier_plugin(install):
    install("earlier", EARLIER)


def test_the_plugin_keeps_its_names(earlier_plugin, cli):
    plugins = pk.load_plugins()
    assert not plugins.failed
    assert plugins.iterator("momentum") is sys.modules["earlier"].Momentum
    assert plugins.providers["problems", "cnf"] == "earlier"
    for name in "Modulus", "Orthogonal":
        assert plugins.providers["constraints", name] == "earlier"
    run = cli("solve cnf @rule30.txt --steps 3 --seed 0 --iterator momentum --start 7 --json")
    assert run.json["solution"] == {"start": 7}
    assert all(line.startswith("Compiling") for line in run.err.splitlines())
    assert cli("suite").out == "the plugin's suite\n"


def test_other_problems_keep_the_later_option(earlier_plugin, cli):
    assert cli("solve ca @rule30.txt --steps 3 --seed 0 --start guess").err.count("no such file")


def test_without_the_plugin_the_later_names_hold(cli):
    plugins = pk.load_plugins()
    assert plugins.iterator("momentum") is pk.Momentum
    assert plugins.problem("cnf").__name__ == "CNF"
    assert cli("new-plugin cnf").code == 0
