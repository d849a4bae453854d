"""Rows of bits, in which −1 is unknown, and their shape as images."""

import numpy as np

import projkit as pk


def majority_of(items: pk.Array) -> pk.Array:
    """Return the item with the commoner value of each bit."""
    return np.asarray((items == 1).sum(axis=0) > (items == 0).sum(axis=0), np.int8)


def misses(items: pk.Array, guess: pk.Array) -> pk.Array:
    """Mark the known bits that are guessed wrongly. There is one guess, or one for each item."""
    return np.asarray((items != guess) & (items >= 0))


def majority_errors(items: pk.Array) -> int:
    """Return how many of the items' bits their majority item gets wrong."""
    return int(misses(items, majority_of(items)).sum())


def with_nan(items: pk.Array) -> pk.Array:
    """Return items with NaN in place of −1, as the public methods take them."""
    return np.where(items < 0, np.float32("nan"), items)


def codes_of(numbers: pk.Array, width: int) -> pk.Array:
    """Return numbers as rows of bits."""
    return np.asarray(numbers[:, None] >> np.arange(width)[::-1] & 1, np.int8)


def strings(bits: pk.Array) -> list[str]:
    """Return rows of bits as text."""
    return ["".join(row) for row in np.array(list("01?"))[bits]]


def shape_of(size: tuple[int, ...] | None) -> tuple[int, ...] | None:
    """Return an option's WIDTHxHEIGHT, or one number for both, as the shape of an array."""
    return size * 2 if size and len(size) == 1 else size and size[::-1]


def check_shape(shape: tuple[int, ...] | None, bits: int) -> None:
    """Raise unless this is None, or the shape of an image of so many bits."""
    if shape is not None and (len(shape) != 2 or min(shape) < 1 or shape[0] * shape[1] != bits):
        raise pk.InputError(f"the shape must be two numbers whose product is the {bits} outputs")
