"""RRR with Anderson acceleration."""

import attrs
import numpy as np

from projkit._base.metric import metric
from projkit._base.types import Array
from projkit._schemes.fields import number, time_step
from projkit._schemes.iterator import Projection, StatefulIterator, Step

History = tuple[Array, Array]


@attrs.frozen
class Anderson(StatefulIterator):
    """The mixture of RRR's latest steps whose residuals most nearly cancel.

    RRR takes x to g = x + β·f, with the residual f = P_B(2·P_A x − x) − P_A x. The state has the g
    and f of the last ``memory`` steps. With G and F for their differences from the present ones,

        x′ = g − γᵀG, where γ minimises ‖f − γᵀF‖² + ridge·‖f‖²·‖γ‖².

    Lengths are in the problem's metric. The ridge keeps γ bounded while the residual hardly
    changes. If a mixture makes the residual grow, x goes back to the step of RRR that it replaced,
    and the memory is cleared. With no memory it is RRR.

    H. F. Walker and P. Ni, *Anderson acceleration for fixed-point iterations*, SIAM J. Numer. Anal.
    49 (2011).
    """

    name = "anderson"
    beta_is_time_step = True
    beta: float = time_step(0.5)
    memory: int = number(10, lambda m: m >= 0 and m % 1 == 0, "a whole number", tune=(0, 20))
    ridge: float = number(1e-8, lambda ridge: 0 < ridge < np.inf, "above 0", tune=(1e-10, 100))

    def init(self, x: Array) -> History:
        none = np.empty((0, x.size), x.dtype)
        return none, none

    def step(  # type: ignore[override]
        self, x: Array, project_a: Projection, project_b: Projection, state: History, age: int
    ) -> tuple[Step, History]:
        on_a = project_a(x)
        on_b = project_b(2 * on_a - x)
        f = np.ravel(on_b - on_a)
        g = np.ravel(x) + self.beta * f
        weighted = np.conj(f) * metric(project_a)
        size, (past_g, past_f), memory = (weighted @ f).real, state, int(self.memory)
        was_mixed = len(past_f) > 1
        if was_mixed and size > (np.conj(past_f[0]) * metric(project_a) @ past_f[0]).real:
            return Step(past_g[0].reshape(x.shape), on_a, on_b), self.init(x)
        past_g, past_f = past_g[:memory], past_f[:memory]
        changes = f - past_f
        gram = (np.conj(changes) * metric(project_a) @ changes.T).real
        penalty = (self.ridge * size + 1e-300) * np.eye(len(changes))
        gamma = np.linalg.lstsq(gram + penalty, (changes @ weighted).real)[0].astype(g.dtype)
        history = np.vstack([g, past_g]), np.vstack([f, past_f])
        return Step((g - gamma @ (g - past_g)).reshape(x.shape), on_a, on_b), history
