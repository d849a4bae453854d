"""Rules as Golly spells them.

``B36/S23`` lists the counts of live neighbours at which a cell is born, and survives. In Hensel's
notation, letters after a count pick out some of the ways to arrange that many neighbours, or after
a minus all the others. ``MAP`` is a whole table in base 64. A final ``V`` or ``H`` means the von
Neumann or the hexagonal neighbourhood. A Generations rule, such as ``345/2/4``, has the counts for
survival, those for birth, and the number of states.
"""

import base64
import functools
import re

import numpy as np

import projkit as pk
from projkit_ca._tables.families import (
    GENERATIONS,
    HEXAGONAL,
    MOORE,
    NEIGHBOURHOODS,
    VON_NEUMANN,
    Family,
    all_patterns,
    family_of,
    restated,
)
from projkit_ca.lattice import MOST_STATES, Offsets

_BY_SUFFIX: dict[str, Offsets] = {"": MOORE, "V": VON_NEUMANN, "H": HEXAGONAL}
# The inputs of a MAP rule, from the highest bit. Golly reads the hexagonal rows from the bottom up.
_MAP_INPUTS = _BY_SUFFIX | {"H": tuple(sorted(HEXAGONAL, key=lambda offset: -offset[0]))}
_NAMES = {"life": "B3/S23", "highlife": "B36/S23"}

# One arrangement for each of Hensel's letters, as the live neighbours by their compass points.
# With over four neighbours, the letter names the arrangement of the dead ones.
_ARRANGEMENTS = {
    1: "c:nw e:n",
    2: "a:nw,n c:nw,ne e:n,w i:w,e k:nw,e n:ne,sw",
    3: "a:nw,n,w c:nw,ne,sw e:n,w,e i:nw,n,ne j:n,ne,w k:n,e,sw n:nw,ne,w q:n,ne,sw r:nw,w,e "
    "y:nw,e,sw",
    4: "a:nw,n,ne,w c:nw,ne,sw,se e:n,w,e,s i:nw,ne,w,e j:n,w,e,sw k:nw,n,e,sw n:nw,n,ne,sw "
    "q:n,ne,e,sw r:nw,n,w,e t:nw,w,e,sw w:n,ne,w,sw y:nw,ne,e,sw z:ne,w,e,sw",
}
_COMPASS = ("nw", "n", "ne", "w", "centre", "e", "sw", "s", "se")
_TERM = re.compile(r"(\d)(-?)([a-z]*)")
_PART = r"(?:\d(?:-?[ace-gi-ru-zt]+)?)*"
_SPELLINGS = (
    rf"b(?P<born>{_PART})[/_]?s(?P<kept>{_PART})",
    rf"s(?P<kept>{_PART})[/_]?b(?P<born>{_PART})",
    rf"b(?P<born>{_PART})/?(?P<kept>)",
    rf"s?(?P<kept>{_PART})/(?P<born>{_PART})",
    rf"s(?P<kept>{_PART})(?P<born>)",
)


@functools.lru_cache(maxsize=64)
def parsed(text: str) -> tuple[Family, pk.Array]:
    """Return a rule string's family and table, or raise `InputError`. Any grid is ignored."""
    rule = re.sub("(?i)(?<=.)history$", "", text.partition(":")[0].strip())
    rule = _NAMES.get(rule.lower(), rule)
    if number := re.fullmatch(r"[Ww](\d{1,3})", rule):
        if int(number[1]) > 255:
            raise pk.InputError(f"the elementary rules go from W0 to W255, so {rule} is none")
        table = np.unpackbits(np.uint8(number[1]), bitorder="little").astype(np.int8)
        return family_of("table", ((-1,), (0,), (1,)), 2), table
    if rule.startswith("MAP"):
        return _parsed_map(rule)
    suffix = rule[-1:].upper() if rule[-1:].upper() in _BY_SUFFIX else ""
    body = rule[: len(rule) - len(suffix)].lower().replace(" ", "")
    for spelling in _SPELLINGS:
        if parts := re.fullmatch(spelling, body):
            return _parsed_counts(rule, parts["born"], parts["kept"], suffix)
    if parts := re.fullmatch(r"([bs]?\d*/[bs]?\d*)/[cg]?(\d{1,9})", body):
        return _parsed_generations(rule, parts[1] + suffix, int(parts[2]))
    raise pk.InputError(
        "a rule is a whole number, or a rule string such as B3/S23, 23/3, B3/S2-i34q, B2/S013V, "
        f"MAP…, W30 or, for Generations with no letters, 345/2/4; not {text[:100]!r}"
    )


def _parsed_generations(rule: str, life_like: str, states: int) -> tuple[Family, pk.Array]:
    family, table = parsed(life_like)
    if not 2 <= states <= MOST_STATES:
        raise pk.InputError(f"{rule}: a rule can have 2 to {MOST_STATES} states, not {states}")
    if table[0]:
        raise pk.InputError(f"{rule}: a Generations rule cannot have B0")
    return family_of(GENERATIONS, family.offsets, states) if states > 2 else family, table


def as_in_golly(text: str) -> str:
    """Return a string that `parsed` reads as Golly does, whose ``W30`` has two dimensions.

    A live cell stays alive there, and a dead one follows the three cells in the row above it.
    """
    if not re.match(r"\s*[Ww]\d", text):
        return text
    cells = all_patterns(len(MOORE))
    table = parsed(text)[1][cells[:, :3] @ [4, 2, 1]] | cells[:, 4]
    return str(spelt(table, family_of("table", MOORE, 2)))


