"""The stopping rule of Piotrowski and Napiórkowski (2010, eq. 2)."""

import numpy as np

from askde.arrays import Fitness
from askde.operators import selection


class Stagnation:
    """Compares the best fitness with that of one period earlier."""

    def __init__(self, patience: int | None, epsilon: float) -> None:
        self._patience = patience
        self._epsilon = epsilon
        self._earlier: Fitness | None = None

    @property
    def message(self) -> str:
        return f"The best value gained less than {self._epsilon:g} in {self._patience} generations."

    def period_ends(self, generation: int) -> bool:
        return self._patience is not None and generation % self._patience == 0

    def stalled(self, fitness: Fitness) -> bool:
        """Call at the end of each period. The first never counts as stalled (figure 5)."""
        earlier, self._earlier = self._earlier, np.min(fitness, keepdims=True)
        return earlier is not None and bool(selection.gain(earlier, self._earlier)[0] < self._epsilon)
