"""Tell the rows of bits in a text from its titles, header, captions and comments."""

import re
from collections import Counter

import attrs

from projkit._base.errors import InputError
from projkit._io.files.reading import remark
from projkit._io.tables import labels
from projkit._io.tables.bit_lines import EMPTY, LABEL, LOOKALIKE, OTHER, Line, admit_colours, split
from projkit._io.tables.cells import number_in

_PHRASED = re.compile(r'\s*([^\W\d][^,;:"]* [^,;:"\s]+)\s*:\s*(\S.*)')


@attrs.define
class Layout:
    """What each line of a file is.

    Attributes
    ----------
    breaks
        The rows that begin a block.
    skipped
        The lines that are neither rows nor the header, each after the count of rows above it.
    """

    rows: list[Line] = attrs.Factory(list)
    header: Line | None = None
    breaks: list[int] = attrs.Factory(list)
    skipped: list[tuple[int, Line]] = attrs.Factory(list)


def lay_out(name: str, lines: list[Line]) -> Layout:
    """Sort a file's lines by comparing each with a typical row, and warn of any close call."""
    _restore_rows(name, lines)
    _label_by_phrases(lines)
    typical, layout = _typical_row(name, lines), Layout()
    for line in lines:
        if not line.is_comment and _is_row(line, typical, layout):
            layout.rows.append(line)
            continue
        if not line.is_comment:
            layout.breaks.append(len(layout.rows))
            if not layout.rows and _is_header(line, typical, layout.header):
                if layout.header:
                    layout.skipped.append((0, layout.header))
                layout.header = line
                continue
        if line.text.strip(" ") and not _repeats(line, layout.header):
            layout.skipped.append((len(layout.rows), line))
    above = [line for count, line in layout.skipped if count == 0 and line.marks]
    if not layout.header and above and above[-1].is_comment:
        layout.header = labels.header_in(above[-1], typical)
        if layout.header:
            layout.skipped.remove((0, above[-1]))
    close = [line for count, line in layout.skipped if _is_close(line, typical, count > 0)]
    if close:
        remark(name, f"leaving out {_listed(close)}, as a title or comment: {close[0].text[:40]!r}")
    return layout


def _restore_rows(name: str, lines: list[Line]) -> None:
    """Where words label the rows, ``#B2,0,1`` is a row too."""
    marked = [line for line in lines if line.is_comment and labels.is_labelled_row(line)]
    if not marked:
        return
    rows = [line for line in lines if not line.is_comment and _is_likely(line)]
    if all(labels.is_word(row.first) and "=" not in row.first for row in rows):
        model = (rows or marked)[0]
        marked = [
            line
            for line in marked
            if line.separator == model.separator and abs(len(line.marks) - len(model.marks)) <= 1
        ]
        for line in marked:
            line.is_comment = False
        if marked:
            remark(name, f"taking {marked[0].first!r} as a label, not a comment: {_listed(marked)}")


def _label_by_phrases(lines: list[Line]) -> None:
    """``step 3: 0110`` is a labelled row. Beside other rows it is a title, as is ``Rule 2: 10``."""
    rows = {}
    for place, line in enumerate(lines):
        if line.is_comment or not line.marks:
            continue
        if not (phrased := _PHRASED.fullmatch(line.text)):
            if _is_likely(line):
                return
            continue
        rest = split(line.number, phrased[2])
        if rest.colours != line.colours:
            admit_colours(rest, line.colours)
        if rest.share > 0.5 and len(rest.marks) > 3:
            text = f'"{phrased[1]}"{rest.separator or " "}{rest.text}'
            marks = (OTHER if rest.separator else LABEL) + rest.marks
            rows[place] = attrs.evolve(
                rest, text=text, marks=marks, first=phrased[1], is_bits=False
            )
    for place, row in rows.items():
        lines[place] = row


def _is_likely(line: Line) -> bool:
    return line.is_bits or (line.share > 0.5 and not labels.numbers_columns(line))


