"""Every variant as a generator of the gest-api standard, for libEnsemble, Xopt and optimas."""

# ruff: noqa: E402
import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from askde.extras import require

require("gest_api", "gest")

from gest_api.generator import Generator
from gest_api.vocs import VOCS

from askde import checks
from askde.adapters._budget import make_room
from askde.adapters._gest_vocs import Inputs, Outputs
from askde.batch import Candidate
from askde.engine import Engine
from askde.problem import Problem
from askde.results import Result
from askde.variants import Variant

__all__ = ["AskDEGenerator"]


class AskDEGenerator(Generator):
    """Suggests any number of points at any time, and ingests their results in any order.

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
    variant : str or settings object
    budget : int, optional
        The points that will be suggested. The search paces itself by it. The host ends the run, and may go
        on past it.
    seed : int, optional
    noisy : bool
        Whether one point gives different values. `result` then has a sound answer.

    Examples
    --------
    >>> vocs = VOCS(variables={"x": [-5, 5]}, objectives={"f": "MINIMIZE"})
    >>> generator = AskDEGenerator(vocs, budget=40, seed=0)
    >>> for _ in range(20):
    ...     generator.ingest([point | {"f": (point["x"] - 1) ** 2} for point in generator.suggest(2)])
    >>> round(generator.result.params["x"], 2)
    1.0
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        noisy: bool = False,
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._inputs, self._outputs = Inputs(vocs), Outputs(vocs)
        maximize = self._outputs.maximize
        keywords: dict[str, Any] = {
            "x0": self._inputs.start,
            "n_objectives": len(maximize),
            "maximize": maximize,
        }
        self._engine = Engine(
            Problem.checked(self._inputs.space, variant, budget=budget, seed=seed, noisy=noisy, **keywords)
        )
        self._spare: list[Candidate] = []  # the last of a finite space, too few for the number asked for
        self._out: dict[int, Candidate] = {}

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not isinstance(vocs, VOCS):
            raise checks.bad_input("vocs", "a gest_api.vocs.VOCS", vocs)
        Inputs(vocs), Outputs(vocs)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly `num_points` points; by default, the variant's natural batch.

        Raises
        ------
        ValueError
            If a finite space has fewer points left. They can still be asked for.
        """
        n = None if num_points is None else checks.count("num_points", num_points, least=0)
        lacking = None if n is None else max(n - len(self._spare), 0)
        make_room(self._engine, 1 if lacking is None else lacking)
        self._spare += self._engine.ask(lacking)
        if n is not None and n > len(self._spare):
            raise checks.bad_input(
                "num_points", f"at most the {len(self._spare)} points left in the space", n
            )
        chosen = self._spare[:n]
        del self._spare[:n]
        self._out.update((each.id, each) for each in chosen)
        return [{**self._inputs.point(each.x), "_id": each.id} for each in chosen]

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Take results. One without an "_id" comes from elsewhere, and costs no budget.

        An objective or constraint that is NaN, None or missing marks a failed evaluation.

        Raises
        ------
        ValueError
            For an unknown id, a second result or a point outside the space. Nothing changes then.
        """
        if isinstance(results, Mapping) or not all(isinstance(each, Mapping) for each in results):
            raise checks.bad_input("results", "a list of dicts", results)
        engine = self._engine
        own = [each for each in results if _has_id(each)]
        foreign = [each for each in results if not _has_id(each)]
        ids = [each["_id"] for each in own]
        for id_ in ids:
            if not isinstance(id_, numbers.Real) or id_ not in self._out:
                raise checks.bad_input("_id", "that of a suggested point which has no result yet", id_)
        candidates = [self._out[id_] for id_ in ids]
        # The host may have set another point than the suggested one, if only by rounding.
        actual = [
            self._inputs.read(each, suggested.x) for each, suggested in zip(own, candidates, strict=True)
        ]
        moved = engine.problem.space.nearest(np.reshape(actual, (len(own), len(self._inputs.space))))
        added = engine.read_added([self._inputs.read(each) for each in foreign], *self._outputs.read(foreign))
        told = engine.read_told(candidates, *self._outputs.read(own))
        engine.add(*added)
        for candidate, x in zip(candidates, moved, strict=True):
            del self._out[candidate.id]
            if not np.array_equal(x, candidate.x):
                engine.move(candidate.id, x)
        engine.tell(*told)

    @property
    def result(self) -> Result:
        """askde's answer so far. Its `params` are points as `suggest` gives them."""
        result, point = self._engine.result, self._inputs.point
        front = result.front
        if front is not None:
            front = replace(front, params=[point(x) for x in front.x])
        return replace(result, params=None if result.x is None else point(result.x), front=front)


def _has_id(result: Mapping[str, Any]) -> bool:
    """A table, such as Xopt's, has NaN in the rows of points from elsewhere."""
    id_ = result.get("_id")
    return id_ is not None and not (isinstance(id_, numbers.Real) and math.isnan(id_))
