"""Nested lists, as Python, NumPy, JSON and Mathematica print them, laid out as a row a line."""

import re
from collections.abc import Iterator

from projkit._io.files.reading import InputFile
from projkit._io.tables.cells import Texts

_BYTES_PER_LIST = 500
_START = re.compile(
    r"""^[ \t]*(?:[\w\[\]]+[ ]*=[ ]*)?(?:(?:\w+\.)?(?:array|tensor))?
        ([\[{(])[\s\[{(]*["']?(?:[01?]|true|false|n/?a|none|null)""",
    re.I | re.M | re.X,
)
_INNERMOST = re.compile(r"[\[{(]([^\[\]{}()]*+)[\]})]")
_COMMENT = re.compile(r"[ \t]#[ ].*|^[ \t]*#.*|\(\*.*?\*\)", re.M)
_PUNCTUATION = re.compile(r"(?:[\s,;\[\]{}()]|(?:\w+\.)?array(?=\()|dtype=[\w.']+)*+")
_STRINGS = re.compile(r"""(\s*["'][^"',\s]{2,}["']\s*,?)++\s*""")


def unnested(file: InputFile) -> Texts:
    """Return a text's lines. Each innermost list is a line, wherever it was wrapped."""
    text = file.text
    brackets = sum(map(text.count, "[{("))
    file._require(_BYTES_PER_LIST * brackets)
    if not (brackets and (start := _START.search(text))):
        return _plain(text, 1)
    above, rest = text[: start.start()], _COMMENT.sub("", text[start.start(1) :])
    end = max(map(rest.rfind, "]})")) + 1
    lists, below = rest[:end], rest[end:].lstrip(";, ")
    if not _PUNCTUATION.fullmatch(_INNERMOST.sub("", lists)) or _is_matrix(lists):
        return _plain(text, 1)  # There are captions between, or the lines are the rows.
    if sum(map(rest.count, "[{(")) != sum(map(rest.count, "]})")):
        raise file.error("its brackets do not match, so it may have been cut short")
    first = above.count("\n") + 1
    return [*_plain(above, 1), *_rows(lists, first), *_plain(below, first + lists.count("\n"))]


def _plain(text: str, first: int) -> Texts:
    return list(enumerate(text.split("\n"), first))


def _is_matrix(lists: str) -> bool:
    """Return whether one pair of brackets surrounds lines that no comma continues, as in MATLAB."""
    whole = _INNERMOST.fullmatch(lists)
    return bool(whole and re.search(r"[^,\s][ \t]*\n\s*\S", whole[1]))


def _rows(lists: str, number: int) -> Iterator[tuple[int, str]]:
    end = 0
    for row in _INNERMOST.finditer(lists):
        between, end = lists[end : row.start()], row.end()
        number += between.count("\n")
        if re.search(r"[\]})]|\n\s*\n", between):  # An outer list has ended, and a grid with it.
            yield number, ""
        if _STRINGS.fullmatch(row[1]) and re.search(r"""["'][01?]{2,}["']""", row[1]):
            yield from ((number, string) for string in re.findall(r"""[^"',\s]+""", row[1]))
            yield number, ""
        else:
            yield number, row[1].replace("\n", " ").strip()
        number += row[1].count("\n")