def _typical_row(name: str, lines: list[Line]) -> Line:
    filled = [line for line in lines if line.marks and not line.is_comment]
    if likely := list(filter(_is_likely, filled)):
        ((width, _),) = Counter(len(line.marks) for line in likely).most_common(1)
        return next(line for line in likely if len(line.marks) == width)
    for line in reversed(filled[-100:]):
        if any(number_in(cell) is not None for cell in line.cells()):
            check_bits(name, line, 0)
    raise InputError(f"{name}: no rows of 0s and 1s were found")


def _is_row(line: Line, typical: Line, layout: Layout) -> bool:
    marks = line.marks
    if line.is_bits or not marks:
        return line.is_bits
    if _repeats(line, layout.header) or (not layout.rows and labels.numbers_columns(line)):
        return False
    if line.share > 0.5:
        return True
    if not marks.strip("01?" + LOOKALIKE) and len(set(line.cells())) < len(marks):
        return True
    characters = re.sub(r"[\s,;|\"']", "", line.text)
    if characters.isdigit() or sum(map(characters.count, "01?")) > 0.7 * len(characters):
        return True
    if len(marks) != len(typical.marks) or bool(line.separator) != bool(typical.separator):
        return False
    # A line as wide as the rows is one of them if it comes late, or looks like them at all.
    begins_with_word = len(line.first) > 1 and line.first.isalpha()
    is_caption = line.separator == " " and begins_with_word and (len(marks) < 4 or line.share < 0.3)
    return not is_caption and (bool(layout.rows) or line.share >= 0.3)


def _is_header(line: Line, typical: Line, earlier: Line | None) -> bool:
    if not (line.marks and line.separator and typical.separator):
        return False
    if line.separator == " " != typical.separator and any(map(str.isdigit, line.cells())):
        return False  # A title, such as "Step 3".
    if earlier and len(set(line.cells())) < len(line.marks):
        return False  # Under a header, a line with repeats gives units or types.
    count, width = len(line.marks), len(typical.marks)
    if earlier and earlier.separator == typical.separator != line.separator:
        return False
    is_delimited = line.separator == typical.separator != " "
    if is_delimited and width < count <= typical.text.count(line.separator) + 1:
        return True  # The last columns are empty.
    labelled = count == width - 1 and width > 2  # R leaves the labels' column out of the header.
    remarked = count == width + 1 and len(line.text.split()) < width
    return count == width or labelled or remarked


def _repeats(line: Line, header: Line | None) -> bool:
    return header is not None and line.marks == header.marks and line.cells() == header.cells()


def _is_close(line: Line, typical: Line, is_late: bool) -> bool:
    """Whether a line that is left out could be taken for a row or a header."""
    count, width = len(line.marks.strip(EMPTY)), len(typical.marks)
    if line.is_comment:
        bits = line.text.lstrip("#%/! ")
        is_ruler = not bits.strip("-= ")
        is_packed = len(bits) == width and not bits.strip("01?")
        if is_ruler or is_packed:
            return is_packed or (is_late and count == width)
        return abs(count - width) <= 1 and line.share > 0.5
    is_alike = line.separator == typical.separator and abs(count - width) <= max(width // 4, 1)
    return is_alike and count > 2 and (is_late or line.separator not in ("", " "))


def _listed(lines: list[Line]) -> str:
    numbers = ", ".join(str(line.number) for line in lines[:5])
    more = f" and {len(lines) - 5} more" * (len(lines) > 5)
    return f"line{'s' * (len(lines) > 1)} {numbers}{more}"


def check_bits(name: str, row: Line, skip: int, advice: str = "") -> None:
    """Raise at a row's first cell that is no bit, after the first ``skip``."""
    if row.is_bits or not (rest := row.marks[skip:].lstrip("01?")):
        return
    column = len(row.marks) - len(rest)
    cell = row.cells()[column]
    allowed = ", ".join(map(str, range(row.colours)))
    cause = (
        f"holds {cell[:40]!r}, which is not {allowed} or ?"
        if cell
        else "is empty; write ? if unknown"
    )
    if cell and not column and row.separator:
        cause += "; if that column labels the rows, give --first-column labels"
    elif column == skip:
        cause += advice
    raise InputError(f"{name}: line {row.number}, column {column + 1} {cause}")
