"""The sets that a scheme over many sets visits, in a problem with constraints."""

import weakref
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from projkit._base.metric import with_metric
from projkit._base.types import Array, Settings
from projkit._engine.stepped.space import check_size, frozen, projected, projected_on
from projkit._model.replicas.block import Block
from projkit._model.replicas.replicas import Replicas
from projkit._schemes.iterator import Projection

if TYPE_CHECKING:
    from projkit._compile.kernels import Loaded

_groups: weakref.WeakKeyDictionary[Block, list[Array]] = weakref.WeakKeyDictionary()


def separate_sets(
    replicas: Replicas,
    known: Callable[[], Array],
    kernels: "Sequence[Loaded | None]",
    settings: Settings,
) -> list[Projection]:
    """Return projections of a vector of all the variables, as a `ManySetsIterator` gets them.

    ``known()`` is such a vector, in which the known variables have their values for this start.
    """
    sets = []
    for block, kernel in zip(replicas.blocks, kernels, strict=True):
        if block not in _groups:
            _groups[block] = disjoint_groups(block.wiring, block.pinned)
        weights = frozen(block.weights(settings))
        sets += [_on_group(known, block, kernel, weights, group) for group in _groups[block]]
    mass = np.bincount(replicas.wiring, replicas.weights(settings), replicas.known.size)

    def on_what_is_known(x: Array) -> Array:
        nearest = np.where(replicas.is_known, known(), x)
        replicas.project_averages(nearest, mass)
        return nearest

    if replicas.is_known.any() or any(variable.project for variable in replicas.variables):
        sets.append(
            with_metric(
                on_what_is_known, lambda: np.where(replicas.is_known | (mass == 0), 1, mass)
            )
        )
    return sets


def disjoint_groups(wiring: Array, pinned: Array) -> list[Array]:
    """Group the instances so that no group moves a variable twice. Each joins the first it can."""
    taken = [0] * (int(wiring.max()) + 1)  # For each variable, a bit for each group that moves it.
    groups: dict[int, list[int]] = {}
    for instance, (row, pins) in enumerate(zip(wiring, pinned, strict=True)):
        variables, barred = row[~pins].tolist(), 0
        for variable in variables:
            barred |= taken[variable]
        lowest_free = ~barred & (barred + 1)
        for variable in variables:
            taken[variable] |= lowest_free
        groups.setdefault(lowest_free, []).append(instance)
    return [np.array(group) for group in groups.values()]


def _on_group(
    known: Callable[[], Array], block: Block, kernel: "Loaded | None", weights: Array, group: Array
) -> Projection:
    # A constraint's own projection needs all its instances, since it may have constants for each.
    own, given = block.constraint, group if kernel else slice(None)
    wiring, pinned, moved = block.wiring[given], block.pinned[given], block.wiring[group]
    compiled = kernel and kernel.for_instances(group, weights)

    def project(x: Array) -> Array:
        check_size(x, known().size)
        point, nearest = np.where(pinned, known()[wiring], x[wiring]), np.array(x, float)
        if compiled:
            nearest[moved] = projected(own.name, compiled, point)
        else:
            nearest[moved] = projected_on(own, point, weights)[group]
        return nearest

    def own_metric() -> Array:
        every = np.ones(known().size)
        every[moved] = np.where(block.pinned[group], 1, weights[group])
        return every

    return with_metric(project, own_metric)
