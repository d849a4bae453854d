"""Writing files so that nothing is lost."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from projkit._base.errors import InputError
from projkit._base.types import PathLike
from projkit._io.files.in_use import check_unused

_PIECE = 2**20
_RETRY_SECONDS = 0.01, 0.03, 0.1, 0.3, 0.6


def csv_text(text: str) -> str:
    """Return a CSV cell, with an apostrophe before anything that a spreadsheet would execute."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def check_writable(
    path: PathLike, *, option: str | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Raise :class:`InputError` now if writing ``path`` would fail later, or replace an input.

    The inputs are the files that the running command reads or names, and any further ``inputs``.
    Give the name of the ``option`` that asks for the file, and no other option may name it.
    """
    check_unused(path, option, inputs)
    target = Path(path).resolve()
    if target.is_dir():
        raise InputError(f"{path}: cannot be written (it is a folder)")
    if sys.platform == "win32" and _is_device(path):  # It has no permissions to ask for.
        return
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot be written (it is read-only)")
    if not _is_device(path):
        with write_errors(path):
            probe = _beside(target)
            probe.touch()
            probe.unlink()
            if sys.platform == "win32" and target.exists():
                _move(target, target)  # This changes nothing, but fails if the file is open.


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a file that takes the place of ``path`` only once it is whole and on the disk."""
    if _is_device(path):
        with write_errors(path), Path(path).open("wb") as device:
            yield device
        return
    target = Path(path).resolve()
    draft = _beside(target)
    with write_errors(path):
        try:
            with draft.open("xb") as file:
                _copy_access(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            _move(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str | bytes) -> None:
    """Write UTF-8 text or bytes atomically: a crash or a full disk leaves the old file whole.

    Within a command, to replace one of its inputs raises :class:`InputError`.
    """
    check_unused(path)
    with replacing(path) as file:
        file.writelines([text] if isinstance(text, bytes) else (p.encode() for p in pieces(text)))


def pieces(text: str) -> Iterator[str]:
    """Yield a text in parts, so that a large one is never copied whole."""
    return (text[first : first + _PIECE] for first in range(0, len(text), _PIECE))


@contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Turn the operating system's complaints into one plain message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written (no such folder)") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _move(source: Path, target: Path) -> None:
    """Windows replaces no file that is open, and a virus scanner opens each new one for a while."""
    if sys.platform != "win32":
        source.replace(target)
        return
    for seconds in *_RETRY_SECONDS, 0:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    raise PermissionError(0, "it is open in another program, or is protected")


def _copy_access(old: Path, new: Path) -> None:
    """Give a file that is still empty the owner and the permissions of the one it will replace."""
    with suppress(OSError):  # There may be no old file, or no permissions on its file system.
        status = old.stat()
        for owner in (status.st_uid, -1) if hasattr(os, "chown") else ():
            with suppress(OSError):  # Only root can give a file away, but its group may be ours.
                os.chown(new, owner, status.st_gid)
        shutil.copymode(old, new)


def _is_device(path: PathLike) -> bool:
    return Path(path).exists() and not Path(path).is_file()


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
