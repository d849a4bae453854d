"""A table in a report, and in words."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import projkit as pk
from projkit_ca._tables import numbering, rulestrings
from projkit_ca._tables.families import GENERATIONS, MOORE, NEIGHBOURHOODS, Family, unused_inputs
from projkit_ca.lattice import rows

MOST_SHOWN = 2**16
"""A family with more patterns is reported by its own entries alone."""

_MOST_DIGITS = 999


def described(entries: pk.Array, family: Family) -> dict[str, Any]:
    """Report a table. ``table`` has a digit for each pattern, and ``entries`` for each entry."""
    has_number = family.name != GENERATIONS
    is_listed = family.name == "table" or (has_number and family.patterns <= MOST_SHOWN)
    table = entries[family.entry_of_pattern] if is_listed else None
    numbered = entries if table is None or family.name == "totalistic" else table
    offsets = numbering.listed(family.offsets)
    has_number &= len(np.trim_zeros(numbered > 0, "b")) * math.log10(family.colours) <= _MOST_DIGITS
    rulestring = rulestrings.spelt(entries, family) if len(family.offsets[0]) == 2 else None
    return {
        "rule": numbering.number_of(numbered, family.colours) if has_number else rulestring,
        "table": None if table is None else rows(table),
        "offsets": offsets,
        "family": family.name,
        "colours": family.colours,
        "entries": rows(entries),
        "rulestring": rulestring,
        "unused": [offsets[i] for i in unused_inputs(entries.clip(min=0), family)],
    }


def short_name(description: Mapping[str, Any]) -> str:
    """Return a rule's string or number, or else its entries."""
    return str(description["rulestring"] or description["rule"] or _cut(description["entries"]))


def _cut(entries: str) -> str:
    """Cut entries that are too many to read down to their beginning and a checksum."""
    if len(entries) <= _MOST_DIGITS:
        return entries
    return f"{entries[:32]}… ({len(entries):,} entries, CRC {zlib.crc32(entries.encode()):08x})"


def plural(name: str) -> str:
    return {"table": "tables", GENERATIONS: "Generations rules"}.get(name, f"{name} rules")


def as_text(solution: Mapping[str, Any]) -> str:
    name, offsets = solution.get("family", "table"), solution["offsets"]
    entries, rule = solution.get("entries", solution["table"]), solution.get("rulestring")
    title = f"{'Code' if name == 'totalistic' and not rule else 'Rule'} {rule or solution['rule']}"
    if not (rule or solution["rule"]):
        title = "A rule whose number is too long to print; --json gives all its entries"
    lines = [title if name == "table" else f"{title} ({name})", f"offsets {_offsets_text(offsets)}"]
    if name == "table" or not solution["rulestring"]:
        lines.append(f"{'table  ' if name == 'table' else 'entries'} {_cut(entries)}")
    if "?" in entries:
        share = f"{entries.count('?')} of {len(entries)}"
        lines.append(f"Undetermined: {share} entries (?), whose patterns no cell has.")
        if not (rule and rule == solution.get("header", {}).get("rule")):
            lines[-1] += " The rule's name counts them as 0."
    if unused := solution.get("unused"):
        these = "The input at {} has" if len(unused) == 1 else "The inputs at {} have"
        lines.append(these.format(", ".join(map(str, unused))) + " no effect.")
    return "\n".join(lines)


def _offsets_text(listed: list[Any]) -> str:
    offsets = numbering.parse_offsets(listed)
    alignments = {"left": "left-aligned", "center": "centred"}
    windows = {numbering.window(len(listed), align): word for align, word in alignments.items()}
    if offsets in NEIGHBOURHOODS:
        return NEIGHBOURHOODS[offsets]
    return f"{listed} ({windows[offsets]})" if offsets in windows else str(listed)


def families_text(families: Sequence[Family]) -> str:
    """Return some families as a phrase, for a verdict."""
    windows = dict.fromkeys(family.offsets for family in families)
    apart = [f for f in families if f.name == GENERATIONS]
    apart = apart or [f for f in families if MOORE in windows and f.offsets != MOORE]
    if apart:
        rest = [family for family in families if family not in apart]
        return (f"{families_text(rest)}, and " if rest else "") + _gollys_text(apart)
    counts = sorted(set(map(len, windows)))
    *simpler, last = dict.fromkeys(plural(family.name) for family in families)
    kinds = f"{', '.join(simpler)} and {last}" if simpler else last
    inputs = f"{' or '.join(map(str, counts))} input{'s' if counts[-1] > 1 else ''}"
    colours = f" and {families[0].colours} colours" if families[0].colours > 2 else ""
    places = " or ".join(str(numbering.listed(offsets)) for offsets in windows)
    once = " (a rule that both can express counts once)" if len(windows) == 2 else ""
    if len(counts) > 2:
        return f"{kinds} of {counts[0]} to {counts[-1]} adjacent inputs{colours}"
    if list(windows) == [MOORE]:
        return f"{kinds} of {inputs}{colours} on the Moore neighbourhood"
    return f"{kinds} of {inputs}{colours} at offsets {places}{once}"


def _gollys_text(families: Sequence[Family]) -> str:
    """Return one kind of rule, on some of Golly's neighbourhoods."""
    *others, last = dict.fromkeys(NEIGHBOURHOODS[family.offsets] for family in families)
    places = f"{', '.join(others)} or {last}" if others else last
    counts = " or ".join(map(str, sorted({family.colours for family in families})))
    return f"{plural(families[0].name)} of {counts} states on the {places} neighbourhood"
