"""Reading a file once, within a limit, and its text as people save it."""

import codecs
import json
import re
import sys
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any, cast

from projkit._base.errors import InputError
from projkit._base.types import PathLike
from projkit._io.files.in_use import note_input
from projkit._io.files.unpacking import take, unpack

# Windows-1252 has no mark to know it by. Its letters are the bytes that are not UTF-8.
codecs.register_error("projkit.cp1252", lambda error: _in_cp1252(cast(UnicodeDecodeError, error)))
_BINARY = {
    "xlsx": "an Excel workbook",
    "npy": "a NumPy array",
    "png": "a PNG image",
    "tiff": "a TIFF image",
}
# What reading costs at its peak, in bytes: the text is copied a few times, and lines are objects.
_PER_BYTE, _PER_LINE = 8, 300


class InputFile:
    """A file that has been read, so that its format can be told before it is parsed.

    A pipe can be read only once, so look at :attr:`text`, and then give this object in place of
    the path to :func:`read_bits`, :func:`read_lines` or :func:`read_json`.

    Parameters
    ----------
    path
        ``-`` is standard input. gzip, bzip2, xz and a zip of one file are unpacked.
    memory_limit
        In bytes. A file whose parsing would need more is refused, however small it is when packed.

    Attributes
    ----------
    name
        What to call it in a message.
    text
        The contents, with ``\\n`` for each line end. It is empty for a binary format.
    """

    def __init__(self, path: PathLike, *, memory_limit: float = 4e9) -> None:
        self.name = "standard input" if str(path) == "-" else str(path)
        self._limit = memory_limit
        note_input(path)
        most = int(min(memory_limit, sys.maxsize) / _PER_BYTE)
        raw, self._kind = unpack(self._read(path, most), self.name, most)
        self._require(_PER_BYTE * len(raw))
        is_text = self._kind == "text"
        self.text, self._raw = (_decode(raw, self.name), b"") if is_text else ("", raw)
        self._require(_PER_BYTE * len(raw) + _PER_LINE * self.text.count("\n"))

    def warn(self, message: str) -> None:
        """Warn, under the file's name, of something that was left out or guessed."""
        warnings.warn(f"{self.name}: {message}", stacklevel=2)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return the error to raise for a mistake in the file, or on one ``line`` of it."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {cause}")

    def _read(self, path: PathLike, most: int) -> bytes:
        piped = str(path) == "-"
        if piped and not hasattr(sys.stdin, "buffer"):
            raise InputError(f"{self.name}: it is closed, or is not a stream of bytes")
        try:
            with nullcontext(sys.stdin.buffer) if piped else Path(path).open("rb") as stream:
                if not piped:
                    self._require(_PER_BYTE * Path(path).stat().st_size)
                raw = take(stream, most)
        except FileNotFoundError:
            raise InputError(f"{self.name}: no such file") from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read ({error.strerror})") from None
        if not raw and (piped or Path(path).is_fifo()):
            raise InputError(f"{self.name}: the input is empty; a pipe can be read only once")
        return raw

    def _require(self, memory: float) -> None:
        if memory > self._limit:
            raise InputError(
                f"{self.name}: it is too large to read within {self._limit / 1e9:.3g} GB of "
                "memory; make it smaller, or raise --memory-limit"
            )


def opened(path: PathLike | InputFile) -> InputFile:
    return path if isinstance(path, InputFile) else InputFile(path)


def remark(name: str, message: str) -> None:
    """Say what was left out of a file, or guessed about it."""
    warnings.warn(f"{name}: {message}", stacklevel=2)


def read_lines(path: PathLike | InputFile) -> list[str]:
    """The lines of a text file, whatever its compression, line ends and usual encoding.

    ``-`` is standard input. A missing, empty, binary or huge file raises :class:`InputError`.
    """
    return _text(opened(path)).split("\n")


def _text(file: InputFile) -> str:
    if not file.text:
        what = _BINARY[file._kind]
        raise InputError(f"{file.name}: this is {what}; save it as CSV or plain text")
    return file.text


def _in_cp1252(error: UnicodeDecodeError) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


def _decode(raw: bytes, name: str) -> str:
    text = raw.decode(json.detect_encoding(raw), "projkit.cp1252")
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    if any(chr(control) in text for control in range(9)):
        raise InputError(f"{name}: this is a binary file, not text")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty")
    if "\r\r\n" in text:  # Windows translated the line ends twice.
        text = re.sub(r"(?<!\r)\r+\n", "\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: PathLike | InputFile, kind: str, version: int) -> dict[str, Any]:
    """A JSON object that says it is a ``kind``, in a format no newer than ``version``."""
    file = opened(path)
    return checked_document(json_document(file), file.name, kind, version)


def json_document(path: PathLike | InputFile) -> object:
    """Whatever JSON a file holds."""
    file = opened(path)
    file._require(40 * len(file.text))  # Three characters, "[],", make an object of 64 bytes.
    try:
        return json.loads(_text(file))
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: not valid JSON ({error.msg})"
        raise InputError(f"{file.name}, {cause}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file.name}: its JSON is too deep, or a number too long") from None


def checked_document(document: object, path: PathLike, kind: str, version: int) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("kind") != kind:
        raise InputError(f"{path}: this is not a projkit {kind} file")
    if document.get("format") not in range(1, version + 1):
        raise InputError(
            f"{path}: {kind} format {document.get('format')!r} is unknown to this projkit, "
            f"which reads up to format {version}"
        )
    return document
