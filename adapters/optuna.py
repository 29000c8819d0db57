"""Every variant as an Optuna sampler."""

# ruff: noqa: E402
import threading
import warnings
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from askde.extras import require

require("optuna", "optuna")

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import IntersectionSearchSpace
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from askde import checks
from askde.adapters._optuna_trials import Distributions, Follower, variables_of
from askde.engine import Engine
from askde.problem import Problem
from askde.results import Result
from askde.variants import Variant

__all__ = ["AskDESampler"]

# With n_jobs, threads share a sampler. The lock is not its own, so that it can be pickled.
_LOCK = threading.RLock()


class AskDESampler(BaseSampler):
    """A sampler that learns from every trial in the study, whoever made it, and stores nothing there.

    Parameters
    ----------
    variant : str or settings object
    budget : int, optional
        The trials that the study will hold in the end, those of earlier runs and other processes included.
        The search paces itself by it. Optuna ends the run, and may go on past it.
    seed : int, optional
    search_space : dict of names to Optuna's distributions, optional
        By default, the parameters that all complete trials share. Until there is one, trials are random.
    noisy : bool
        Whether one point gives different values. `result` then has a sound answer.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=AskDESampler(budget=40, seed=0))
    >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1) ** 2, n_trials=40)
    >>> round(study.best_params["x"], 2)
    1.0
    """

    def __init__(
        self,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        search_space: Mapping[str, BaseDistribution] | None = None,
        noisy: bool = False,
    ) -> None:
        if search_space is not None and not isinstance(search_space, Mapping):
            raise checks.bad_input("search_space", "a dict of names to Optuna's distributions", search_space)
        self._given = None if search_space is None else dict(search_space)
        self._seed = seed
        self._keywords: dict[str, Any] = {"variant": variant, "budget": budget, "noisy": noisy}
        self._check(seed=seed)
        self._study: tuple[str, list[bool]] | None = None  # its name, and which objectives it maximizes
        self._shared = IntersectionSearchSpace()
        self._follower: Follower | None = None
        self._warned = False
        self._drew_at_random = False  # a trial, for want of a space

    def result(self, study: Study) -> Result:
        """askde's answer from the finished trials. With noise, `study.best_trial` is only the luckiest."""
        with _LOCK:
            self._enter(study)
            space = self.infer_relative_search_space(study, None)
            if not space:
                raise ValueError("study: expected a complete trial, and a parameter that all trials share")
            return self._follow(study, space, len(study.get_trials(deepcopy=False))).engine.result

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        with _LOCK:
            if self._follower and trial.number in self._follower.settled:
                self._study = None  # another study, of the same name
            self._enter(study)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial | None) -> Distributions:
        with _LOCK:
            space = self._shared.calculate(study) if self._given is None else self._given
        return {name: each for name, each in space.items() if not each.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        if not search_space:
            self._drew_at_random = True
            return {}
        with _LOCK:
            self._enter(study)
            params = self._follow(study, search_space, trial.number).propose(trial.number)
        # When every point of a finite space is taken, Optuna still needs one.
        return params or {name: self._random(study, trial, name, each) for name, each in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with _LOCK:
            if not self._warned and self._is_left_out(study, param_name, param_distribution):
                self._warned = True
                warnings.warn(
                    f"askde searches the parameters that every trial has, with one range. {param_name!r} is "
                    "not among them, so it and any like it are sampled at random. To have them searched, "
                    "give AskDESampler a search_space with all of them.",
                    stacklevel=4,
                )
        return self._random(study, trial, param_name, param_distribution)

    def _is_left_out(self, study: Study, name: str, distribution: BaseDistribution) -> bool:
        """Otherwise, its trial merely began before the space was known."""
        if self._given is None and not study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            return False
        return self.infer_relative_search_space(study, None).get(name) != distribution

    def _check(self, **keywords: Any) -> None:
        """Raise now what would otherwise fail a trial."""
        space = variables_of(self._given) if self._given else [(0, 1)]
        Engine(Problem.checked(space, **self._keywords, **keywords))

    def _enter(self, study: Study) -> None:
        maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
        if self._study != (study.study_name, maximize):
            self._check(n_objectives=len(maximize))
            self._study, self._shared, self._follower = (
                (study.study_name, maximize),
                IntersectionSearchSpace(),
                None,
            )

    def _follow(self, study: Study, space: Distributions, number: int) -> Follower:
        """The search on `space`, up to date with the study. A new one starts from the trials so far."""
        assert self._study is not None
        trials, maximize = study.get_trials(deepcopy=False), self._study[1]
        if self._follower is None or not self._follower.suits(space, trials):
            keywords = {"seed": self._seed_for(number), "n_objectives": len(maximize), "maximize": maximize}
            is_enqueued = any("fixed_params" in trial.system_attrs for trial in trials)
            after_random, self._drew_at_random = self._drew_at_random and not is_enqueued, False
            self._follower = Follower(space, after_random, **self._keywords, **keywords)
        self._follower.catch_up(trials)
        return self._follower

    def _random(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        sampler = RandomSampler(self._seed_for(trial.number, name))
        return sampler.sample_independent(study, trial, name, distribution)

    def _seed_for(self, number: int, name: str = "") -> int | None:
        """By the trial's number, so that a resumed run or a second process with this seed goes elsewhere."""
        if self._seed is None:
            return None
        return int(
            np.random.SeedSequence([self._seed, number, zlib.crc32(name.encode())]).generate_state(1)[0]
        )
