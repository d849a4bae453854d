from pathlib import Path

import pytest

pytestmark = pytest.mark.slow


def test_a_new_plugin_passes_its_own_tests(cli, spawn):
    assert cli("new-plugin my-puzzle").code == 0
    out, _ = spawn("-m", "pytest", "my-puzzle", "-o", "pythonpath=.").communicate()
    assert "3 passed" in out


def test_nothing_is_overwritten(cli):
    Path("mine").mkdir()
    run = cli("new-plugin mine")
    assert (run.code, list(Path("mine").iterdir())) == (2, [])


@pytest.mark.parametrize("name", ["../up", 'a"b', "ca", "rrr", "9lives"])
def test_an_unusable_name_is_refused(cli, name):
    assert cli("new-plugin", name).code == 2
    assert not list(Path().iterdir())


def test_plugins_lists_what_is_installed(cli):
    listed = cli("plugins --json").json
    assert {"rrr", "rrr-swapped", "dr", "raar", "difference-map", "alternating"} <= set(
        listed["iterators"]
    )
    assert {"OneHot", "LookupTable", "Gate", "OrGate"} <= set(listed["constraints"])
    assert listed["failed"] == []
