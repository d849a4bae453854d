"""Graph colouring: a vertex is a one-hot vector, and joined vertices conflict in each colour."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import projkit as pk


@attrs.frozen
class Colouring(pk.ProblemType):
    """Colour the vertices of a DIMACS graph so that no edge joins two of one colour."""

    name = "colouring"

    colours: int = pk.option(3, help="How many colours.")
    cover: bool = pk.option(True, help="Gather edges into cliques.", only="solve")
    vertices: int = pk.option(100, help="How many vertices.", only="generate")
    degree: float = pk.option(4.0, help="The mean degree.", only="generate")

    def __attrs_post_init__(self) -> None:
        if min(self.colours, self.vertices) < 2 or not 0 < self.degree < self.vertices:
            raise pk.InputError("give two or more colours and vertices, and a degree that fits")

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        if len(paths) != 1:
            raise pk.InputError("give one graph")
        file = pk.InputFile(paths[0], memory_limit=self.memory_limit)
        self.require_memory(2 * file.text.count("\ne") * self.colours)
        count, promised, edges, weights = 0, 0, [], 0
        for number, line in enumerate(map(str.strip, pk.read_lines(file)), 1):
            if not count and (header := re.fullmatch(r"p\s+\w+\s+(\d{1,9})\s+(\d{1,18})", line)):
                count, promised = int(header[1]), int(header[2])
            elif edge := re.fullmatch(r"e\s+(\d{1,18})\s+(\d{1,18})", line):
                a, b = sorted(map(int, edge.groups()))
                if not 1 <= a < b <= count:
                    cause = f"an edge needs two different vertices from 1 to {count}"
                    raise pk.InputError(f"{file.name}, line {number}: {cause}")
                edges.append((a - 1, b - 1))
            elif re.fullmatch(r"n\s+\d+\s+\S+", line):
                weights += 1
            elif line and line[0] not in "c#":
                raise pk.InputError(f"{file.name}, line {number}: expected 'p edge N M' or 'e A B'")
        if not edges or promised not in (len(edges), 2 * len(edges)):  # Some count both directions.
            raise pk.InputError(f"{file.name}: it has {len(edges)} edges, and declares {promised}")
        if weights:
            warnings.warn(f"{file.name}: ignoring the weights in its 'n' lines", stacklevel=2)
        return {"vertices": np.array(count), "edges": np.unique(edges, axis=0)}

    def build(self, data: pk.Arrays) -> pk.Problem:
        count, edges = int(data["vertices"]), data["edges"]
        self.require_memory((count + edges.size) * self.colours)
        variables = pk.Variables()
        has = variables.add("has", (count, self.colours))
        apart = (
            pk.sets.Conflicts(has.T, edges) if self.cover else pk.sets.AtMost(has[edges], 1, axis=1)
        )
        return pk.Problem(
            variables,
            [pk.sets.OneHot(has), apart],
            decode=lambda estimates: {"colour": estimates["has"].argmax(axis=1)},
            verify=lambda answer: np.diff(answer["colour"][edges]).all(),
        )

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        return {"colours": answer["colour"].tolist()}

    def generate(self, rng: np.random.Generator) -> tuple[pk.Arrays, dict[str, Any]]:
        count = round(self.vertices * self.degree / 2) + 1
        self.require_memory((self.vertices + 2 * count) * self.colours)
        colour = rng.permutation(self.vertices) % self.colours
        pairs = np.sort(rng.integers(0, self.vertices, (4 * count + 100, 2)))
        edges = np.unique(pairs[colour[pairs[:, 0]] != colour[pairs[:, 1]]][:count], axis=0)
        return {"vertices": np.array(self.vertices), "edges": edges}, {"colours": colour.tolist()}

    def write(self, data: pk.Arrays) -> str:
        header = f"p edge {data['vertices']} {len(data['edges'])}\n"
        return header + "".join(f"e {a} {b}\n" for a, b in data["edges"] + 1)


@pk.hookimpl
def projkit_problems() -> list[type[pk.ProblemType]]:
    return [Colouring]
