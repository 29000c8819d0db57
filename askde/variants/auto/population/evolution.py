"""Global search: Differential Evolution whose trials a model screens."""

import math

import numpy as np

from askde.arrays import Floats
from askde.operators import selection
from askde.variants.auto.box import Box
from askde.variants.auto.history import Samples, model_size, no_samples
from askde.variants.auto.models.metric import Metric
from askde.variants.auto.population import trials
from askde.variants.auto.population.screening import Screen
from askde.variants.auto.run import Findings, Run, Searcher
from askde.variants.base import INITIAL, TRIAL, Proposals

BATCH_SHARE = 0.25  # of the population
SCREENED = 10  # proposals for each trial
NORMAL_SHARE = 0.75
COVARIANCE_RATE = 0.07
TIE_WIDENING = 7.0  # normal samples spread this much further once all members tie, to find a plateau's edge
MODEL_POINTS = 160  # however large the population, unless a quadratic needs more
# In generations. Members die of age, so that a lucky point on rough ground cannot hold the others back.
LIFETIME = 3.5
PATIENCE = 30
PLATEAU_PATIENCE = 15
MODEL_GENERATIONS = 2


class Evolution(Searcher):
    """One population, from a random start until it collapses or stalls.

    The fittest of members and trials together survive, so a result may arrive at any time.
    """

    def __init__(self, box: Box, size: int, seeds: Samples) -> None:
        self.size = size
        self.members = seeds.fittest(size)  # the best first
        self._metric = Metric.identity(len(box.numeric))
        self._unsampled = size - len(self.members.fitness)
        self._births = np.zeros(len(self.members.fitness))
        self._archive = np.empty((0, box.dimension))
        self._arrivals = no_samples(box.dimension)
        self._shape = np.eye(len(box.numeric)) / max(1, len(box.numeric))  # the covariance over its trace
        self._queue = Proposals.of(np.empty((0, box.dimension)))
        self._record, self._record_at = selection.UNKNOWN, 0

    @property
    def batch_size(self) -> int:
        return self._unsampled or max(4, round(BATCH_SHARE * self.size))

    def propose(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        if len(self._arrivals.fitness) >= self.batch_size or not len(self._queue.points):
            self._select()
            self._queue = self._queue.take(slice(0))
        if self._unsampled or np.count_nonzero(self.members.fitness < selection.FAILED) < 4:
            n = min(n, self._unsampled or n)
            self._unsampled -= min(n, self._unsampled)
            return Proposals.of(run.random_points(rng, n), INITIAL)
        if not len(self._queue.points):
            self._queue = self._breed(run, rng, max(min(n, 256), self.batch_size))
        taken, self._queue = self._queue.take(slice(n)), self._queue.take(slice(n, None))
        return taken

    def tell(self, run: Run, samples: Samples, memo: Floats) -> None:
        self.told += len(memo)
        self._arrivals = self._arrivals.join(samples)
        if len(self._arrivals.fitness) > 2 * self.size:
            self._select()

    def is_finished(self, run: Run) -> bool:
        """Whether the members have stalled, have collapsed, or agree too well ever to reach the best."""
        fitness, idle = self.members.fitness, (self.told - self._record_at - 3 * run.out.total) / self.size
        if idle > PATIENCE:
            return True
        if self.told < 3 * self.size or len(fitness) < self.size or fitness[-1].real > 0:
            return False
        leader, extent = fitness[0].imag, np.ptp(self.members.points, axis=0).max()
        spread = fitness[-1].imag - leader
        if spread <= 1e-13 * abs(leader):  # converged, unless it is crossing a plateau
            return bool(extent < 1e-3 or idle > PLATEAU_PATIENCE)
        return bool(50 * spread < leader - run.best.outputs[0, 0] or extent < 1e-13)

    def findings(self) -> Findings:
        return Findings(self.members.fittest(1))

    def metric(self, run: Run) -> Metric:
        return self._metric.scaled(math.exp(-np.log(np.linalg.norm(self._metric.axes, axis=0)).mean()))

    def _select(self) -> None:
        arrived = len(self._arrivals.fitness)
        if not arrived:
            return
        everyone = self._arrivals.join(self.members)  # trials first, so that they win ties and cross plateaus
        births = np.concatenate([np.full(arrived, self.told), self._births])
        is_dead = self.told - births > LIFETIME * self.size
        order = np.lexsort((everyone.fitness, is_dead, everyone.fitness >= selection.FAILED))
        if everyone.fitness[order[0]] < self._record:
            self._record, self._record_at = complex(everyone.fitness[order[0]]), self.told
        staying, leaving = order[: self.size], order[self.size :]
        staying = staying[np.argsort(everyone.fitness[staying], kind="stable")]
        self._archive = np.concatenate([self._archive, everyone.points[leaving[leaving >= arrived]]])[
            -self.size :
        ]
        self.members, self._births, self._arrivals = (
            everyone.take(staying),
            births[staying],
            everyone.take([]),
        )

    def _breed(self, run: Run, rng: np.random.Generator, n: int) -> Proposals:
        box, history = run.box, run.history
        members = self.members.points[self.members.fitness < selection.FAILED]
        half = len(members) // 2
        weights = math.log(half + 0.5) - np.log(np.arange(1, half + 1))
        mean = members[0].copy()
        mean[box.numeric] += weights @ (members[:half] - members[0])[:, box.numeric] / weights.sum()
        self._learn_metric(box, members)
        tied = (np.count_nonzero(self.members.fitness == self.members.fitness[0]) - 1) / len(members)
        normal = int(rng.binomial(n, NORMAL_SHARE))
        kinds = (
            trials.differential(box, rng, (n - normal) * SCREENED, members, self._archive),
            trials.normal(
                box, rng, normal * SCREENED, members, mean, (1 + TIE_WIDENING * tied) * self._metric.axes
            ),
        )
        options = box.snap(trials.unsettle(box, rng, np.concatenate(kinds)))
        recent = history.latest(
            max(model_size(box.dimension), min(MODEL_GENERATIONS * self.size, MODEL_POINTS))
        )
        screen = Screen(box, self._metric, mean, recent, options)
        # Only a discrete variable lets a trial equal its parent.
        repeats = history.holds(options) if box.discrete.any() else np.zeros(len(options), dtype=bool)
        values = run.adviser.forecast(options) if run.adviser else None
        chosen = screen.choose(n, screen.forecasts[:, 0] if values is None else values, repeats)
        return Proposals.of(options[rng.permutation(chosen)], TRIAL)

    def _learn_metric(self, box: Box, members: Floats) -> None:
        if not len(box.numeric):
            return
        offsets = (members - members[0])[:, box.numeric]
        offsets -= offsets.mean(axis=0)
        covariance = offsets.T @ offsets / (len(members) - 1)
        covariance.flat[:: len(covariance) + 1] += 1e-32
        trace = covariance.trace()
        self._shape += COVARIANCE_RATE * (covariance / trace - self._shape)
        variances, axes = np.linalg.eigh(self._shape)
        lengths = np.sqrt(trace * np.maximum(variances, 1e-14 * variances[-1]))
        self._metric = Metric(axes * lengths, np.ascontiguousarray((axes / lengths).T))
