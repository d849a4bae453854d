"""Compiling pauses the garbage collector, and must leave it as it was."""

import gc

import numba
import pytest

from projkit._compile.caching import cache


@pytest.fixture(params=[True, False], ids=["on", "off"])
def collecting(request):
    (gc.enable if request.param else gc.disable)()
    yield request.param
    gc.enable()


def test_it_is_paused_only_while_compiling_even_if_that_fails(collecting):
    meanwhile = []

    def unknown_to_numba():
        pass

    @numba.extending.overload(unknown_to_numba)
    def decline():
        meanwhile.append(gc.isenabled())

    with pytest.raises(numba.TypingError):
        cache.cached(lambda: unknown_to_numba())()
    assert set(meanwhile) == {False}
    assert gc.isenabled() == collecting
