"""Tables of words or numbers, as cells of text."""

import re
from collections.abc import Iterator
from itertools import compress
from typing import Any, TypeAlias

import attrs

from projkit._base.errors import InputError
from projkit._io.files.reading import InputFile, opened, read_lines, remark
from projkit._io.tables import cells as syntax
from projkit._io.tables.cells import is_comment, is_unknown, number_in
from projkit._io.tables.labels import column_kind, is_word

Row: TypeAlias = tuple[int, list[str]]
"""A line's number, and its cells."""

_MOST_CATEGORIES = 20


@attrs.frozen
class Cells:
    """The contents of a table, as text.

    Attributes
    ----------
    rows
        The number of each row's line, and its cells. A cell is ``""`` if it is empty, and ``"?"``
        if it holds any word for unknown. Rows may differ in length, which is for you to judge.
    columns
        The names in the header, if there is one.
    labels
        By name, the columns that only tell the rows apart. ``rows`` and ``columns`` omit them.
    separator
        What parts the cells. It is a space if no comma, semicolon, tab or bar does.
    """

    rows: list[Row]
    columns: tuple[str, ...] | None
    labels: dict[str, list[str]]
    separator: str


def read_table(source: Any, *, numbers: bool = False, labelled: bool | None = None) -> Cells:
    """Read a table from text, ``.xlsx`` or a pandas frame, without its titles and comments.

    Parameters
    ----------
    source
        A path, an :class:`InputFile` or a frame, whose index is not data.
    numbers
        Whether the cells are numbers, and not words. Spaces may then part them, a row of empty
        cells is kept, and ``none`` is unknown, where among words it is a word like any other.
    labelled
        Whether the first column labels the rows. By default the names and contents decide.
    """
    header: list[str] | None
    if hasattr(source, "notna"):
        name, header, separator = "data frame", [*map(str, source.columns)], ","
        values = source.astype(object).where(source.notna(), "").to_numpy().tolist()
        rows = [(line, [str(cell).strip() for cell in row]) for line, row in enumerate(values, 1)]
    else:
        file = opened(source)
        name, (rows, separator) = file.name, _rows(file, numbers)
        header, rows = _head_of_numbers(name, rows) if numbers else _head_of_words(rows)
    labels = {}
    names = header or [f"x{place}" for _, cells in rows[:1] for place in range(len(cells))]
    if names and all(len(cells) == len(names) for _, cells in rows):
        columns = [[cells[place] for _, cells in rows] for place in range(len(names))]
        places = [0] if labelled else []
        if labelled is None and len(names) > 1:
            places = _label_places(name, names, columns, numbers)
        labels = {names[place]: columns[place] for place in places}
        for place in reversed(places):
            for cells in (names, *(cells for _, cells in rows)):
                del cells[place]
    unknown = {c for c in {c for _, cells in rows for c in cells} if is_unknown(c, numbers)}
    rows = [(line, ["?" if cell in unknown else cell for cell in cells]) for line, cells in rows]
    return Cells(rows, None if header is None else tuple(header), labels, separator)


def _lines(file: InputFile, numbers: bool) -> list[str]:
    if file._kind != "xlsx":
        return read_lines(file)
    from projkit._io.files.workbook import sheet_lines

    if numbers:
        return sheet_lines(file, "numbers", lambda row: any(number_in(c) is not None for c in row))
    return sheet_lines(file, "tables", lambda row: len(row) > 1)


def _label_places(
    source: str, names: list[str], columns: list[list[str]], numbers: bool
) -> list[int]:
    """Labels are all different. Their name says what they are, or they are too many for words."""
    filled = ([*filter(None, cells)] for cells in columns)  # A row of totals may have no label.
    distinct = [place for place, cells in enumerate(filled) if len(set(cells)) == len(cells) > 2]
    places = [place for place in distinct if column_kind(names[place]) == "label"]
    if not numbers and 0 in distinct and 0 not in places and len({*columns[0]}) > _MOST_CATEGORIES:
        remark(source, f"taking the column {names[0]!r} as labels, not categories")
        return [0, *places]
    return places


