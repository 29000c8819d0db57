"""Every variant as a nevergrad optimizer.

Importing this module registers ``AskDE``, the default, and ``AskDE_de``, ``AskDE_ode_tvjr1`` and so on in
``nevergrad.optimizers.registry``. They are attributes of this module too.
"""

# ruff: noqa: E402
import dataclasses
from typing import Any

import numpy as np

from askde.extras import require

require("nevergrad", "nevergrad")

from nevergrad import p
from nevergrad.optimization import base
from nevergrad.optimization.multiobjective.core import HypervolumeIndicator, ParetoFront

from askde import checks
from askde.adapters._budget import make_room
from askde.adapters._names import host_name
from askde.adapters._nevergrad_space import Parametrization
from askde.arrays import Floats
from askde.batch import Candidate
from askde.engine import Engine
from askde.problem import Problem
from askde.told import read_constraints, read_row
from askde.variants import VARIANTS, Variant, resolve

__all__ = ["AskDE", "ConfiguredAskDE"]

_REMEMBERED = 10_000  # candidates of a noisy run


class _AskDE(base.Optimizer):
    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        variant: str | Variant = "auto",
        noisy: bool | None = None,
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._variant, self._noisy = resolve(variant), noisy if noisy is None else checks.flag("noisy", noisy)
        self._space = Parametrization(self.parametrization)
        self._new_core(seed=0)  # report bad input now
        self._started: Engine | None = None
        self._offered: Candidate | None = None  # to the cheap constraints, which may turn it down
        self._out: dict[str, Candidate] = {}  # by nevergrad's uid
        self._best: Any = None
        self._unbeaten: dict[tuple[float, ...], Any] = {}  # by their losses; some may be beaten by now
        self._recent: dict[bytes, Any] = {}  # by their points
        self._upper_bounds: Floats | None = None
        self._no_hypervolume = True  # nevergrad's one number for several losses is slow, and of no use here

    @property
    def _core(self) -> Engine:
        # Users seed the parametrization after they have made the optimizer.
        if self._started is None:
            self._started = self._new_core(int(self._rng.randint(2**32, dtype=np.uint32)))
        return self._started

    def _new_core(self, seed: int | None) -> Engine:
        problem = Problem.checked(
            self._space.variables,
            self._variant,
            budget=self.budget,
            seed=seed,
            x0=self._space.point(self.parametrization.spawn_child()),
            n_objectives=self._num_objectives or 1,
            noisy=not self.parametrization.function.deterministic if self._noisy is None else self._noisy,
        )
        return Engine(problem)

    def _num_objectives_set_callback(self) -> None:
        """The first loss shows that there are several. A search for them takes over what is out."""
        if self._num_objectives == 1:
            return
        try:
            core = self._new_core(self._started.problem.seed if self._started else 0)
        except ValueError:
            self._num_objectives: int = 0  # refuse the next such loss too
            raise
        if self._started:
            make_room(core, len(self._out))
            for (uid, old), new in zip(self._out.items(), core.ask(len(self._out)), strict=True):
                if self._space.differ(old.x, new.x):
                    core.move(new.id, old.x)
                    new = dataclasses.replace(new, x=old.x)
                self._out[uid] = new
            self._started = core

    def ask(self) -> Any:
        candidate = super().ask()
        if self._offered is not None:  # the candidate is that point, or nevergrad's repair of it
            self._out[candidate.uid], self._offered = self._offered, None
        return candidate

    def _internal_ask_candidate(self) -> Any:
        core = self._core
        if self._offered is not None:
            core.reject(self._offered.id)
            self._offered = None
        if core.budget is not None and (self.budget or 0) > core.budget:
            core.budget = self.budget
        make_room(core, 1)  # nevergrad may ask past its budget
        for offered in core.ask(1):
            self._offered = offered
            return self._space.candidate(offered.x)
        # Every point of a finite space is out, and nevergrad still needs an answer.
        best = core.result.x
        return self.parametrization.sample() if best is None else self._space.candidate(best)

    def tell(
        self, candidate: Any, loss: Any, constraint_violation: Any = None, penalty_style: Any = None
    ) -> None:
        """Take a result. askde ranks by the loss and the violations as given, so it needs no penalty."""
        row = constraint_violation
        row = read_row("constraint_violation", np.ravel(row) if isinstance(row, np.ndarray) else row)
        violations = None if constraint_violation is None else read_constraints("constraint_violation", row)
        if isinstance(loss, list | tuple | np.ndarray) and np.size(loss) == 1:
            loss = read_constraints("loss", np.ravel(loss)).item()
        super().tell(candidate, loss, violations, penalty_style)
        if isinstance(candidate, p.MultiobjectiveReference):
            self._upper_bounds, candidate = np.ravel(loss), candidate.value
            if candidate is None:
                return
        # By now nevergrad has turned NaN into 5e20 and added penalties, which would spoil a model.
        row, is_ranked = self._fit_constraints(row)
        allowed = is_ranked and (self.skip_constraints or candidate.satisfies_constraints())
        value = (candidate.losses if self._num_objectives > 1 else loss) if allowed else None
        core, x = self._core, self._space.point(candidate)
        if (asked := self._out.get(candidate.uid)) is None:
            core.add(x, [(value, row)])
        else:
            if self._space.differ(x, asked.x):
                core.move(asked.id, x)
            else:
                x = asked.x
            core.tell([asked.id], [(value, row)])
            del self._out[candidate.uid]
        if allowed:
            self._remember(
                candidate, x, loss, is_feasible=violations is None or bool((violations <= 0).all())
            )

    def _fit_constraints(self, row: Any) -> tuple[Any, bool]:
        """nevergrad lets the number of violations vary. Returns a row that fits, and if it ranks alike."""
        expected, violations = self._core.form.n_constraints, read_constraints("constraint_violation", row)
        if expected in (None, len(violations)):
            return row if isinstance(row, list | dict) else [row], True
        total, fitted = np.maximum(violations, 0).sum(), np.zeros(expected or 0)
        fitted[:1] = total
        return fitted, bool(expected or total == 0)

    def _remember(self, candidate: Any, x: Floats, loss: Any, is_feasible: bool) -> None:
        """Keep the user's own candidate while it may be part of the answer."""
        if self._core.problem.noisy:  # an estimate may return to any point
            self._recent[x.tobytes()] = self._recent.pop(x.tobytes(), candidate)
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
            return
        result = self._core.result
        if np.array_equal(result.x, x) and np.array_equal(np.ravel(result.fun), np.ravel(loss)):  # type: ignore[arg-type]
            self._best = candidate
        if self._num_objectives > 1 and is_feasible and result.front:
            self._unbeaten.setdefault(tuple(candidate.losses.tolist()), candidate)
            if len(self._unbeaten) > 2 * len(result.front):
                self._unbeaten = self._front()

    def _front(self) -> dict[tuple[float, ...], Any]:
        front = self._core.result.front
        return {key: self._unbeaten[key] for key in map(tuple, front.fun.tolist() if front else ())}

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """`tell` does the work, since only it sees the result as the user gave it."""

    def recommend(self) -> Any:
        """The best candidate told, or the least violating one. With noise, the best by estimate."""
        if self._started and self._started.problem.noisy and (result := self._started.result).x is not None:
            candidate = self._recent.get(result.x.tobytes())
            candidate = self._space.candidate(result.x) if candidate is None else candidate
            candidate.loss = result.fun
            return candidate
        return super().recommend() if self._best is None or self._num_objectives > 1 else self._best

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> Any:
        """The feasible candidates that no other beats, or else the least violating one."""
        if self._num_objectives < 2:
            return super().pareto_front(size, subset, subset_tentatives)
        if not (front := self._front()):
            return [] if self._best is None else [self._best]
        losses, bounds = np.array(list(front)), self._upper_bounds
        if bounds is None or not (losses <= bounds).all(axis=1).any():
            bounds = losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0)
        chooser = ParetoFront(seed=self._rng)
        chooser._hypervolume = HypervolumeIndicator(bounds)
        for key, candidate in front.items():
            if not (key > bounds).any():
                chooser.add_to_pareto(candidate)
        return chooser.get_front(size, subset, subset_tentatives)


class ConfiguredAskDE(base.ConfiguredOptimizer):
    """An askde variant as a family of nevergrad optimizers.

    Parameters
    ----------
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.
    noisy : bool, optional
        As for `DEOptimizer`. By default, true unless ``parametrization.function.deterministic`` is.

    Examples
    --------
    >>> from askde.variants import DE
    >>> optimizer = ConfiguredAskDE(DE(pop_size=20))(parametrization=2, budget=1000)
    >>> optimizer.parametrization.random_state.seed(0)
    >>> optimizer.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2).value.round(1)
    array([ 1., -2.])
    """

    def __init__(self, variant: str | Variant = "auto", noisy: bool | None = None) -> None:
        super().__init__(_AskDE, {"variant": variant, "noisy": noisy})


def _register(name: str, variant: str) -> ConfiguredAskDE:
    base.registry.unregister(name)  # a reload of this module would find it taken
    return ConfiguredAskDE(variant).set_name(name, register=True)


AskDE = _register("AskDE", "auto")
globals().update({host_name(name): _register(host_name(name), name) for name in VARIANTS})
