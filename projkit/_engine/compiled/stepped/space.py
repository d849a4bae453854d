"""The space on which a step runs when the constraints have kernels."""

from typing import Any, cast

import numba
import numpy as np

from projkit._base.types import Array, Arrays, Settings
from projkit._compile.caching.cache import announcing
from projkit._compile.handles import for_python
from projkit._compile.vectors.bundle import address_of
from projkit._engine.compiled.fused.compiled_problem import CompiledProblem
from projkit._engine.compiled.fused.formula import PLACE
from projkit._engine.compiled.fused.observation import observe
from projkit._engine.compiled.fused.threads import ThreadGroup
from projkit._engine.compiled.stepped.projections import Packing, machine_code, take
from projkit._engine.stepped.space import Space, check_size, frozen
from projkit._schemes.iterator import Step


class TiledSpace(Space):
    """The replicas in the order and the precision of the loop. Each projection is one call.

    The work's ``estimate`` is the last concur step's, and its ``previous`` the iterator's estimate.

    Attributes
    ----------
    handles
        Those of the two projections, by which compiled code can call them.
    """

    order: Array

    def __init__(self, problem: CompiledProblem) -> None:
        self.problem, self.readings, self.dtype = problem, problem, problem.dtype
        layout, buffers = problem.layout, problem.buffers
        self._packing = Packing.of(problem.replicas, problem.tiling, buffers, problem.idles)
        self.order, self._shape = self._packing.order, self._packing.order.shape
        self._threads = ThreadGroup(layout, buffers, 1)
        self._raise_failure = problem.callbacks.raise_failure
        # Kernels then store p itself, and an observation finds all of it in `nearest`.
        buffers.formulas[int(PLACE.own_p)], buffers.bits[:], problem.control["lags"] = 1, -1, True
        self._metric = np.ones(self._shape, self.dtype)
        bundles = layout, buffers, self._packing
        with announcing():
            code = machine_code(*map(numba.typeof, bundles), self.dtype)
            addresses, sizes = [*map(address_of, bundles)], (self.order.size, buffers.state.size)
            rest = *addresses, *sizes, self._metric.ctypes.data
            self.handles = [np.array([each.address, *rest], np.int64) for each in code]
            self._project = for_python(self.dtype)
            blank = np.zeros(self._shape, self.dtype)
            take(buffers, self._packing, blank, blank)
            cast(Any, observe).compile(tuple(map(numba.typeof, self._threads.arguments(0, 0))))
            problem.restore({})

    def configure(self, settings: Settings) -> None:
        self.problem.configure(settings)
        self.problem.buffers.formulas[int(PLACE.idle)] = self.problem.idle
        self._metric[:] = self.problem.replicas.metric(settings)[self.order]

    def metric(self) -> Array:
        return frozen(self._metric)

    def start(self, rng: "np.random.Generator", given: Arrays) -> Array:
        x, estimate = self.problem.replicas.draw(rng, given)
        self.restore({"estimate": estimate, "projections": np.array(0)})
        return x[self.order].astype(self.dtype)

    def _own(self, x: Array) -> Array:
        x = np.ascontiguousarray(x, self.dtype)
        if x.shape != self._shape:
            check_size(x, self.order.size)
        return x

    def project_a(self, x: Array) -> Array:
        x = self._own(x)
        nearest = self._project(self.handles[0], x, x, False)
        self._raise_failure()
        return nearest

    def project_b(self, x: Array, weights: Array | None = None) -> Array:
        x = self._own(x)
        given = x if weights is None else self._own(weights)
        nearest = self._project(self.handles[1], x, given, weights is not None)
        self._raise_failure()
        return nearest

    def take(self, step: Step) -> None:
        take(self.problem.buffers, self._packing, self._own(step.on_a), self._own(step.on_b))

    def observe(self, step: Step, age: int) -> bool:
        self.problem.control["due"] = False
        self._threads.run(1, observe, age, 0)
        return bool(self.problem.control["due"])

    def cause_of_nan(self, nearest: Array) -> str:
        is_finite = np.empty(self._shape, bool)
        is_finite[self.order] = np.isfinite(nearest)
        problem = self.problem
        return str(
            problem.failed_variable() or problem.failed_constraint(problem.tiling.tiled(is_finite))
        )

    @property
    def projections(self) -> int:
        return int(self.problem.control["projections"])

    def state(self) -> dict[str, Array]:
        problem, buffers = self.problem, self.problem.buffers
        state = problem.state()
        if problem.idles:  # Lanes that only fill a tile have no weight, so they tell nothing.
            replica_of_lane = problem.tiling.tiled(np.arange(self.order.size))
            state["idle"] = np.ones(self._shape, bool)
            state["idle"][replica_of_lane[self._packing.active > 0]] = False
        return state | {
            "estimate": buffers.previous[problem.variables],
            "average": buffers.estimate[problem.variables],
            "projections": np.array(self.projections),
        }

    def restore(self, state: Arrays) -> None:
        problem, buffers = self.problem, self.problem.buffers
        buffers.previous[problem.variables] = state["estimate"]
        buffers.estimate[problem.variables] = state.get("average", state["estimate"])
        buffers.shift[:] = 0
        self._packing.active[:] = (
            problem.tiling.tiled(~state["idle"]) if problem.idles and "idle" in state else 1
        )
        problem.control["projections"] = state["projections"]
        problem.pin(buffers.estimate)
        problem.restore(state)

    def wiring(self) -> Array:
        return self.problem.replicas.wiring
