"""The classic schemes, whose coefficients are constant."""

from typing import Any, ClassVar

import attrs

from projkit._schemes.fields import number, time_step
from projkit._schemes.iterator import Coefficients, LinearIterator


@attrs.frozen
class RRR(LinearIterator):
    """Relaxed-reflect-reflect: x′ = x + β·(P_B(2·P_A x − x) − P_A x).

    V. Elser, *The complexity of bit retrieval*, arXiv:1601.03428 (2016).
    """

    name = "rrr"
    beta_is_time_step = True
    beta: float = time_step(0.5)
    _when_swapped: ClassVar[Any] = staticmethod(lambda: SwappedRRR)

    def coefficients(self) -> Coefficients:
        return Coefficients(x=1, first=-self.beta, second=self.beta)


@attrs.frozen
class SwappedRRR(RRR):
    """RRR with the sets interchanged: x′ = x + β·(P_A(2·P_B x − x) − P_B x)."""

    name = "rrr-swapped"
    swapped = True
    _when_swapped = staticmethod(lambda: RRR)


@attrs.frozen
class DouglasRachford(LinearIterator):
    """The average of x and its two reflections: x′ = (x + R_B R_A x) / 2, where R = 2·P − 1.

    P.-L. Lions and B. Mercier, *Splitting algorithms for the sum of two nonlinear operators*,
    SIAM J. Numer. Anal. 16 (1979).
    """

    name = "dr"

    def coefficients(self) -> Coefficients:
        return Coefficients(x=1, first=-1, second=1)


@attrs.frozen
class RAAR(LinearIterator):
    """Relaxed averaged alternating reflections: x′ = β·(x + R_B R_A x)/2 + (1 − β)·P_A x.

    D. R. Luke, *Relaxed averaged alternating reflections for diffraction imaging*, Inverse
    Problems 21 (2005).
    """

    name = "raar"
    beta: float = number(0.9, lambda beta: 0 < beta <= 1, "above 0 and at most 1")

    def coefficients(self) -> Coefficients:
        return Coefficients(x=self.beta, first=1 - 2 * self.beta, second=self.beta)


@attrs.frozen
class HIO(LinearIterator):
    """Fienup's hybrid input–output: x′ = x + β·(P_B(P_A x + (P_A x − x)/β) − P_A x).

    Let A have the Fourier magnitudes, and B the support. Then x′ is P_A x inside the support, and
    x − β·P_A x outside it. If B also asks for positivity, it is the hybrid projection–reflection
    method. At β = 1 it is Douglas–Rachford.

    H. H. Bauschke, P. L. Combettes and D. R. Luke, *Hybrid projection–reflection method for phase
    retrieval*, J. Opt. Soc. Am. A 20 (2003), after J. R. Fienup (1982).
    """

    name = "hio"
    beta: float = number(0.9, lambda beta: 0 < beta < 2, "above 0 and below 2", tune=(0.3, 1.2))

    def coefficients(self) -> Coefficients:
        beta = self.beta
        return Coefficients(
            x=1, first=-beta, second=beta, inner_first=1 + 1 / beta, inner_x=-1 / beta
        )


@attrs.frozen
class Alternating(LinearIterator):
    """Von Neumann's alternating projections: x′ = P_B P_A x."""

    name = "alternating"

    def coefficients(self) -> Coefficients:
        return Coefficients(x=0, first=0, second=1, inner_first=1, inner_x=0)
