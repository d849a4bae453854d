import re

import pytest


def sections(text):
    """The flags under each heading."""
    _, *parts = re.split(r"^(\w+):$", text, flags=re.MULTILINE)
    flags = (re.findall(r"^  (--[\w-]+)", part, re.MULTILINE) for part in parts[1::2])
    return dict(zip(parts[::2], flags, strict=True))


def test_help_groups_the_options_by_what_they_are_for(cli):
    text = cli("solve ca --help").out
    found = sections(text)
    assert text.count("FILES...") == 1
    assert list(found) == ["Problem", "Budget", "Search", "Output"]
    assert {"--steps", "--inputs"} <= set(found["Problem"])
    assert {"--time-limit", "--jobs", "--memory-limit"} <= set(found["Budget"])
    assert {"--method", "--beta", "--seed", "--check-unique"} <= set(found["Search"])
    assert {"--out", "--states", "--json"} <= set(found["Output"])


@pytest.mark.parametrize("command", ["compare ca", "tune ca", "suite", "reproduce", "resume"])
def test_every_command_that_searches_has_a_budget_and_an_output(cli, command):
    assert {"Budget", "Output"} <= set(sections(cli(f"{command} --help").out))
