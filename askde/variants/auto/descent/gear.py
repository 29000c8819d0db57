"""What the two ways of going downhill have in common."""

import math
from abc import ABC, abstractmethod

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.descent.merit import Merit
from askde.variants.auto.history import Samples
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.run import Run
from askde.variants.base import Proposals


class Gear(ABC):
    """`spread` is the length, in its metric, over which it looks at present."""

    def __init__(self, centre: Samples, merit: Merit) -> None:
        self.centre, self.merit = centre, merit
        self.promise = math.inf  # the last step's predicted gain
        self.has_converged = False
        self.is_failing = False  # the ground is not as it assumes

    @property
    def level(self) -> float:
        return float(self.merit.of(self.centre.outputs)[0])

    @property
    @abstractmethod
    def batch_size(self) -> int: ...

    @property
    @abstractmethod
    def metric(self) -> Metric: ...

    @property
    @abstractmethod
    def spread(self) -> float: ...

    @abstractmethod
    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        """Up to n points."""

    @abstractmethod
    def tell(self, run: Run, samples: Samples, memo: Floats, out: int) -> None: ...

    def delay(self, out: int) -> int:
        """How many results it has had no chance to use yet."""
        return out

    def _merits(self, samples: Samples) -> Floats:
        return np.where(samples.finite(), self.merit.of(samples.outputs), np.inf)
