"""What people wrote for a release runs unchanged. `.ci/run` also installs the plugin with pip."""

import shutil

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def release(samples, tmp_path):
    return shutil.copytree(samples / "released" / "68f0931", tmp_path / "release")


def test_the_released_program_runs(release, spawn):
    out, err = spawn(release / "program.py").communicate()
    assert out == "the released program runs\n", err


def test_the_released_plugin_passes_its_own_tests(release, spawn):
    out, _ = spawn("-m", "pytest", release / "early", "-o", "pythonpath=.").communicate()
    assert "3 passed" in out
