"""Computes recorded results anew for a revision, from their outputs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from askde.problem import Problem
from askde.study import candidates, outcomes, variables
from askde.study.carrying import Carried
from askde.study.database import Database
from askde.told import Form, read_results

Hook = Callable[[Any, dict[str, Any]], Any]


class Rescorer:
    """One pass over the results, in which the first shows the `form` that all must have."""

    def __init__(
        self, database: Database, problem: Problem, rescore: Hook, reconsider: Hook | None, write: bool
    ) -> None:
        self.form = Form(problem.n_objectives)
        self._database, self._space, self._write = database, problem.space, write
        self._rescore, self._reconsider = rescore, reconsider

    def take(self, candidate: int, status: str, text: str | None, point: Carried) -> str | None:
        """Returns why the result has no value now, if so. A failure that is not mended stays one."""
        if status == "done" or (status == "failed" and self._reconsider):
            params, outputs = self._params(point), candidates.outputs(self._database, candidate, text)
            if status == "done":
                return self._score(candidate, params, outputs)
            if self._reconsider and self._reconsider(params, dict(outputs)):
                self._score(candidate, params, outputs)
        return None

    def _score(self, candidate: int, params: Any, outputs: dict[str, Any]) -> str | None:
        try:
            entry = self._rescore(params, dict(outputs))
        except KeyError as error:
            return f"its record lacks {error}"
        try:
            told = read_results([entry], None, 1, self.form)
        except ValueError as error:
            raise ValueError(f"rescore, for evaluation {candidate}: {error}") from None
        (result,) = outcomes.stored(told, 0)
        if result.status == "failed":
            return f"it cannot be scored: {result.error or 'NaN'}"
        self.form = self.form.after(told)
        if self._write:
            outcomes.write_rescored(self._database, candidate, result, outputs)
        return None

    def _params(self, point: Carried) -> Any:
        """The point as the objective gets it."""
        values = variables.values(variables.by_key(self._space), point.x, point.others)
        return {name: values[name] for name in self._space.names} if self._space.names else np.array(point.x)
