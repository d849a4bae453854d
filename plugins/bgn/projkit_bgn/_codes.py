"""Find the code that comes nearest to an item, exactly, by branch and bound."""

from collections.abc import Sequence

import numpy as np

import projkit as pk

_FRONT = 4096


def nearest_codes(
    wires: Sequence[pk.Array], items: pk.Array, most: int
) -> tuple[pk.Array, pk.Array]:
    """For each item, its best code and that code's wrong bits, or ``most + 1`` if there are more.

    An item's unknown bits (−1) match anything.
    """
    codes = np.zeros((len(items), wires[0].shape[1]), np.int8)
    errors = np.full(len(items), most + 1)
    allowed = 0
    while (left := np.flatnonzero(errors > most)).size:
        found, wrong = _search(wires, items[left], allowed)
        codes[left], errors[left] = found, np.where(wrong <= allowed, wrong, most + 1)
        if allowed == most:
            break
        allowed = min(2 * allowed + 1, most)
    return codes, errors


def _search(wires: Sequence[pk.Array], items: pk.Array, allowed: int) -> tuple[pk.Array, pk.Array]:
    """Depth first over the code's bits, for many partial codes at a time."""
    width = wires[0].shape[1]
    order = np.argsort(-np.abs(wires[0]).sum(axis=0), kind="stable")
    signs, layers = np.where(items < 0, 0, 2 * items - 1), [w.T.astype(np.float32) for w in wires]
    best, errors = np.zeros((len(items), width), np.int8), np.full(len(items), allowed + 1)
    stack = [(0, np.arange(len(items)), np.zeros((len(items), width), np.float32))]
    while stack:
        depth, owners, partial = stack.pop()
        wrong = (_partial_outputs(layers, partial) * signs[owners] < 0).sum(axis=1)
        alive = np.flatnonzero(wrong < errors[owners])
        if depth == width:
            alive = alive[np.argsort(-wrong[alive], kind="stable")]  # The last write is the best.
            best[owners[alive]], errors[owners[alive]] = partial[alive] > 0, wrong[alive]
            continue
        for first in range(0, len(alive), _FRONT):
            kept = alive[first : first + _FRONT]
            branches = np.concatenate([partial[kept]] * 2)
            branches[:, order[depth]] = np.repeat([-1, 1], len(kept))
            stack.append((depth + 1, np.tile(owners[kept], 2), branches))
    return best, errors


def _partial_outputs(layers: list[pk.Array], values: pk.Array) -> pk.Array:
    """Evaluate in three-valued logic: 1 is True, −1 False and 0 not yet decided."""
    for wires in layers:
        balance, decided = values @ wires, np.abs(values) @ np.abs(wires)
        any_true, all_false = balance + decided > 0, balance == -np.abs(wires).sum(axis=0)
        values = any_true.astype(np.float32) - all_false
    return values
