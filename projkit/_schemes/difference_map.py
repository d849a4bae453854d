"""The difference map."""

import attrs

from projkit._base.types import Array
from projkit._schemes.fields import number
from projkit._schemes.iterator import Iterator, Projection, Step


@attrs.frozen
class DifferenceMap(Iterator):
    """The difference map: x′ = x + β·(P_A f_B(x) − P_B f_A(x)).

    Here f_A(x) = P_A x − (P_A x − x)/β and f_B(x) = P_B x + (P_B x − x)/β. At β = −1 it is
    Douglas–Rachford, and at β = 1 the same with the sets interchanged.

    V. Elser, *Phase retrieval by iterated projections*, J. Opt. Soc. Am. A 20 (2003).
    """

    name = "difference-map"
    compile = True
    beta: float = number(0.7, lambda beta: 0 < abs(beta) < 2, "between -2 and 2, and not 0")

    def step(self, x: Array, project_a: Projection, project_b: Projection) -> Step:
        near_a, near_b = project_a(x), project_b(x)
        on_a = project_a(near_b + (near_b - x) / self.beta)
        on_b = project_b(near_a - (near_a - x) / self.beta)
        return Step(x + self.beta * (on_a - on_b), on_a, on_b)
