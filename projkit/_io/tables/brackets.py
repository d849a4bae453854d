"""Nested lists, as Python, NumPy, JSON and Mathematica print them, laid out as a row a line."""

import re
from collections.abc import Iterator

from projkit._base.errors import InputError

_START = re.compile(
    r"""^[ \t]*(?:[\w\[\]]+[ ]*=[ ]*)?(?:(?:\w+\.)?(?:array|tensor))?
        ([\[{(])[\s\[{(]*["']?(?:[01?]|true|false|n/?a|none|null)""",
    re.I | re.M | re.X,
)
_INNERMOST = re.compile(r"[\[{(]([^\[\]{}()]*+)[\]})]")
_COMMENT = re.compile(r"[ \t]#[ ].*|^[ \t]*#.*|\(\*.*?\*\)", re.M)
_PUNCTUATION = re.compile(r"(?:[\s,;\[\]{}()]|(?:\w+\.)?array(?=\()|dtype=[\w.']+)*+")
_STRINGS = re.compile(r"""(\s*["'][^"',\s]{2,}["']\s*,?)++\s*""")


def numbered_lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    """A text's lines with their numbers. Each innermost list is a line, wherever it was wrapped."""
    start = _START.search(text) if any(bracket in text for bracket in "[{(") else None
    if start is None:
        yield from _plain(text, 1)
        return
    above, rest = text[: start.start()], _COMMENT.sub("", text[start.start(1) :])
    end = max(map(rest.rfind, "]})")) + 1
    lists, below = rest[:end], rest[end:].lstrip(";, ")
    if not _PUNCTUATION.fullmatch(_INNERMOST.sub("", lists)) or _is_matrix(lists):
        yield from _plain(text, 1)  # There are captions between, or the lines are the rows.
        return
    if sum(map(rest.count, "[{(")) != sum(map(rest.count, "]})")):
        raise InputError(f"{name}: its brackets do not match, so it may have been cut short")
    first = above.count("\n") + 1
    yield from _plain(above, 1)
    yield from _rows(lists, first)
    yield from _plain(below, first + lists.count("\n"))


def _plain(text: str, first: int) -> Iterator[tuple[int, str]]:
    """Lines one at a time, so that a file can be refused before they all exist."""
    return enumerate((line[0] for line in re.finditer(r"^.*", text, re.M)), first)


def _is_matrix(lists: str) -> bool:
    """Whether one pair of brackets surrounds lines that no comma continues, as in MATLAB."""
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
