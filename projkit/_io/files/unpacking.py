"""Recognise a file by its first bytes, and take off its compression within a limit."""

import io
import re
from typing import IO, TYPE_CHECKING

from projkit._base.errors import InputError

if TYPE_CHECKING:
    from zipfile import ZipFile

# `filetype` and `puremagic` take a header such as "BMI,age" for an image, and know no .npy file.
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "npy": rb"\x93NUMPY",
    "png": rb"\x89PNG",
    "tiff": rb"II\*\x00|MM\x00\*",
}
_TO_TEXT, _TO_PNG, _UNPACK = "save it as CSV or plain text", "save it as PNG", "unpack it first"
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or encrypted Excel workbook; save it as .xlsx or CSV",
    rb"PK.{28}mimetypeapplication/vnd\.oasis": "an OpenDocument file; save it as .xlsx or CSV",
    rb"\xff\xd8\xff": f"a JPEG image; {_TO_PNG}",
    rb"GIF8[79]a": f"a GIF image; {_TO_PNG}",
    rb"BM.{4}\x00{4}": f"a BMP image; {_TO_PNG}",
    rb"%PDF-": f"a PDF document; {_TO_TEXT}",
    rb"\{\\rtf": f"an RTF document; {_TO_TEXT}",
    rb"PAR1[\x00-\x1f]": f"a Parquet file; {_TO_TEXT}",
    rb"ARROW1\x00": f"an Arrow or Feather file; {_TO_TEXT}",
    rb"\x89HDF": f"an HDF5 file; {_TO_TEXT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file; {_TO_TEXT}",
    rb"SQLite format 3\x00": f"an SQLite database; {_TO_TEXT}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded; {_TO_TEXT}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard; {_UNPACK}, or pipe it through zstdcat",
    rb"\x04\x22\x4d\x18": f"compressed with LZ4; {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    rb"\d+\n(c[^\n]*\n)*p (edge|col) ": (
        "a graph in the binary form of DIMACS; give its text form, with lines such as 'e 1 2'"
    ),
    rb".{257}ustar(\x00|  \x00)": f"a tar archive; {_UNPACK}",
}
# An archive can be made to hold itself.
_DEEPEST = 3


def take(stream: IO[bytes] | io.BufferedIOBase, most: int) -> bytes:
    """A stream's contents, cut off soon after ``most`` bytes."""
    taken = io.BytesIO()
    while taken.tell() <= most and (chunk := stream.read(1 << 16)):
        taken.write(chunk)
    return taken.getvalue()


def unpack(raw: bytes, name: str, most: int) -> tuple[bytes, str]:
    """The contents under any compression, and their kind: text, npy, png, tiff or xlsx.

    Contents of more than ``most`` bytes come back cut off, for the caller to refuse.
    """
    for _ in range(_DEEPEST + 1):
        if len(raw) > most:
            return raw, "text"
        for signature, what in _UNREADABLE.items():
            if re.match(signature, raw, re.S):
                raise InputError(f"{name}: this is {what}")
        kind = next((kind for kind, start in _SIGNATURES.items() if re.match(start, raw)), "text")
        if kind in ("text", "npy", "png", "tiff"):
            return raw, kind
        try:
            if (stream := _opened(raw, kind, name)) is None:
                return raw, "xlsx"
            with stream:
                raw = take(stream, most)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each decompressor has errors of its own.
            raise InputError(f"{name}: this {kind} file cannot be unpacked ({error})") from None
    raise InputError(f"{name}: it is compressed more than {_DEEPEST} times over; {_UNPACK}")


def _opened(raw: bytes, kind: str, name: str) -> IO[bytes] | io.BufferedIOBase | None:
    """A stream of what is inside, or None for a workbook."""
    import bz2
    import gzip
    import lzma
    import zipfile

    packed = io.BytesIO(raw)
    if kind == "gzip":
        return gzip.GzipFile(fileobj=packed)
    if kind == "bzip2":
        return bz2.BZ2File(packed)
    if kind == "xz":
        return lzma.LZMAFile(packed)
    return _only_member(zipfile.ZipFile(packed), name)


def _only_member(archive: "ZipFile", name: str) -> IO[bytes] | None:
    members = [each for each in archive.namelist() if not re.search(r"/$|^__MACOSX/", each)]
    if "xl/workbook.xml" in members:
        return None
    for part, what in {"xl/workbook.bin": "a binary workbook", "word/document.xml": "Word"}.items():
        if part in members:
            raise InputError(f"{name}: this is in the format of {what}; {_TO_TEXT}")
    if len(members) != 1:
        raise InputError(f"{name}: this zip archive holds {len(members)} files, not one; {_UNPACK}")
    return archive.open(members[0])
