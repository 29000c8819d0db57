"""Every variant as a nevergrad optimizer.

Importing this module registers ``AskDE``, the default, and ``AskDE_de``, ``AskDE_ode_tvjr1`` and so on in
``nevergrad.optimizers.registry``. They are attributes of this module too.
"""

# ruff: noqa: E402
import math
from typing import Any

import numpy as np

from askde.extras import require

require("nevergrad", "nevergrad")

from nevergrad.optimization import base

from askde import checks
from askde.adapters._names import host_name
from askde.adapters._nevergrad_space import Parametrization
from askde.arrays import Floats
from askde.batch import Candidate
from askde.optimizer import DEOptimizer
from askde.told import read_constraints, read_value
from askde.variants import VARIANTS, Variant, resolve

__all__ = ["AskDE", "ConfiguredAskDE"]


class _AskDE(base.Optimizer):
    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        variant: str | Variant = "auto",
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._variant = resolve(variant)
        self._space = Parametrization(self.parametrization)
        DEOptimizer(self._space.variables, self._variant, budget=budget, seed=0)  # report bad input now
        self._started: DEOptimizer | None = None
        self._offered: Candidate | None = None  # to the cheap constraints, which may turn it down
        self._out: dict[str, Candidate] = {}  # by nevergrad's uid
        self._best: Any = None

    @property
    def _core(self) -> DEOptimizer:
        # Users seed the parametrization after they have made the optimizer.
        if self._started is None:
            seed = int(self._rng.randint(2**32, dtype=np.uint32))
            x0 = self._space.point(self.parametrization.spawn_child())
            variables = self._space.variables
            self._started = DEOptimizer(variables, self._variant, budget=self.budget, seed=seed, x0=x0)
        return self._started

    def ask(self) -> Any:
        candidate = super().ask()
        if self._offered is not None:  # the candidate is that point, or nevergrad's repair of it
            self._out[candidate.uid], self._offered = self._offered, None
        return candidate

    def _internal_ask_candidate(self) -> Any:
        core = self._core
        if self._offered is not None:
            core._reject(self._offered.id)
            self._offered = None
        if core.budget is not None:
            budget = max(core.budget, self.budget or 0)
            if core.result.nfev + len(self._out) >= budget:  # nevergrad may ask past its budget
                budget *= 2
            if budget != core.budget:
                core.budget = budget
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
        violations = None if constraint_violation is None else np.ravel(constraint_violation)
        constraints = read_constraints("constraint_violation", violations)
        given = None if violations is None else constraints
        if isinstance(loss, list | tuple | np.ndarray) and np.size(loss) == 1:
            loss = read_value("loss", loss)
        super().tell(candidate, loss, given, penalty_style)
        # By now nevergrad has turned NaN into 5e20 and added penalties, which would spoil a model.
        allowed = self.skip_constraints or candidate.satisfies_constraints()
        value = read_value("loss", loss) if allowed else math.nan
        value, constraints = self._fit_constraints(value, constraints)
        core, x = self._core, self._space.point(candidate)
        asked = self._out.pop(candidate.uid, None)
        if asked is None:
            core.add(x, [value], [constraints])
        else:
            if self._space.differ(x, asked.x):
                core._move(asked.id, x)
            else:
                x = asked.x
            core.tell(asked.id, [value], [constraints])
        result = core.result
        if result.x is not None and result.fun == value and np.array_equal(result.x, x):
            self._best = candidate

    def _fit_constraints(self, value: float, constraints: Floats) -> tuple[float, Floats]:
        """nevergrad lets the number of violations vary between results. Keep the rank of such a result."""
        result = self._core.result
        expected = 0 if result.constraints is None else len(result.constraints)
        if result.x is None or len(constraints) == expected:
            return value, constraints
        violation, fitted = np.maximum(constraints, 0).sum(), np.zeros(expected)
        fitted[:1] = violation
        return value if expected or violation == 0 else math.nan, fitted

    def _internal_tell_candidate(self, candidate: Any, loss: float) -> None:
        """`tell` does the work, since only it sees the result as the user gave it."""

    def recommend(self) -> Any:
        """The best candidate told, or the least violating one if none is feasible."""
        noisy = not self.parametrization.function.deterministic
        if self._best is None or (noisy and self._core.result.feasible):
            return super().recommend()
        return self._best

    def _num_objectives_set_callback(self) -> None:
        count: int = self.num_objectives
        if count > 1:
            self._num_objectives = 0  # refuse the next such loss too
            raise checks.bad_input("loss", "1 objective, since askde optimizes only one", count)


class ConfiguredAskDE(base.ConfiguredOptimizer):
    """An askde variant as a family of nevergrad optimizers.

    Parameters
    ----------
    variant : str or settings object
        A name in `askde.VARIANTS`, or an object from `askde.variants`.

    Examples
    --------
    >>> from askde.variants import DE
    >>> optimizer = ConfiguredAskDE(DE(pop_size=20))(parametrization=2, budget=1000)
    >>> optimizer.parametrization.random_state.seed(0)
    >>> optimizer.minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2).value.round(1)
    array([ 1., -2.])
    """

    def __init__(self, variant: str | Variant = "auto") -> None:
        super().__init__(_AskDE, {"variant": variant})


def _register(name: str, variant: str) -> ConfiguredAskDE:
    base.registry.unregister(name)  # a reload of this module would find it taken
    return ConfiguredAskDE(variant).set_name(name, register=True)


AskDE = _register("AskDE", "auto")
globals().update({host_name(name): _register(host_name(name), name) for name in VARIANTS})
