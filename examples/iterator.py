"""A new iterator, compared with RRR on a Sudoku."""

import attrs
import numpy as np

import projkit as pk
from projkit_classic import Latin


@attrs.frozen
class Overshoot(pk.LinearIterator):
    """RRR with a reflection that goes too far: x′ = x + β·(P_B(P_A x + γ·(P_A x − x)) − P_A x)."""

    name = "overshoot"
    beta: float = 0.5
    gamma: float = 1.2

    def coefficients(self) -> pk.Coefficients:
        return pk.Coefficients(
            x=1, first=-self.beta, second=self.beta, inner_first=1 + self.gamma, inner_x=-self.gamma
        )


def comparison() -> pk.Comparison:
    iterators = [pk.RRR(0.5), Overshoot(gamma=0.8), Overshoot(gamma=1.2)]
    kind = Latin(boxes=True, holes=0.65)
    sudoku = pk.Instance(kind, kind.generate(np.random.default_rng(1))[0])
    return pk.compare(sudoku, iterators, trials=50, seed=1, max_iterations=1e5, plain=True)


if __name__ == "__main__":
    print(comparison())
