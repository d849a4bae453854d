"""Run the code in the manual and the README, page by page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import projkit as pk
from projkit import lanes

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.stem
)
def test_the_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(code, namespace)
        else:
            run = subprocess.run(["bash", "-e", "-c", code], capture_output=True, text=True)
            assert run.returncode == 0, run.stderr


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in pk.__all__ if not re.search(rf"[.`]{name}\b", reference)] == []
    assert [name for name in lanes.__all__ if not re.search(rf"(:: |`){name}\b", reference)] == []
