"""Learn a two-bit adder with fixed wires, and two-input gates that each learn a truth table."""

import itertools

import numpy as np

import projkit as pk
from projkit_ca import LookupTable

# Nodes 0 to 3 are the inputs a0, b0, a1 and b1. Each gate reads two nodes, and adds one.
WIRES = [(0, 1), (0, 1), (2, 3), (2, 3), (5, 6), (5, 6), (7, 9)]
OUTPUTS = [4, 8, 10]
INPUTS = np.array(list(itertools.product((0, 1), repeat=4)))
SUMS = (INPUTS @ [1, 1, 2, 2])[:, None] >> np.arange(3) & 1


def evaluate(tables: pk.Array) -> pk.Array:
    nodes = list(INPUTS.T)
    for table, (first, second) in zip(tables, WIRES, strict=True):
        nodes.append(table[2 * nodes[first] + nodes[second]])
    return np.transpose(nodes)[:, OUTPUTS]


def adder() -> pk.Problem:
    known = np.full((len(INPUTS), 4 + len(WIRES)), np.nan)
    known[:, :4], known[:, OUTPUTS] = INPUTS, SUMS
    variables = pk.Variables()
    node = variables.add("node", known.shape, known=known)
    table = variables.add("table", (len(WIRES), 4))
    gates = LookupTable(
        inputs=pk.Port(node[:, WIRES]),
        output=pk.Port(node[:, 4:, None], pinned=True),
        table=pk.Port(table),
    )
    return pk.Problem(
        variables,
        [gates],
        decode=lambda estimates: {"table": (estimates["table"] > 0.5).astype(int)},
        verify=lambda answer: np.array_equal(evaluate(answer["table"]), SUMS),
    )


if __name__ == "__main__":
    result = pk.solve(adder(), seed=1)
    print(result.summary())
    for node, (wires, table) in enumerate(zip(WIRES, result["table"], strict=True), 4):
        print(f"node {node} reads {wires}: {table}")
