"""Averaged alternating modified reflections."""

import attrs

from projkit._base.types import Array
from projkit._schemes.fields import number
from projkit._schemes.iterator import Projection, StatefulIterator, Step


@attrs.frozen
class AAMR(StatefulIterator):
    """Averaged alternating modified reflections: x′ = (1 − α)·x + α·M_B M_A x.

    A modified reflection is M x = 2·(β·P x + (1 − β)·q) − x, where q is the start, which is the
    state. So x′ = x + 2αβ·(P_B M_A x − P_A x). For convex sets, P_A x tends to their common point
    that is nearest to q. The source moves the origin to q, so its iterate is x − q.

    F. J. Aragón Artacho and R. Campoy, *A new projection method for finding the closest point in
    the intersection of convex sets*, arXiv:1605.07421 (2017), equation 2.
    """

    name = "aamr"
    compile = True
    alpha: float = number(0.9, lambda alpha: 0 < alpha <= 1, "above 0 and at most 1", tune=(0.1, 1))
    beta: float = number(0.8, lambda beta: 0 < beta < 1, "between 0 and 1", tune=(0.5, 0.999))

    def init(self, x: Array) -> Array:
        return x

    def step(  # type: ignore[override]
        self, x: Array, project_a: Projection, project_b: Projection, state: Array, age: int
    ) -> tuple[Step, Array]:
        on_a = project_a(x)
        on_b = project_b(2 * (self.beta * on_a + (1 - self.beta) * state) - x)
        return Step(x + 2 * self.alpha * self.beta * (on_b - on_a), on_a, on_b), state
