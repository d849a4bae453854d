"""What Windows does differently with pipes and open files, imitated."""

import errno
import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import projkit as pk
from projkit._cli import terminal
from projkit._io.files import writing

WINDOWS = SimpleNamespace(platform="win32")


@pytest.fixture
def output(monkeypatch):
    """Makes a descriptor standard output, as Python on Windows would, and prepares it."""

    def redirect(descriptor):
        stream = io.TextIOWrapper(io.FileIO(descriptor, "w", closefd=False), "cp1252")
        system = SimpleNamespace(platform="win32", stdout=stream, __stdout__=stream, stderr=None)
        monkeypatch.setattr(terminal, "sys", system)
        terminal.prepare_streams()
        return system.stdout

    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    return redirect


@pytest.mark.parametrize(("asked", "written"), [(None, "β é".encode()), ("cp1252", b"? \xe9")])
def test_redirected_output_is_utf8_unless_the_user_chose(
    output, tmp_path, monkeypatch, asked, written
):
    if asked:
        monkeypatch.setenv("PYTHONIOENCODING", asked)
    with (tmp_path / "out").open("wb") as file, output(file.fileno()) as stream:
        stream.write("β é")
    assert (tmp_path / "out").read_bytes() == written


@pytest.mark.skipif(sys.platform != "linux", reason="it needs an eventfd")
def test_an_invalid_argument_on_output_is_a_broken_pipe(output):
    descriptor = os.eventfd(0)  # It answers a short write as a closed pipe does on Windows.
    with pytest.raises(OSError, match="Invalid argument"):
        os.write(descriptor, b"x")
    with pytest.raises(BrokenPipeError) as caught, output(descriptor) as stream:
        stream.write("x\n")
    os.close(descriptor)
    assert caught.value.errno == errno.EPIPE


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that another program has open, for so many attempts to replace it."""
    held = SimpleNamespace(path=tmp_path / "answer.txt", attempts=float("inf"))
    held.path.write_text("old")
    replace = Path.replace

    def refusing(source, target):
        if target == held.path and held.attempts:
            held.attempts -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(writing, "sys", WINDOWS, raising=False)
    monkeypatch.setattr("time.sleep", lambda _: None)
    return held


def test_an_output_that_is_open_elsewhere_is_refused_before_the_search(cli, held):
    Path("rows.txt").write_text("000100\n001110\n")
    run = cli("solve ca rows.txt --steps 1 --out answer.txt")
    assert (run.code, run.out) == (2, "")
    assert "answer.txt: cannot be written (it is open in another program" in run.err


def test_a_file_that_stays_open_is_left_whole_with_no_draft_beside_it(held):
    with pytest.raises(pk.InputError, match="open in another program"):
        pk.write_text(held.path, "new")
    assert [path.read_text() for path in held.path.parent.iterdir()] == ["old"]


def test_a_file_that_is_open_for_a_moment_is_waited_for(held):
    held.attempts = 3
    pk.check_writable(held.path)
    assert held.path.read_text() == "old"
    held.attempts = 3
    pk.write_text(held.path, "new")
    assert held.path.read_text() == "new"


def test_the_null_device_is_not_called_read_only(monkeypatch):
    monkeypatch.setattr(writing, "sys", WINDOWS, raising=False)
    monkeypatch.setattr(os, "access", lambda *_: False)
    pk.check_writable(os.devnull)
    with pytest.raises(pk.InputError, match="read-only"):
        pk.check_writable(__file__)


def test_the_default_memory_limit_is_the_machines_without_posix(monkeypatch):
    from projkit._base.memory import Limit

    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=10**8))
    monkeypatch.setitem(sys.modules, "resource", None)
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert Limit.of().size == 10**8


def test_there_are_no_more_workers_than_can_be_waited_for(monkeypatch):
    from projkit._parallel import local

    monkeypatch.setattr(local, "sys", WINDOWS, raising=False)
    assert [local.LocalPool(count).count for count in (2, 128)] == [2, 60]
