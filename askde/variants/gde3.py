"""Generalized Differential Evolution 3, for several objectives (Kukkonen and Lampinen 2005)."""

from dataclasses import asdict, dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from askde.arrays import Fitness, Floats, Ints
from askde.operators import dominance, selection
from askde.variants.base import TRIAL, Proposals, Scores, Search, Setup, Variant
from askde.variants.de import DE, DESearch


@dataclass(frozen=True)
class GDE3(Variant):
    """DE/rand/1/bin that keeps both a trial and its parent when neither beats the other.

    With one objective it is `DE`.

    Parameters
    ----------
    pop_size, F, CR, repair
        As for `DE`.

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> len(DEOptimizer([(0, 1)] * 3, GDE3(pop_size=20), n_objectives=2).ask())
    20
    """

    takes_several_objectives: ClassVar[bool] = True

    pop_size: int = 100
    F: float = 0.5
    CR: float = 0.2
    repair: str = "redraw"

    def __post_init__(self) -> None:
        checked = DE(**asdict(self))
        self._set(pop_size=checked.pop_size, F=checked.F, CR=checked.CR)

    def _start(self, setup: Setup) -> Search:
        return (DESearch if setup.n_objectives == 1 else GDE3Search)(DE(**asdict(self)), setup)


class Members(NamedTuple):
    points: Floats
    fitness: Fitness  # the total violation
    objectives: Floats
    violations: Floats

    def take(self, rows: Ints) -> "Members":
        return Members._make(field[rows] for field in self)


class GDE3Search(DESearch):
    """Trials that join the population wait beside its slots until the generation ends."""

    def __init__(self, settings: DE, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._objectives = np.full((settings.pop_size, setup.n_objectives), np.nan)
        self._violations = np.zeros((settings.pop_size, 0))
        self._joined: list[Members] = []

    def tell(self, proposals: Proposals, scores: Scores) -> None:
        n, size = len(proposals.points), self.settings.pop_size
        if scores.constraints is not None and not self._violations.size:
            self._violations = np.zeros((size, scores.constraints.shape[1]))
        new = Members(
            proposals.points,
            scores.fitness,
            np.full((n, self._objectives.shape[1]), np.nan)
            if scores.objectives is None
            else scores.objectives,
            np.zeros((n, self._violations.shape[1]))
            if scores.constraints is None
            else np.maximum(scores.constraints, 0),
        )
        slots = proposals.memo[:, 0].astype(np.int64)
        is_trial = (proposals.kinds == TRIAL) & (slots >= 0)
        if len(rows := np.flatnonzero(~is_trial)):
            fills = (slots[rows] >= 0) & (self.population.fitness[slots[rows]] == selection.UNKNOWN)
            self._place(slots[rows[fills]], new.take(rows[fills]))
            self._join(new.take(rows[~fills]))
            self._cut_back()
        rows = np.flatnonzero(is_trial)
        while len(rows):  # one trial a slot at a time, and none beyond the generation's end
            turn = np.unique(slots[rows[: size - self._trials_told]], return_index=True)[1]
            self._compare(slots[rows[turn]], new.take(rows[turn]))
            rows = np.delete(rows, turn)
            self._trials_told += len(turn)
            if self._trials_told == size:
                self._trials_told = 0
                self.generation += 1
                self._cut_back()

    @property
    def _members(self) -> Members:
        return Members(self.population.points, self.population.fitness, self._objectives, self._violations)

    def _place(self, slots: Ints, new: Members) -> None:
        for field, values in zip(self._members, new, strict=True):
            field[slots] = values

    def _join(self, new: Members) -> None:
        if len(rows := np.flatnonzero(new.fitness < selection.FAILED)):
            self._joined.append(new.take(rows))

    def _compare(self, slots: Ints, trials: Members) -> None:
        """The paper's selection: by each violation while either is infeasible, and then by each objective."""
        parents = self._members.take(slots)
        feasible = (trials.fitness == 0) & (parents.fitness == 0)
        wins = np.where(
            feasible,
            (trials.objectives <= parents.objectives).all(axis=1),
            (trials.violations <= parents.violations).all(axis=1) & (trials.fitness < selection.FAILED),
        )
        wins |= parents.fitness >= selection.FAILED
        self._place(slots[wins], trials.take(np.flatnonzero(wins)))
        differs = (trials.objectives < parents.objectives).any(axis=1)
        self._join(trials.take(np.flatnonzero(feasible & ~wins & differs)))

    def _cut_back(self) -> None:
        """To the population's size, by non-dominated rank and then by crowding."""
        if not self._joined:
            return
        size = self.settings.pop_size
        everyone = Members(*map(np.concatenate, zip(self._members, *self._joined, strict=True)))
        self._joined = []
        # Feasible members differ in rank, the others in violation. Copies would freeze the population.
        standing = everyone.fitness.copy()
        known = np.flatnonzero(standing < selection.FAILED)
        copies = np.delete(known, np.unique(everyone.points[known], axis=0, return_index=True)[1])
        standing[copies] = np.where(copies < size, selection.FAILED, selection.UNKNOWN)
        if (feasible := standing == 0).any():
            standing.imag[feasible] = dominance.ranks(everyone.objectives[feasible])
        kept = np.argsort(standing, kind="stable")[:size]
        if (last := standing[kept[-1]]).real == 0:
            better, tied = np.flatnonzero(standing < last), np.flatnonzero(standing == last)
            kept = np.append(
                better, tied[dominance.least_crowded(everyone.objectives[tied], size - len(better))]
            )
        self._place(np.setdiff1d(np.arange(size), kept), everyone.take(kept[kept >= size]))
