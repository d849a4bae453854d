"""Whether an answer is right. These share no code with the models."""

import re
from collections import Counter

import numpy as np

import projkit as pk


def colouring(data: pk.Arrays, answer: pk.Arrays) -> bool:
    colour = answer["colour"]
    fits = colour.shape == (data["vertices"],) and np.isin(colour, range(4)).all()
    return bool(fits and np.diff(colour[data["edges"]]).all())


def cars(data: pk.Arrays, answer: pk.Arrays) -> bool:
    line = answer["class"].tolist()
    return Counter(line) == dict(enumerate(data["demand"].tolist())) and all(
        np.convolve(has, np.ones(window, int)).max() <= most
        for has, window, most in zip(
            data["options"][line].T, data["window"], data["most"], strict=True
        )
    )


def roster(data: pk.Arrays, answer: pk.Arrays) -> bool:
    shifts = answer["shift"]
    staff = (shifts[:, :, None] == np.arange(4)).sum(axis=0)
    # The rules are stated afresh, so a slip in the automaton cannot pass.
    broken = (
        r"\.{4}|\w{7}"  # Too long a rest, or too long a stretch of work.
        r"|(?<!\.)\.\w|(?<!\w)\w\w?\."  # Too short a one.
        r"|LE|NE|NL"  # An earlier shift without a rest.
        r"|\w{4}(?:EL|EN|LN)"  # A shift that begins too late in its stretch to last two days.
        r"|(\w)\1{4}|(?<!E)E[^E]|(?<!L)L[^L]|(?<!N)N[^N]"  # Too long or too short on one shift.
    )
    return np.array_equal(staff, data["demand"]) and not any(
        re.search(broken, "".join(".ELN"[shift] for shift in line)) for line in shifts.tolist()
    )


def magic(data: pk.Arrays, answer: pk.Arrays) -> bool:
    square, order = answer["square"], int(data["order"])
    totals = {*square.sum(axis=0), *square.sum(axis=1), square.trace(), square[::-1].trace()}
    return len(totals) == 1 and sorted(square.flat) == list(range(1, order**2 + 1))


def design(data: pk.Arrays, answer: pk.Arrays) -> bool:
    points, blocks, per_point, per_block, per_pair = data["parameters"]
    member = answer["member"]
    return (
        set(member.flat) <= {0, 1}
        and member.sum(axis=0).tolist() == [per_block] * blocks
        and np.array_equal(member @ member.T, np.where(np.eye(points), per_point, per_pair))
    )


def queens(data: pk.Arrays, answer: pk.Arrays) -> bool:
    columns, rows = answer["column"], np.arange(int(data["order"]))
    return sorted(columns) == list(rows) and all(
        len(set(diagonals)) == len(rows) for diagonals in (columns + rows, columns - rows)
    )


def sums(data: pk.Arrays, answer: pk.Arrays) -> bool:
    bits, last = answer["bit"].ravel(), int(data["order"]) - 1
    row, column = np.divmod(np.arange(bits.size), last + 1)
    lines = row, column, last + column - row, column + row
    totals = np.concatenate([np.bincount(line, bits) for line in lines])
    return set(bits.tolist()) <= {0, 1} and np.array_equal(totals, data["sums"])