def inverted_parities(text: str) -> tuple[int, ...]:
    """Return which of a rule's generations Golly stores inverted: 0 for the even, 1 for the odd.

    Under B0 an empty background comes alive, and Golly keeps it dead by storing the complement. If
    a cell with all its neighbours alive survives, the background stays alive; otherwise it blinks.
    """
    try:
        family, table = parsed(text)
    except pk.InputError:  # A header may name any rule.
        return ()
    if family.offsets not in NEIGHBOURHOODS or not table[0]:
        return ()
    return (0, 1) if table[-1] else (1,)


def _parsed_map(rule: str) -> tuple[Family, pk.Array]:
    digits = rule[3:].rstrip("=")
    for suffix, offsets in _BY_SUFFIX.items():
        if re.fullmatch(rf"[A-Za-z0-9+/]{{{-(-(2 ** len(offsets)) // 6)}}}", digits):
            packed = np.frombuffer(base64.b64decode(digits + "=="), np.uint8)
            gollys = family_of("table", _MAP_INPUTS[suffix], 2)
            ours = family_of("table", offsets, 2)
            table = restated(np.unpackbits(packed).astype(np.int8), gollys, ours)
            assert table is not None
            return ours, table
    raise pk.InputError(
        f"MAP needs 86, 22 or 6 digits of base 64, not the {len(digits)} of {rule:.100}"
    )


def _parsed_counts(rule: str, born: str, kept: str, suffix: str) -> tuple[Family, pk.Array]:
    offsets = _BY_SUFFIX[suffix]
    has_letters = not (born + kept + "0").isdigit()
    if has_letters and suffix:
        raise pk.InputError(f"{rule}: Hensel's letters are for the Moore neighbourhood alone")
    family = family_of("isotropic" if has_letters else "outer-totalistic", offsets, 2)
    table = np.zeros(family.size, np.int8)
    for centre, part in enumerate((born, kept)):
        for digit, minus, letters in _TERM.findall(part):
            if (count := int(digit)) >= len(offsets):
                raise pk.InputError(
                    f"{rule}: a cell has no more than {len(offsets) - 1} neighbours"
                )
            entries = _lettered(count, centre) if has_letters else {"": 2 * count + centre}
            if wrong := set(letters) - set(entries):
                raise pk.InputError(f"{rule}: no arrangement of {count} is called {min(wrong)!r}")
            chosen = set(entries) - set(letters) if minus or not letters else set(letters)
            table[[entries[letter] for letter in chosen]] = 1
    return family, table


@functools.cache
def _lettered(count: int, centre: int) -> dict[str, int]:
    """Return the isotropic entry for each letter of a count. The counts 0 and 8 have none."""
    entries = {}
    for arrangement in _ARRANGEMENTS.get(min(count, 8 - count), ":").split():
        letter, points = arrangement.split(":")
        pattern = np.isin(_COMPASS, points.split(",")) ^ (count > 4)
        pattern[_COMPASS.index("centre")] = centre
        entries[letter] = int(family_of("isotropic", MOORE, 2).entries(pattern.astype(int)))
    return entries


def spelt(table: pk.Array, family: Family) -> str | None:
    """Return the simplest rule string that agrees with a table, or None if Golly has none.

    An entry that is still free counts as 0. A ring's rule is that of one row of a grid.
    """
    if family.name == GENERATIONS:
        suffix = next(k for k, each in _BY_SUFFIX.items() if each == family.offsets)
        born, kept = _counts(table)
        return f"{kept}/{born}/{family.colours}{suffix}"
    offsets = tuple((0, *offset)[-2:] for offset in family.offsets)
    if family.colours != 2 or not set(offsets) <= set(MOORE):
        return None
    own, table = family_of("table", offsets, 2), table[family.entry_of_pattern]
    suffix = next((k for k, each in _BY_SUFFIX.items() if set(each) == set(offsets)), "")
    for letter in [suffix] if suffix else _BY_SUFFIX:
        counted = family_of("outer-totalistic", _BY_SUFFIX[letter], 2)
        if (counts := restated(table, own, counted)) is not None:
            born, kept = _counts(counts)
            return f"B{born}/S{kept}{letter}"
    classes = None if suffix else restated(table, own, family_of("isotropic", MOORE, 2))
    if classes is not None:
        born, kept = ("".join(_term(classes, count, c) for count in range(9)) for c in (0, 1))
        return f"B{born}/S{kept}"
    whole = restated(table.clip(min=0), own, family_of("table", _MAP_INPUTS[suffix], 2))
    assert whole is not None
    return "MAP" + base64.b64encode(np.packbits(whole).tobytes()).decode().rstrip("=")


def _counts(table: pk.Array) -> list[str]:
    """Return the counts of neighbours for birth and for survival, in an outer-totalistic table."""
    return ["".join(map(str, np.flatnonzero(table[centre::2] == 1))) for centre in (0, 1)]


def _term(classes: pk.Array, count: int, centre: int) -> str:
    """Return a count with its letters, or with a minus and the other letters if that is shorter."""
    entries = _lettered(count, centre)
    on = [letter for letter, entry in entries.items() if classes[entry] == 1]
    off = [letter for letter in entries if letter not in on]
    if not (on and off):
        return str(count) if on else ""
    return f"{count}{min(''.join(on), '-' + ''.join(off), key=len)}"
