"""What people wrote for a release runs unchanged. `.ci/run` also tries it on a built wheel."""

import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
RELEASED = Path(__file__).parents[1] / "samples" / "released"


@pytest.mark.parametrize("release", sorted(p.name for p in RELEASED.iterdir() if p.is_dir()))
def test_the_released_program_runs(release, spawn, tmp_path):
    copy = shutil.copytree(RELEASED / release, tmp_path / "release")
    process = spawn(copy / "program.py")
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert out in ("the released program runs\n", f"The files of release {release} open.\n")


def test_the_released_plugin_passes_its_own_tests(spawn, tmp_path):
    copy = shutil.copytree(RELEASED / "68f0931" / "early", tmp_path / "early")
    out, _ = spawn("-m", "pytest", copy, "-o", "pythonpath=.").communicate()
    assert "3 passed" in out
