"""The files that a command uses, so that none of its outputs replaces one of the others.

A command says which files its options name, and `InputFile` adds each file that it reads.
Everything that writes for a user then asks `check_unused`.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import attrs

from projkit._base.errors import InputError
from projkit._base.types import PathLike


@attrs.frozen
class _InUse:
    inputs: list[Path] = attrs.Factory(list)
    named: dict[str, list[Path]] = attrs.Factory(dict)  # By option. Each may be read or written.


_in_use: ContextVar[_InUse | None] = ContextVar("files in use", default=None)
_allowed: ContextVar[list[Path] | None] = ContextVar("outputs allowed", default=None)


@contextmanager
def tracking_files() -> Iterator[None]:
    """Keep track of one command's files."""
    token = _in_use.set(_InUse())
    try:
        yield
    finally:
        _in_use.reset(token)


@contextmanager
def only_writing(outputs: Iterable[PathLike]) -> Iterator[None]:
    """Refuse every output but these, and their numbered files, as ``a-2.txt`` for ``a.txt``."""
    token = _allowed.set([Path(output) for output in outputs])
    try:
        yield
    finally:
        _allowed.reset(token)


def note_input(path: PathLike) -> None:
    """Protect a file that the command reads."""
    if in_use := _in_use.get():
        in_use.inputs.append(_source(path))


def note_options(values: Mapping[str, object]) -> None:
    """Record the files that some options name. Any text that names an existing file counts."""
    if in_use := _in_use.get():
        in_use.named.update({name: list(_files_in(value)) for name, value in values.items()})


def files_in_use() -> list[Path]:
    """Return every file that the command has named or read so far."""
    in_use = _in_use.get() or _InUse()
    return [*in_use.inputs, *(path for paths in in_use.named.values() for path in paths)]


def check_unused(
    path: PathLike, option: str | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Raise `InputError` if to write ``path`` would replace a file that is used for something else.

    ``option`` is the one that asks for the output. Without it, any one option may name the file.
    """
    if Path(path).is_char_device():  # A terminal may be both input and output, and loses nothing.
        return
    allowed = _allowed.get()
    if allowed is not None and not any(_is_named_by(Path(path), each) for each in allowed):
        raise InputError(f"{path} is not written, since only a checkpoint names it")
    in_use = _in_use.get() or _InUse()
    is_input = any(is_same_file(path, each) for each in (*in_use.inputs, *map(_source, inputs)))
    namers = {
        name for name, paths in in_use.named.items() if any(is_same_file(path, p) for p in paths)
    }
    if is_input or (namers - {option} if option else len(namers) > 1):
        writer = f"--{option.replace('_', '-')}" if option else "an output"
        raise InputError(f"{writer} would overwrite {path}, which this command also uses")


def is_same_file(one: PathLike, other: PathLike) -> bool:
    """Return whether two paths lead to one file, by links or by a file system that ignores case."""
    try:
        return Path(one).samefile(other)
    except OSError:  # One of them is yet to be written.
        return os.path.realpath(one) == os.path.realpath(other)


def _source(path: PathLike) -> Path:
    """The shell may have opened any file as standard input."""
    return Path("/dev/stdin" if str(path) == "-" else path)


def _files_in(value: object) -> Iterator[Path]:
    if isinstance(value, os.PathLike):
        yield _source(value)
    elif isinstance(value, str):
        if value == "-" or os.path.isfile(value):  # noqa: PTH113  Path raises for long text.
            yield _source(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files_in(item)


def _is_named_by(path: Path, output: Path) -> bool:
    is_beside = (path.parent, path.suffix) == (output.parent, output.suffix)
    return is_same_file(path, output) or (is_beside and path.stem.startswith(f"{output.stem}-"))
