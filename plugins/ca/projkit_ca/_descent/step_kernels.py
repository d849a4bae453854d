"""One step on chances, forwards and backwards, for a block of adjacent cells.

A *block* is four rows of lanes, which gives the processor enough independent sums to work on. Each
array of `Work` has a block for each node, or for each row of the matrix M of `factors.py`. M is
stacked for the colours from 1 on, since colour 0 has the chance that is left.
"""

from typing import Any, NamedTuple

import numpy as np

import projkit as pk
from projkit.lanes import WIDTH, Lanes, Tile, compiled, inline, scratch, tile
from projkit_ca._descent.factors import Factors

BLOCK = 4 * WIDTH


class Work(NamedTuple):
    """Working space. A *slope* is the derivative of the loss by something."""

    nodes: pk.Array
    node_slopes: pk.Array
    mixed: pk.Array  # Mv
    mixed_slopes: pk.Array


def aligned(*shape: int) -> pk.Array:
    """Return zeros that begin on a cache line, so that no row of lanes straddles two."""
    spare = np.zeros(int(np.prod(shape)) + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: spare.size - 16].reshape(shape)


def work_for(factors: Factors, colours: int) -> Work:
    nodes, rows = factors.nodes, (colours - 1) * len(factors.entries)
    return Work(*(aligned(count, BLOCK) for count in (nodes, nodes, rows, rows)))


@inline
def _block(array: pk.Array, index: int) -> Tile:
    return tile(array, index * BLOCK)


@inline
def _dot(a: Tile, b: Tile, start: Lanes) -> Lanes:
    return start + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def _multiply(matrix: pk.Array, vector: Tile, out: Tile) -> None:
    """Multiply a matrix of numbers by a vector of blocks, two rows at a time."""
    sums = scratch(out, 8)
    for pair in range((len(matrix) + 1) // 2):
        upper, lower = np.uint64(2 * pair), np.uint64(min(2 * pair + 1, len(matrix) - 1))
        for q in range(8):
            sums[q] = 0
        for column in range(matrix.shape[1]):
            a, b = matrix[upper, column], matrix[lower, column]
            for q in range(4):
                sums[q] += a * vector[4 * column + q]
                sums[4 + q] += b * vector[4 * column + q]
        for q in range(4):
            out[4 * np.int64(upper) + q], out[4 * np.int64(lower) + q] = sums[q], sums[4 + q]


@compiled
def forward(
    factors: Any, matrix: pk.Array, shifts: pk.Array, states: pk.Array, at: int, work: Any
) -> None:
    """Work out a block of the next state. ``at`` is the block's position in ``states``."""
    _, colours, cells = states.shape
    nodes, products, held = work.nodes, factors.products, scratch(tile(states, 0), 4)
    for index in range(len(shifts)):
        for colour in range(colours):
            source = tile(states, at + colour * cells + shifts[index])
            for q in range(4):
                _block(nodes, index * colours + colour)[q] = source[q]
    for q in range(4):
        _block(nodes, len(shifts) * colours)[q] = 1
    for row in range(len(products)):
        a, b = _block(nodes, products[row, 0]), _block(nodes, products[row, 1])
        c = _block(nodes, products[row, 2])
        if products[row, 3]:
            for q in range(4):
                c[q] = a[q] * b[q]
        else:
            for q in range(4):
                c[q] += a[q] * b[q]
    _multiply(matrix, _block(nodes, factors.late), _block(work.mixed, 0))
    classes, rest = len(factors.entries), tile(states, at + colours * cells)
    for q in range(4):
        rest[q] = 1
    for colour in range(1, colours):
        for q in range(4):
            held[q] = 0
        for i in range(classes):
            u = _block(nodes, factors.early + i)
            mixed = _block(work.mixed, (colour - 1) * classes + i)
            for q in range(4):
                held[q] += u[q] * mixed[q]
        for q in range(4):
            tile(states, at + (colours + colour) * cells)[q] = held[q]
            rest[q] -= held[q]


@compiled
def backward(
    factors: Any,
    matrix: pk.Array,
    matrix_slopes: pk.Array,
    shifts: pk.Array,
    slopes: pk.Array,
    at: int,
    work: Any,
) -> None:
    """After `forward`, carry that block's slopes back to the matrix and to the state before.

    Each entry of ``matrix_slopes`` is a row of lanes, which are yet to be summed.
    """
    _, colours, cells = slopes.shape
    nodes, node_slopes, products = work.nodes, work.node_slopes, factors.products
    (classes, late_classes), every = factors.entries.shape, tile(node_slopes, 0)
    for row in range(len(every)):
        every[row] = 0
    error, held, sums = scratch(every, 4), scratch(every, 4), tile(matrix_slopes, 0)
    for colour in range(1, colours):
        for q in range(4):
            rest = tile(slopes, at + colours * cells)[q]
            error[q] = tile(slopes, at + (colours + colour) * cells)[q] - rest
        for i in range(classes):
            row = (colour - 1) * classes + i
            for q in range(4):
                held[q] = error[q] * _block(nodes, factors.early + i)[q]
                _block(work.mixed_slopes, row)[q] = held[q]
                _block(node_slopes, factors.early + i)[q] += error[q] * _block(work.mixed, row)[q]
            for j in range(late_classes):
                pair = row * late_classes + j
                sums[pair] = _dot(held, _block(nodes, factors.late + j), sums[pair])
    _multiply(matrix.T, _block(work.mixed_slopes, 0), _block(node_slopes, factors.late))
    for back in range(len(products)):
        last = np.uint64(len(products) - 1 - back)
        a, b, c = products[last, 0], products[last, 1], products[last, 2]
        for q in range(4):
            slope = _block(node_slopes, c)[q]
            _block(node_slopes, a)[q] += slope * _block(nodes, b)[q]
            _block(node_slopes, b)[q] += slope * _block(nodes, a)[q]
    for index in range(len(shifts)):
        for colour in range(colours):
            target = tile(slopes, at + colour * cells + shifts[index])
            for q in range(4):
                target[q] += _block(node_slopes, index * colours + colour)[q]
