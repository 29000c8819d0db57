"""Monotone transforms of the objective, under which a cone or a steep wall looks like a bowl."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Floats

# The first changes nothing, the next five round off a cone, and the last three flatten a wall.
_POWERS = np.array([1, 2, 2, 2, 2, 2, 0.5, 0.5, 0.5])
_RATES = np.array([1, 0.25, 1, 4, 15, 100, 0.05, 0.5, 5])
# What each point must gain in log-likelihood before a transform is believed.
CONE_DOUBT = 0.46
TIP_DOUBT = 1.5  # more, for the sharpest: on a mere ridge it would stop a descent short
WALL_DOUBT = 0.1


class Warp(NamedTuple):
    """A rise r above the centre becomes ``((1 + rate * r)**power - 1) / (power * rate * unit)``."""

    power: float = 1.0
    rate: float = 1.0
    unit: float = 1.0

    def undo(self, warped: float) -> float:
        if self.power == 1:
            return warped * self.unit
        base = max(0, 1 + self.power * self.rate * self.unit * warped)
        return float((base ** (1 / self.power) - 1) / self.rate)


class Warps:
    """`values` holds the `rises` under every transform, each scaled to the size that `spans` expects."""

    def __init__(self, rises: Floats, spans: Floats) -> None:
        base = 1 + _RATES * rises[:, None]
        values = (base**_POWERS - 1) / (_POWERS * _RATES)
        self._units = np.sort(values / spans[:, None], axis=0)[len(rises) // 2] + 1e-300
        self.values = values / self._units
        doubts = CONE_DOUBT * (_POWERS > 1) + WALL_DOUBT * (_POWERS < 1) + TIP_DOUBT * (_RATES > 50)
        self._log_slopes = (_POWERS - 1) * np.log(base).mean(axis=0) - np.log(self._units) - doubts

    def likeliest(self, misfits: Floats) -> int:
        """The column that a model explains best, allowing for the transform's Jacobian."""
        return int(np.argmin(np.log(misfits) - 2 * self._log_slopes))

    def warp(self, column: int) -> Warp:
        return Warp(float(_POWERS[column]), float(_RATES[column]), float(self._units[column]))