def _rows(file: InputFile, numbers: bool) -> tuple[list[Row], str]:
    """The rows, with any titles and header but no comments, and their separator."""
    lines = _lines(file, numbers)
    if numbers:  # A number holds no mark, so a comment, a frame or quotes are never part of one.
        bare = (syntax.uncommented(line).replace('"', "") for line in lines)
        lines = [line if is_comment(line) else syntax.unframed(line) for line in bare]
    body = [line for line in lines if not (is_comment(line) or (numbers and _is_title(line)))]
    separator = syntax.separator_of("\n".join(body or lines))
    rows, marked = [], set()
    for line, text in _joined(file.name, lines, separator):
        cells = [cell.strip() for cell in syntax.pieces(text, separator)]
        if numbers and (len(cells) == 1 or separator in "\t|") and " " in "".join(cells):
            cells = " ".join(cells).split()  # Spaces part them, and tabs or bars only group them.
        if is_comment(text):
            marked.add(line)
            is_ruler = "--" in text and not any(map(str.isalnum, text))
            if is_ruler or (numbers and not set(cells) <= {"-", "|", ""}):
                continue
        if any(cells) or (numbers and len(cells) > 1):
            rows.append((line, [cell for cell in cells if not (numbers and cell == "|")]))
    # "#B2,red" and "- - -" are rows if they are as wide as the others.
    width = _width(rows)
    return [row for row in rows if row[0] not in marked or len(row[1]) == width], separator


def _joined(name: str, lines: list[str], separator: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, and as one where a quoted cell runs over several."""
    text, pattern, place, index = "\n".join(lines), syntax.row_pattern(separator), 0, 0
    while index < len(lines):
        row = lines[index]
        if separator != " " and not is_comment(row):
            if not (whole := pattern.match(text, place)):
                raise InputError(f"{name}: line {index + 1} opens a quote that is never closed")
            row = whole[0]
        yield index + 1, row
        place, index = place + len(row) + 1, index + row.count("\n") + 1


def _width(rows: list[Row]) -> int:
    return syntax.commonest(len(cells) - 1 for _, cells in rows)[1] + 1


def _head_of_words(rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The header, and the rows under it."""
    width = _width(rows)
    while rows and _is_title_of_words(rows, width):
        del rows[0]
    if not rows:
        return None, []
    if any(len(cells) != width for _, cells in rows):
        return rows[0][1], rows[1:]
    if not all(filled := [any(cells[place] for _, cells in rows) for place in range(width)]):
        rows = [(line, [*compress(cells, filled)]) for line, cells in rows]
    header = rows[0][1]
    body = [row for row in rows[1:] if row[1] != header]
    # A first row is data if most of its words come again in their columns.
    repeats = sum(any(cells[i] == name for _, cells in body) for i, name in enumerate(header))
    return (None, rows) if 2 * repeats > len(header) else (header, body)


def _is_title_of_words(rows: list[Row], width: int) -> bool:
    """Whether the first row fills few cells, though a spreadsheet pads it to the table's width."""
    first = rows[0][1]
    filled = sum(map(bool, first))
    if len(first) == width == 2:  # With an empty cell it may be a row, or the header of pandas.
        comes_again = any(cells[0] == first[0] for _, cells in rows[1:])
        return not (first[1] or comes_again) and any(cells[-1] for _, cells in rows)
    return filled < min(2, width - 1) if len(first) == width else filled <= max(width // 2, 1)


def _head_of_numbers(name: str, rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The header, and the rows under it and any titles."""
    top, first = [], 0
    for place, (_, cells) in enumerate(rows):
        if _is_title(" ".join(cells)) or _are_names(cells[1:]):
            top, first = cells, place + 1
        elif any(cells):
            break
    rows = rows[first:]
    # pandas numbers the columns from 0, and has the index's name or nothing in the corner.
    corner, *across = rows[0][1] if rows else ["0"]
    down = [cells[0] for _, cells in rows[1:]]
    if (not corner or is_word(corner)) and (_counts(down, 0) or _counts(down, 1)):
        if _counts(across, 0) or (corner[:2].isalpha() and _counts(across, 1)):
            return ["", *across], rows[1:]
        if _counts(across, 1):
            remark(name, "taking the first row and column as cells; if they are labels, cut them")
    is_header = rows and len(top) == len(rows[0][1]) and _are_names(top[1:])
    return top if is_header else None, rows


def _is_title(text: str) -> bool:
    """A title of numbers has words, and few numbers. A row with a typo is still a row."""
    if not (word := re.compile(r"[^\W\d_xX]{3}")).search(text):
        return False
    words = re.sub(r"\w+", lambda word: "0" if is_unknown(word[0]) else word[0], text)
    return bool(word.search(words)) and len(re.findall(r"\d{1,8}|\.", words)) <= 3


def _are_names(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) > 1 and all(c[:1].isalpha() and is_word(c) for c in cells)


def _counts(cells: list[str], first: int) -> bool:
    return len(cells) > 1 and cells == [*map(str, range(first, first + len(cells)))]
