"""What a run makes of failures: which results it cannot use, and the error with which it gives up."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from askde.evaluation.entries import Entry, as_failure, has_failed, value_of
from askde.evaluation.returned import cells_of
from askde.results import Residuals, Result
from askde.told import Form

PATIENCE = 10  # bad results, before a run that has none better gives up

_ASPECTS = (
    ("constraints", "another number of"),
    ("residuals", "another number of"),
    ("constraints", "other names of"),
    ("objectives", "other names of"),
)


class EvaluationError(RuntimeError):
    """`minimize` stopped because the objective cannot be evaluated.

    Attributes
    ----------
    summary : str
        Why the run stopped: the first line of the message.
    cause : str
        The objective's own error: the rest of the message.
    result : Result
        The run as it stood, without the failures that were not the points' fault.

    Examples
    --------
    >>> from askde import minimize
    >>> try:
    ...     minimize(lambda x: x[2], [(0, 1)] * 2, budget=1000)
    ... except EvaluationError as error:
    ...     print(str(error).splitlines()[-1])
    IndexError: index 2 is out of bounds for axis 0 with size 2
    """

    result: Result

    def __init__(self, summary: str, cause: str = "") -> None:
        super().__init__(f"{summary}\n{cause}".rstrip())
        self.summary, self.cause = summary, cause


class Likeness:
    """Fails a result of another shape than the others, for which `tell` would refuse its whole batch."""

    def __init__(self, form: Form) -> None:
        labels = form.habits.constraint_names, form.habits.objective_names
        self._expected = [form.n_constraints, form.n_residuals, *map(_sorted, labels)]
        self._accepted = 0
        self.refused: list[int] = []
        self._error: EvaluationError

    def enforce(self, results: Mapping[int, Entry]) -> dict[int, Entry]:
        """What to expect is what is most common among the first results that come here."""
        checked = dict(results)
        shapes = {i: _shape(entry) for i, entry in results.items() if not has_failed(entry)}
        for aspect, (name, wording) in enumerate(_ASPECTS):
            shown = {i: shape[aspect] for i, shape in shapes.items() if shape[aspect] is not None}
            if self._expected[aspect] is None and shown:
                tally = Counter(shown.values())
                self._expected[aspect] = max(tally, key=lambda each: (tally[each], each))
            for i in (i for i in shown if shown[i] != self._expected[aspect]):
                value = value_of(results[i])
                numbers = getattr(value, "objectives", None)
                self._error = EvaluationError(
                    f"Most evaluations return {wording} {name} than the first, so the run stopped.",
                    f"ValueError: the function's {name}: expected {self._expected[aspect]}, as other results "
                    f"have, got {shown[i]} with the value {float(value) if numbers is None else numbers}",
                )
                checked[i] = as_failure(value, self._error.cause)
                self.refused.append(i)
                del shapes[i]
        self._accepted += len(shapes)
        return checked

    def error_if_hopeless(self) -> EvaluationError | None:
        return self._error if len(self.refused) >= self._accepted + PATIENCE else None


def _shape(entry: Entry) -> tuple[Any, ...]:
    """One item for each of `_ASPECTS`, which is None where the result has no say."""
    if type(entry) in (float, np.float64):
        return 0, None, None, None
    value, row = entry if isinstance(entry, tuple) else (entry, [])
    rows = row, getattr(value, "objectives", None)
    labels = [_sorted(each) if isinstance(each, dict) else None for each in rows]
    return len(cells_of(row)), len(value.residuals) if isinstance(value, Residuals) else None, *labels


def _sorted(labels: Iterable[str] | None) -> tuple[str, ...] | None:
    return None if labels is None else tuple(sorted(labels))
