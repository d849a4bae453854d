"""Find the links of each band, and the maps between them and the variables."""

import itertools

import numpy as np

from projkit._base.arrays import distinct
from projkit._base.types import Array
from projkit._compile.vectors.simd import WIDTH
from projkit._engine.compiled.setup.sparse import SparseMap, sparse_map

WIRING = np.dtype([("variables", np.int32, WIDTH), ("scales", np.int32, WIDTH)])
"""What decides a row's link: the variable in each lane, and the number of its scale."""


class Links:
    """The links for rows with this wiring, given the first row of each band and then the end.

    The loop adds up votes in an array with a row for each link, band after band, and after those
    one total for each uniform link.

    Attributes
    ----------
    of_row
        Each row's link, counted within its band. A band's uniform links come first.
    firsts, first_uniforms
        For each band, and for the end, how many links and how many uniform ones come before it.
    uniform
        The variable of each uniform link.
    """

    def __init__(self, rows: Array, first_rows: Array) -> None:
        bands = [_links_of(rows[first:last]) for first, last in itertools.pairwise(first_rows)]
        self.of_row = np.concatenate([of_row for of_row, _ in bands])
        self.firsts = np.cumsum([0, *(len(links) for _, links in bands)])
        self.first_uniforms = np.cumsum([0, *(_is_uniform(links).sum() for _, links in bands)])
        self._links = np.concatenate([links for _, links in bands])
        self._is_uniform = _is_uniform(self._links)
        self.uniform = self._links["variables"][self._is_uniform, 0]
        self.sums_size = len(self._links) * WIDTH + self.uniform.size

    def gather(self) -> SparseMap:
        """Return the map that copies the variables into the lanes of links that are not uniform."""
        variables = self._links["variables"][~self._is_uniform].ravel()
        lanes, one_scale = np.arange(variables.size, dtype=np.int32), np.zeros_like(variables)
        return sparse_map(lanes, variables, one_scale, variables.size // WIDTH)

    def scatter(self, is_known: Array, variable_rows: int) -> SparseMap:
        """Return the map that adds the links' sums, each in its scale, to the unknown variables."""
        mixed, uniform = self._links[~self._is_uniform], self._links[self._is_uniform]
        lanes = np.arange(len(self._links) * WIDTH, dtype=np.int32).reshape(-1, WIDTH)
        totals = np.arange(lanes.size, self.sums_size, dtype=np.int32)
        sums = np.append(lanes[~self._is_uniform], totals)
        variables = np.append(mixed["variables"], self.uniform)
        scales = np.append(mixed["scales"], uniform["scales"][:, 0])
        # The pins' copy of the variables lies beyond the end, and is known too.
        counts = np.append(~is_known, False).take(variables, mode="clip")
        return sparse_map(variables[counts], sums[counts], scales[counts], variable_rows)


def _links_of(rows: Array) -> tuple[Array, Array]:
    """Return each row's link, and the wiring of the links, with the uniform ones first."""
    numbers, firsts = distinct(rows)
    order = np.argsort(~_is_uniform(rows[firsts]), kind="stable")
    renumbered = np.argsort(order)
    return renumbered[numbers], rows[firsts[order]]


def _is_uniform(links: Array) -> Array:
    variables, scales = links["variables"], links["scales"]
    return np.asarray(((variables == variables[:, :1]) & (scales == scales[:, :1])).all(axis=1))
