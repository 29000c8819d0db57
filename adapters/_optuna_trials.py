"""Optuna's distributions as variables, and its trials as candidates and results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from askde import checks
from askde.adapters._budget import make_room
from askde.arrays import Floats
from askde.engine import Engine
from askde.problem import Problem
from askde.variables import Choice, Integer, Real, Variable
from askde.variants.base import INITIAL

Distributions = dict[str, BaseDistribution]


def variables_of(space: Mapping[str, BaseDistribution]) -> dict[str, Variable]:
    """An array of these holds what Optuna calls the internal representation of each parameter."""
    variables: dict[str, Variable] = {}
    for name, each in space.items():
        if isinstance(each, CategoricalDistribution):
            variables[name] = Choice(each.choices)
        elif isinstance(each, FloatDistribution | IntDistribution):
            kind = Real if isinstance(each, FloatDistribution) else Integer
            try:
                variables[name] = kind(each.low, each.high, log=each.log, step=each.step)
            except ValueError as error:
                raise ValueError(f"parameter {name!r}: {error}") from None
        else:
            raise checks.bad_input(
                f"search_space[{name!r}]", "a float, int or categorical distribution", each
            )
    return variables


class Follower:
    """A search on one space that follows a study. Each trial costs one evaluation of the budget."""

    def __init__(self, space: Distributions, after_random: bool, **keywords: Any) -> None:
        self.engine = Engine(Problem.checked(variables_of(space), **keywords))
        # `auto` takes a few results that precede its first ask for designs to improve. Random ones are not.
        self._first = list(self.engine.ask(int(after_random)))
        self.settled: set[int] = set()  # the numbers of the finished trials that it has taken
        self._space = space
        self._out: dict[int, tuple[int, Floats]] = {}  # a candidate's id and point, by the trial's number
        self._constraints: list[str] | None = None

    def suits(self, space: Distributions, trials: Sequence[FrozenTrial]) -> bool:
        """Whether the space is as before, and no new constraint has appeared."""
        known = self._constraints
        return space == self._space and (known is None or set(self._new_constraints(trials)) <= set(known))

    def propose(self, number: int) -> dict[str, Any]:
        """The parameters for a trial; none, if a finite space is used up or all of them were enqueued."""
        if number in self._out:
            return {}
        make_room(self.engine, 1 - len(self._first))
        for candidate in [self._first.pop()] if self._first else self.engine.ask(1):
            self._out[number] = candidate.id, candidate.x
            values = zip(self._space.items(), candidate.x.tolist(), strict=True)
            return {name: each.to_external_repr(value) for (name, each), value in values}
        return {}

    def catch_up(self, trials: Sequence[FrozenTrial]) -> None:
        """Take the results of finished trials, and keep clear of the points that others are evaluating."""
        unsettled = [trial for trial in trials if trial.number not in self.settled]
        if self._constraints is None and any(trial.state == TrialState.COMPLETE for trial in unsettled):
            self._constraints = self._new_constraints(unsettled)
        for trial in unsettled:
            if trial.number not in self._out and (x := self._point(trial)) is not None:
                if self._first and np.array_equal(x, self._first[0].x):
                    self.engine.reject(self._first.pop())
                self._out[trial.number] = self.engine.next_id, x
                make_room(self.engine, 1)
                self.engine.adopt(np.array([self.engine.next_id]), x[None], np.array([INITIAL]))
            if trial.state.is_finished():
                self._settle(trial)

    def _settle(self, trial: FrozenTrial) -> None:
        engine = self.engine
        self.settled.add(trial.number)
        id_, proposed = self._out.pop(trial.number, (None, None))
        # An enqueued or fixed value replaces the proposed one, and may lie outside the space.
        x = self._point(trial, proposed)
        if id_ is None or x is None:
            if id_ is not None:
                engine.reject(id_)
            make_room(engine, 1)
            engine.spend(1, failed=int(trial.state != TrialState.COMPLETE))
            return
        if proposed is not None and not np.array_equal(x, proposed):
            engine.move(id_, x)
        if any(name not in self._space and not each.single() for name, each in trial.distributions.items()):
            # The other parameters change a point's value, which is no cause to warn of noise.
            engine.form = engine.form._replace(habits=engine.form.habits._replace(noise=True))
        if trial.state != TrialState.COMPLETE:  # a pruned trial's last report is not comparable with a result
            engine.tell([id_], [None])
            return
        limits = trial.constraints  # as in Optuna, one that a trial does not set is met
        row = [limits.get(name, 0.0) for name in self._constraints or ()]
        engine.tell([id_], [trial.values] if len(trial.values) > 1 else trial.values, [row] if row else None)

    def _point(self, trial: FrozenTrial, proposed: Floats | None = None) -> Floats | None:
        """Where the trial is, if inside the space. What it has not asked for stays as `proposed`."""
        x = np.full(len(self._space), np.nan) if proposed is None else proposed.copy()
        try:
            for column, (name, each) in enumerate(self._space.items()):
                if name in trial.params:
                    x[column] = each.to_internal_repr(trial.params[name])
            return None if np.isnan(x).any() else self.engine.problem.read_points("params", x)[0]
        except ValueError:
            return None

    def _new_constraints(self, trials: Sequence[FrozenTrial]) -> list[str]:
        fresh = (
            each for each in trials if each.number not in self.settled and each.state == TrialState.COMPLETE
        )
        return sorted({name for trial in fresh for name in trial.constraints})
