"""Check a constraint's own clauses against its `contains`."""

import inspect
from collections.abc import Iterator

import numpy as np

from projkit._base.types import Array
from projkit._model.constraints.constraint import Constraint, contained
from projkit.sat import Formula, Slots
from projkit.sat._constraints import encoder_of
from projkit.sat._slots import Literals

POINTS = 40


def check_clauses(
    constraint: Constraint, shape: tuple[int, int], listed: Array, rng: "np.random.Generator"
) -> None:
    """Members must be models, and models must be members, for each instance."""
    __tracebackhide__ = True
    encode = encoder_of(constraint, shape[1])
    if not inspect.ismethod(encode):
        return
    from pysat.solvers import Cadical195  # These searches are short, so they need no process.

    literals = Literals(formula := Formula(), np.full(shape[0] * shape[1], np.nan))
    encode(formula, Slots(literals, np.arange(shape[0] * shape[1]).reshape(shape)))
    table, values = literals.finish(), np.array(list(literals.by_value))
    with Cadical195() as solver:
        for block in formula._blocks():
            solver.append_formula(block.tolist())

        def completion(point: Array) -> Array | None:
            """Return a model that agrees with a point wherever that is not NaN."""
            has = point.reshape(-1, 1) == values
            is_foreign = ~np.isnan(point.ravel()) & ~has.any(axis=1) & literals.is_restricted
            if is_foreign.any() or not solver.solve(table[has].tolist()):
                return None
            holds = np.isin(table, solver.get_model())
            return np.reshape(np.where(holds.any(axis=1), holds @ values, values[:1].sum()), shape)

        for points in _points(constraint, shape, listed, rng):
            row = rng.integers(shape[0])
            point = np.where(np.arange(shape[0])[:, None] == row, points, np.nan)
            if contained(constraint, points)[row] and completion(point) is None:
                raise AssertionError(
                    f"{constraint.name}: its clauses rule out the member {points[row].tolist()}"
                )
            # Another value in one slot, with a random share of the others left to the solver.
            point[row, rng.random(shape[1]) < rng.random() ** 2] = np.nan
            point[row, rng.integers(shape[1])] = rng.choice(values) if values.size else np.nan
            if (model := completion(point)) is not None and literals.is_restricted.all():
                for outside in model[~contained(constraint, model)]:
                    raise AssertionError(
                        f"{constraint.name}: its clauses allow {outside.tolist()}, "
                        "which is no member"
                    )


def _points(
    constraint: Constraint, shape: tuple[int, int], listed: Array, rng: "np.random.Generator"
) -> Iterator[Array]:
    for member in rng.permutation(np.nan_to_num(listed))[: 5 * POINTS]:
        yield np.tile(member, (shape[0], 1))
    for spread in np.geomspace(0.3, 30, POINTS):
        yield constraint.project(rng.normal(0.5, spread, shape), np.ones(shape))
