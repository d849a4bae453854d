"""Cliques: a bit for each vertex, enough of them set, and never both ends of a missing edge."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np

import projkit as pk
from projkit_classic._clique.graphs import read_graph
from projkit_classic._files import one_file


@attrs.frozen
class Clique(pk.ProblemType):
    """Find vertices of a graph that are all joined to one another."""

    name = "clique"

    size: int | None = pk.option(
        None, help="How many.  [default: the most that the budget allows; 12 to plant]"
    )
    cover: bool = pk.option(
        True,
        help="Gather the missing edges into large groups, each of which is one constraint.",
        only="solve",
    )
    vertices: int = pk.option(60, help="How many the graph has.", only="generate")
    density: float = pk.option(0.5, help="The share of the other pairs joined.", only="generate")

    def __attrs_post_init__(self) -> None:
        if self.size is not None and self.size < 1:
            raise pk.InputError(f"size must be 1 or more, not {self.size}")

    def read(self, paths: Sequence[Path]) -> pk.Arrays:
        return read_graph(one_file(paths, self.memory_limit))

    def build(self, data: pk.Arrays) -> pk.Problem:
        count = int(data["vertices"])
        if (self.size or 1) > count:
            raise pk.InputError(f"the graph has only {count} vertices, so no clique of {self.size}")
        self.require_memory(count * count - 2 * len(data["edges"]))
        joined = np.eye(count, dtype=bool)
        joined[tuple(data["edges"].T)] = joined[tuple(data["edges"].T[::-1])] = True
        return self._of_size(self.size or 1, joined, {*map(tuple, data["edges"].tolist())})

    def _of_size(self, size: int, joined: pk.Array, edges: set[tuple[int, ...]]) -> pk.Problem:
        variables = pk.Variables()
        chosen = variables.add("chosen", len(joined))
        apart = np.argwhere(np.triu(~joined))
        constraints: list[pk.Constraint] = [pk.sets.Exactly(chosen, size)]
        starts: dict[str, Any] = {}
        if self.cover:
            constraints.append(pk.sets.Conflicts(chosen, apart))
            starts = {"portfolio": _portfolio(2 * len(apart) / len(joined)), "patience": 800}
        elif apart.size:
            constraints.append(pk.sets.AtMost(chosen[apart], 1))

        def decode(estimates: pk.Arrays) -> pk.Arrays:
            """Take the vertices in the order of their estimates, if they fit with those taken.

            With no given size that may be more than were chosen, so the answer has another name.
            """
            clique, fits = np.zeros(len(joined), bool), np.ones(len(joined), bool)
            while fits.any() and clique.sum() != self.size:
                vertex = np.where(fits, estimates["chosen"], -np.inf).argmax()
                clique[vertex] = True
                fits &= joined[vertex] & ~clique
            return {"member": clique}

        def verify(answer: pk.Arrays) -> bool:
            found = np.flatnonzero(answer["member"]).tolist()
            return len(found) >= size and edges.issuperset(itertools.combinations(found, 2))

        def tighter(answer: pk.Arrays) -> pk.Problem | None:
            larger = int(answer["member"].sum()) + 1
            has_room = (joined.sum(axis=1) >= larger).sum() >= larger
            return self._of_size(larger, joined, edges) if has_room else None

        return pk.Problem(
            variables,
            constraints,
            decode=decode,
            verify=verify,
            score=lambda answer: (self.size or 0) - answer["member"].sum(),
            tighter=None if self.size else tighter,
            **starts,
        )

    def report(self, data: pk.Arrays, answer: pk.Arrays) -> dict[str, Any]:
        return _listed(_numbers(data)[np.flatnonzero(answer["member"])])

    def values_of(self, data: pk.Arrays, solution: Mapping[str, Any]) -> pk.Arrays:
        return {"chosen": np.isin(_numbers(data), solution["vertices"])}

    def show(self, solution: Mapping[str, Any]) -> str:
        return f"A clique of {solution['size']}: {' '.join(map(str, solution['vertices']))}"

    def generate(self, rng: "np.random.Generator") -> tuple[pk.Arrays, dict[str, Any]]:
        count, size = self.vertices, self.size or 12
        if size > count or not 0 <= self.density <= 1:
            raise pk.InputError(f"give at least {size} vertices, and a density from 0 to 1")
        self.require_memory(count * count)
        joined = rng.random((count, count)) < self.density
        hidden = np.sort(rng.choice(count, size, replace=False))
        joined[np.ix_(hidden, hidden)] = True
        data = {"vertices": np.array(count), "edges": np.argwhere(np.triu(joined, 1))}
        return data, _listed(hidden + 1)

    def shaped_like(self, data: pk.Arrays) -> Self:
        count = int(data["vertices"])
        density = 2 * len(data["edges"]) / max(count * (count - 1), 1)
        return attrs.evolve(self, vertices=count, density=density)

    def write(self, data: pk.Arrays) -> str:
        header = f"p edge {data['vertices']} {len(data['edges'])}\n"
        return header + "".join(f"e {one} {other}\n" for one, other in data["edges"] + 1)


def _portfolio(missing: float) -> list[dict[str, float]]:
    """Return settings for a graph whose vertices lack so many edges each.

    The count weighs more, the more groups a vertex is in. Decay suits random graphs. Without it a
    search is better at leaving the vertices that look best, where those hide a larger clique.
    """
    scale = round(max(missing, 1) ** 0.21, 2)
    return [
        {"beta": 0.9, "idle": 0.3, "decay": 0.005, "Exactly.x": scale},
        {"beta": 0.9, "idle": 1.0, "Exactly.x": scale},
        {"beta": 0.7, "idle": 0.3, "decay": 0.005, "Exactly.x": 0.9 * scale},
        {"beta": 0.9, "idle": 0.3, "Exactly.x": 1.0},
    ]


def _numbers(data: pk.Arrays) -> pk.Array:
    """Return what the file calls each vertex."""
    return data["numbers"] if "numbers" in data else 1 + np.arange(int(data["vertices"]))


def _listed(vertices: pk.Array) -> dict[str, Any]:
    return {"size": len(vertices), "vertices": vertices.tolist()}
