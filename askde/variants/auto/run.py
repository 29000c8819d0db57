"""What the searches of one run share, and what each of them offers the schedule."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.box import Box
from askde.variants.auto.history import History, Samples, likely_to_fail, no_samples, usable
from askde.variants.auto.models.metric import Metric
from askde.variants.base import FOREIGN, Proposals

SOURCE = -1  # the column of a memo that names the search; the others are that search's
FAINT = -3  # in the column before it, marks a point too near another to tell anyone else anything
START = 0  # the source of the points that no search proposed


def is_faint(memo: Floats) -> Bools:
    return np.asarray(memo[:, SOURCE - 1] == FAINT)


class Ledger:
    """The candidates that are out, by their source."""

    def __init__(self) -> None:
        self._out: dict[int, int] = {}
        self.total = 0
        self.held = 0.0  # places that descents and lines have taken

    def of(self, source: int) -> int:
        return self._out.get(source, 0)

    def hand_out(self, source: int, n: int, is_focus: bool) -> None:
        self._out[source] = self.of(source) + n
        self.total += n
        self.held += n * is_focus

    def take_back(self, sources: list[int], returned: int) -> None:
        """`returned` of them are the focus's."""
        for source in sources:
            if source != FOREIGN:
                self.total -= 1
                if left := self._out.pop(source, 1) - 1:
                    self._out[source] = left
        # Candidates that never return must not hold their places for ever.
        fading = (1 - 0.25 / (self.total + len(sources))) ** (len(sources) - returned)
        self.held = min(max(0.0, self.held - returned) * fading, self.total)


class Adviser(Protocol):
    """A model from outside, which knows more of the objective than its values."""

    def forecast(self, points: Floats) -> Floats | None:
        """A value for each point, lower being better, or None for no opinion."""


class Run:
    def __init__(self, box: Box) -> None:
        self.box = box
        self.history = History(box.dimension)
        self.best = no_samples(box.dimension)
        self.out = Ledger()
        self.spent = self.remaining = 0
        self.adviser: Adviser | None = None
        self._last_source = START

    def new_source(self) -> int:
        self._last_source += 1
        return self._last_source

    def random_points(self, rng: np.random.Generator, n: int) -> Floats:
        """Away from where evaluations fail."""
        box, recent = self.box, self.history.latest()
        points, good = box.latin_hypercube(rng, n), usable(recent)
        for _ in range(3 if good.any() and not good.all() else 0):
            failing = likely_to_fail(points - box.lower, recent.points - box.lower, good)
            points[failing] = box.latin_hypercube(rng, n)[failing]
        return box.snap(points)


class Findings(NamedTuple):
    """What a search makes of the ground."""

    centre: Samples
    is_additive: bool = False
    is_rough: bool = False  # for wide probes
    is_slow: bool = False
    is_smooth_up_close: bool = False


class Searcher(ABC):
    """A descent, the lines or a population. Each takes results in any order, and points from elsewhere."""

    source = FOREIGN - 1  # what its proposals' memos carry; none yet
    told = 0

    @property
    @abstractmethod
    def batch_size(self) -> int: ...

    @abstractmethod
    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        """Up to n points."""

    @abstractmethod
    def tell(self, run: Run, samples: Samples, memo: Floats) -> None: ...

    @abstractmethod
    def is_finished(self, run: Run) -> bool: ...

    @abstractmethod
    def findings(self) -> Findings: ...

    @abstractmethod
    def metric(self, run: Run) -> Metric:
        """The shape of the ground, of determinant 1, for another search to start with."""
