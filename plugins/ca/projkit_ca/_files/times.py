"""The times that labels and captions give to snapshots."""

import itertools
import re
import warnings
from collections.abc import Sequence

import projkit as pk

_WORD = r"[a-z]+(?:[ _][a-z]+)?"
_NUMBER = r"[+-]?\d{1,18}(?:[.,]\d*)?(?:e[+-]?\d{1,2})?"
_LABEL = re.compile(rf"(?:({_WORD})[ _]*([=:])?\s*)?({_NUMBER}):?", re.I)
_CAPTION = re.compile(rf"[#%/!\s\"]*({_WORD})[ _]*[=:]?\s*({_NUMBER})[:,;\s\"]*", re.I)


def names_time(name: str) -> bool:
    """Return whether a column is called ``t``, ``Time (steps)`` or the like."""
    return pk.column_kind(name) == "time"


def _stated(pattern: re.Pattern[str], text: str) -> re.Match[str] | None:
    """Match a label or a caption, provided that its word names a time. ``steps=3`` does not."""
    match = pattern.fullmatch(text)
    word = match and match[1]
    return None if word and (word[-1] in "sS" or not names_time(word)) else match


def from_labels(source: str, name: str, labels: Sequence[str], forced: bool) -> list[int] | None:
    """Return the times in a column of labels, or None if they only tell the snapshots apart.

    A column called ``t``, or labels such as ``t=1``, state times. Other numbers that go up by one
    may just count the rows. Those that skip are times, unless the column's name says otherwise.
    """
    matches = [match for label in labels if (match := _stated(_LABEL, label))]
    is_stated = forced or names_time(name)
    if len(matches) < len(labels):
        odd = next(label for label in labels if not _stated(_LABEL, label))
        if forced or (
            matches and (is_stated or 2 * sum(bool(m[1]) for m in matches) > len(labels))
        ):
            raise pk.InputError(
                f"{source}: the label {odd!r} is no time; correct it, or give --times"
            )
        if is_stated or any(map(str.isdigit, odd)):
            _check_counts(source, labels)
        return None
    numbers = [float(match[3].replace(",", ".")) for match in matches]
    if not (is_stated or all(match[2] for match in matches)):
        if _counts(numbers):
            return None
        if name.lower() not in ("", "unnamed: 0", "index") and not all(m[1] for m in matches):
            _check_counts(source, labels)
            return None
    return _whole(source, numbers)


def _counts(numbers: Sequence[float]) -> bool:
    return all(b - a == 1 for a, b in itertools.pairwise(numbers))


def _check_counts(source: str, labels: Sequence[str]) -> None:
    """Warn that labels are not taken as times, unless they evidently count the snapshots."""
    ends = [re.search(r"(\d{1,18})\D*$", label[-40:]) for label in labels]
    if not (all(ends) and _counts([int(end[1]) for end in ends if end])):
        warnings.warn(
            f"{source}: the labels {shown(labels)} are not taken as times; if they are, give "
            "--times, or --first-column times",
            stacklevel=2,
        )


def from_captions(
    source: str, skipped: Sequence[tuple[int, str]], starts: Sequence[int]
) -> list[int] | None:
    """Return the times in lines such as ``t = 5``, if one stands above each row in ``starts``."""
    stated = {row: match[2] for row, text in skipped if (match := _stated(_CAPTION, text))}
    if len(stated) > 1 and list(stated) == list(starts):
        numbers = [float(text.replace(",", ".")) for text in stated.values()]
        is_explicit = all("=" in text for _, text in skipped if _stated(_CAPTION, text))
        return _whole(source, numbers) if is_explicit or not _counts(numbers) else None
    if any(stated):  # One at the very top is a title.
        warnings.warn(f"{source}: ignoring the captions' times, since some lack one", stacklevel=2)
    return None


def _whole(source: str, numbers: list[float]) -> list[int]:
    if fractions := [number for number in numbers if not number.is_integer()]:
        raise pk.InputError(
            f"{source}: the time {fractions[0]:g} is no whole number of steps; give --times"
        )
    return list(map(int, numbers))


def shown(values: Sequence[object]) -> str:
    """Return the first few values, for a message."""
    return ", ".join(map(str, values[:6])) + (", …" if len(values) > 6 else "")
