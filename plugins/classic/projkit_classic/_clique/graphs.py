"""Read a graph: DIMACS, Matrix Market or a plain list of edges, with no loop over its lines."""

import io
import re

import numpy as np

import projkit as pk
from projkit_classic._files import NUMBER, check_count, matched, under_header, without_comments

_WEIGHT = r" ++(?:[-+.\deE]++|\{.++)"  # NetworkX writes a dictionary.


def read_graph(file: pk.InputFile) -> pk.Arrays:
    """Return the count of ``vertices``, and the distinct ``edges``, whose ends are counted from 0.

    A list of edges may number its vertices in any way, so it also gives their ``numbers``.
    """
    if re.match(r"\s*%+MatrixMarket", file.text, re.I):
        return _read_matrix(file)
    body = without_comments(file, "cC#%")
    # A list of edges may have a line of names, such as "source,target".
    if start := re.match(r'\s*(?:(?!"?[peE] )"?[^\W\d].*\n\s*)?(?="?\d+[ ,;"]+\d)', body):
        return _read_list(file, "\n" * start[0].count("\n") + body[start.end() :])
    return _read_dimacs(file, body)


def _read_dimacs(file: pk.InputFile, body: str) -> pk.Arrays:
    count = declared = 0
    if body.strip():
        body, count, declared = under_header(file, body, "edges?|col|clq", "p edge 125 6963")
    if not count:
        raise file.error("it needs a header such as 'p edge 125 6963', with at least one vertex")
    # The lines d, v and x tell how a geometric graph was made, and n gives a vertex a weight.
    has_weights = bool(re.search(r"\n *n ", body))
    body = re.sub(r"\n *(?:[dvx] .*|n +\d+ +\S+ *$)", "\n", body, flags=re.M)
    ends = _ends(file, body, "e ", has_weights, range(1, count + 1))
    edges = _distinct(ends - 1, count)
    # Some files list each edge in both directions, and some count it so.
    if declared not in (len(edges), 2 * len(edges)):
        check_count(file, "edges", len(ends), declared)
    return _graph(count, edges)


def _read_list(file: pk.InputFile, body: str) -> pk.Arrays:
    ends = _ends(file, body.translate(str.maketrans(',;"', "   ")), "", False, range(10**9))
    if len(ends) > 2 and ends.max() < 2:
        raise file.error("it seems to be a matrix; list its edges, or save it as Matrix Market")
    if ends[0, 1] == len(ends) - 1 > 0 and ends[0, 0] >= ends[1:].max():
        raise file.error(
            "its first line may count the vertices and edges; if so remove it, or else move it down"
        )
    numbers, places = np.unique(ends, return_inverse=True)
    edges = _distinct(places.reshape(-1, 2), len(numbers))
    return {**_graph(len(numbers), edges), "numbers": numbers}


def _read_matrix(file: pk.InputFile) -> pk.Arrays:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    raw = f"%%{file.text.strip().lstrip('%')}\n".encode()
    try:
        count, columns, entries, *_ = mminfo(io.BytesIO(raw))
        if not 0 < count == columns < 10**9:
            raise ValueError(f"a graph needs a square, not {count} × {columns}")
        if entries > len(raw):
            raise ValueError(f"it is too short for {entries} entries")
        matrix = coo_array(mmread(io.BytesIO(raw)))
    except (ValueError, OverflowError) as error:
        raise file.error(f"this Matrix Market file cannot be read ({error})") from None
    if not np.isin(matrix.data, (0, 1)).all():
        file.warn("ignoring its weights")
    return _graph(count, _distinct(np.transpose(matrix.nonzero()).astype(np.int64), count))


def _ends(file: pk.InputFile, body: str, mark: str, has_weights: bool, allowed: range) -> pk.Array:
    """Return the ends of the edge on each line, after its mark. Raise `InputError` at any other."""
    edge, first = rf"{mark} *+{NUMBER} ++{NUMBER}", len(mark.split())
    lines = rf"(?:\n *+(?:{edge}(?:{_WEIGHT})? *+)?$)*+"
    good = matched(re.compile(lines, re.I | re.M), body)
    ends = np.zeros((0, 2), np.int64)
    if good.strip():
        ends = np.loadtxt(io.StringIO(good), np.int64, usecols=(first, first + 1), ndmin=2)
    if (is_wrong := ((ends < allowed.start) | (ends >= allowed.stop)).any(axis=1)).any():
        line = matched(re.compile(rf"(?:\s++.++){{{is_wrong.argmax() + 1}}}+"), good).count("\n")
        raise file.error(f"vertices are numbered from 1 to {allowed[-1]}", line)
    if len(good) < len(body):
        raise file.error(f"expected an edge such as '{mark}1 2'", good.count("\n") + 1)
    if has_weights or re.search(rf"\n *+{edge} ++(?!{{}})\S", good, re.I):
        file.warn("ignoring its weights")
    return ends


def _distinct(ends: pk.Array, count: int) -> pk.Array:
    """Return each edge once, in order, with its lower end first."""
    keys = np.sort(ends.min(axis=1) * count + ends.max(axis=1))
    return np.stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], count), axis=1)


def _graph(count: int, edges: pk.Array) -> pk.Arrays:
    return {"vertices": np.array(count), "edges": edges[edges[:, 0] != edges[:, 1]]}
