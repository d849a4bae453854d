"""How any table is written: its separators, quotes, comments, rulers and words for unknown."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

_UNKNOWN = {"?", "nan", "na", "n/a", "#n/a", "<na>", "null"}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")
# A spreadsheet's #N/A or #DIV/0! is a cell, and begins no comment.
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#{2,}[,;\t])"
_RULER = r"[-=|:+ ]{3,}|(?=.*(--|==))[-=|:+*.'\s]+|```\w*|sep=.[,;]*"
_COMMENT = re.compile(rf"{_HASH}|%|//|!|({_RULER})$")
_TRAILING_COMMENT = re.compile(rf"\s(#\s|//)|((?<=[\d.\]])\s*|(?<=[,;_])\s+){_HASH}")
_DECIMAL_COMMAS = re.compile(r"[^;\t\n]*(?:[;\t] *\d+,\d+)++[;\t ]*$", re.M)


def number_in(cell: str) -> float | None:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_unknown(cell: str, among_numbers: bool = True) -> bool:
    """Whether a cell says that its value is unknown. Among words, ``none`` is a value."""
    return cell.lower() in _UNKNOWN or (among_numbers and cell.lower() == "none")


def is_comment(text: str) -> bool:
    """Whether a line is a comment or a ruler. A reader may still find that it is a row."""
    return bool(_COMMENT.match(text.strip()))


def uncommented(text: str) -> str:
    """A line of numbers without the comment that follows them."""
    comment = ("#" in text or "//" in text) and _TRAILING_COMMENT.search(text)
    return text[: comment.start()] if comment else text


def unframed(text: str) -> str:
    """A line of numbers without the brackets of a list, or the borders of a drawn table."""
    body = text.replace("\xa0", " ").rstrip(" ")
    if body.lstrip().startswith("["):
        body = body.lstrip().lstrip("[")
    if (bare := body.strip().removesuffix(",")).endswith("]"):
        return bare.rstrip("]") if bare.count("]") > bare.count("[") else body
    return bare[1:-1] if bare.startswith("|") and bare.endswith("|") else body


def separator_of(text: str) -> str:
    """The mark that gives one or more lines the most even rows, or a space if they have none."""
    unquoted = re.sub(r'"[^"]*"', "x", text) if '"' in text else text
    inner = unquoted.strip()
    marks = [mark for mark in "\t;|," if mark in inner]
    if len(marks) > 1:
        if marks[0] != "|" and _DECIMAL_COMMAS.match(inner):
            marks = [mark for mark in marks if mark in "\t;"]
        lines = unquoted.split("\n")
        return max(marks, key=lambda mark: commonest(line.count(mark) for line in lines))
    return marks[0] if marks else " "


def commonest(counts: Iterable[int]) -> tuple[int, int]:
    """How often the commonest count above 0 comes, and that count."""
    return max(((n, count) for count, n in Counter(counts).items() if count), default=(0, 0))


def pieces(text: str, separator: str) -> list[str]:
    """A row's cells, with the white space around them. Quotes are as in CSV."""
    if '"' not in text:
        return text.split(separator.strip(" ") or None)
    if separator == " ":
        return [piece.strip('"') for piece in re.findall(r'"[^"]*"|\S+', text)]
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # The quote will show as a typo.
        return text.split(separator)


def row_pattern(separator: str) -> re.Pattern[str]:
    """Matches a row, whose quoted cells may run over several lines, unless a quote is left open."""
    rest, quoted = rf"[^{separator}\n]*+", r'"(?:[^"]|"")*+"'
    cell = rf' *+(?:{quoted} *(?=[{separator}]|$)|(?:"[^"\n]*"|(?!")){rest})'
    return re.compile(rf'[^"\n]*+$|(?:{cell}[{separator}])*+{cell}$', re.M)
