"""How a descent compares points under constraints."""

import copy

import numpy as np

from askde.arrays import Floats


class Merit:
    """The objective plus weighted violations, so that a descent may cut through infeasible ground."""

    def __init__(self, n_constraints: int) -> None:
        self.multipliers = np.zeros(n_constraints)
        self.penalties = np.zeros(n_constraints)

    def copy(self) -> "Merit":
        return copy.deepcopy(self)

    @property
    def is_weighed(self) -> bool:
        return not len(self.penalties) or bool(self.penalties.any())

    def of(self, outputs: Floats) -> Floats:
        return outputs[:, 0] + np.maximum(outputs[:, 1:], 0) @ self.penalties

    def weigh(self, multipliers: Floats, slopes: Floats) -> None:
        """Keep each penalty above its multiplier, and let it fall only slowly (Powell 1978).

        `slopes` are the lengths of the gradients, the objective's first.
        """
        balance = np.where(slopes[1:] > 0, (slopes[0] or 1) / slopes[1:], 0)
        self.multipliers = np.minimum(multipliers, 100 * balance)  # contradicting constraints have huge ones
        wanted = np.maximum(2 * self.multipliers, 0.1 * balance)
        self.penalties = np.maximum(wanted, 0.8 * self.penalties + 0.2 * wanted)
