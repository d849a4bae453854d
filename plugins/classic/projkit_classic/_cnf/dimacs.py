"""Read a formula in DIMACS CNF, as the benchmark libraries really have them."""

import re

import numpy as np

import projkit as pk
from projkit_classic._files import check_count, matched, under_header, without_comments

_LITERALS = re.compile(r"(?:[ \n]*+[-+]?[0-9]{1,18}+(?![^ \n]))*+[ \n]*+")


def read_formula(file: pk.InputFile) -> pk.Arrays:
    """Return the count of ``variables``, and the ``literals`` with a 0 after each clause."""
    body = without_comments(file, "cC#")
    if end := re.search(r"\n *%", body):  # SATLIB's files end with this and a stray 0.
        body = body[: end.start()]
    if not body.strip():
        raise file.error("it has no header such as 'p cnf 20 91'")
    body, variables, declared = under_header(file, body, "cnf", "p cnf 20 91")
    good = matched(_LITERALS, body)
    literals = np.fromstring(good, np.int64, sep=" ") if good.strip() else np.zeros(0, np.int64)
    is_end = literals == 0
    is_empty = is_end & np.r_[True, is_end][:-1]
    is_stray = is_empty & (np.cumsum(is_end) > declared)
    is_wrong = np.abs(literals) > variables
    if is_wrong.any():
        word, line = _word(body, int(is_wrong.argmax()))
        raise file.error(f"the header declares {variables} variables, not {word}", line)
    if len(good) < len(body):
        word, line = _word(body, len(literals))
        raise file.error(f"expected a literal, not {word[:20]!r}", line)
    for first in np.flatnonzero(is_empty & ~is_stray)[:1]:
        line = _word(body, first)[1]
        file.warn(f"the clause on line {line} is empty, so nothing satisfies the formula")
    if is_stray.any():
        line = _word(body, int(is_stray.argmax()))[1]
        file.warn(f"ignoring the 0 on line {line}, beyond the {declared} clauses of the header")
        literals = literals[~is_stray]
    if literals[-1:].any():  # The last 0 is often left out.
        literals = np.append(literals, 0)
    check_count(file, "clauses", int((literals == 0).sum()), declared)
    return {"variables": np.array(variables), "literals": literals}


def _word(body: str, index: int) -> tuple[str, int]:
    """Return the word that has this index, and its line's number."""
    upto = matched(re.compile(rf"(?:[ \n]*+[^ \n]++){{{index + 1}}}+"), body)
    return upto.rpartition("\n")[2].rpartition(" ")[2], upto.count("\n")
