import inspect
import pydoc

import pytest

import projkit as pk


@pytest.mark.parametrize(
    ("function", "positional", "own", "foreign"),
    [
        (pk.solve, ["problem", "iterator"], "jobs", "set_up"),
        (pk.race, ["problem", "iterator"], "scheduler", "count"),
        (pk.solutions, ["problem", "iterator"], "count", "checkpoint"),
        (pk.resume, ["checkpoint", "problem", "iterator"], "save_to", "seed"),
    ],
)
def test_each_function_shows_and_takes_only_its_own_parameters(function, positional, own, foreign):
    parameters = inspect.signature(function).parameters
    assert [k for k, each in parameters.items() if each.kind != each.KEYWORD_ONLY] == positional
    assert f"{own}: " in pydoc.plain(pydoc.render_doc(function))
    with pytest.raises(TypeError, match=foreign):
        function(None, **{foreign: 1})
