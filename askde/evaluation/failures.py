"""What a run makes of failures: which results it cannot use, and when it gives up."""

from collections import Counter
from collections.abc import Mapping

from askde.evaluation.entries import Entry, as_failure, error_of, has_failed, value_of
from askde.results import Result

PATIENCE = 10  # a function that fails on half of the space is given up in one run of 1,000
KEPT_ERRORS = 100


class EvaluationError(RuntimeError):
    """`minimize` stopped because the objective cannot be evaluated.

    The first line of the message says why, and the rest is the objective's own error.

    Attributes
    ----------
    result : Result
        The run as it stood.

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


class ConstraintCount:
    """Fails a result with an odd number of constraints, for which `tell` would refuse its whole batch."""

    def __init__(self, expected: int | None = None) -> None:
        self._expected = expected
        self._accepted = self._refused = 0
        self._error = ""

    def enforce(self, results: Mapping[int, Entry]) -> dict[int, Entry]:
        """The number to expect is the most common one among the first results that come here."""
        counts = {i: _count(entry) for i, entry in results.items() if not has_failed(entry)}
        if self._expected is None and counts:
            tally = Counter(counts.values())
            self._expected = max(tally, key=lambda count: (tally[count], count))
        odd = [i for i, count in counts.items() if count != self._expected]
        self._accepted += len(counts) - len(odd)
        self._refused += len(odd)
        checked = dict(results)
        for i in odd:
            value = value_of(results[i])
            self._error = (
                f"ValueError: the function's constraints: expected {self._expected}, as other results have, "
                f"got {counts[i]} with the value {float(value)!r}"
            )
            checked[i] = as_failure(value, self._error)
        return checked

    def raise_if_hopeless(self) -> None:
        if self._refused >= self._accepted + PATIENCE:
            summary = (
                "Most evaluations return another number of constraints than the first, so the run stopped."
            )
            raise EvaluationError(f"{summary}\n{self._error}")


class FirstEvaluations:
    """Watches for a function that never works.

    "First" means handed out first. The first to arrive would mislead, as failures tend to be quick.
    """

    def __init__(self) -> None:
        self._first: list[int] = []
        self._errors: dict[int, str] = {}
        self._cleared = False

    def handed_out(self, ids: list[int]) -> None:
        self._first += ids[: PATIENCE - len(self._first)]

    def arrived(self, results: Mapping[int, Entry]) -> None:
        if self._cleared:
            return
        for i, entry in results.items():
            if has_failed(entry) and (error := error_of(entry)):
                self._errors[i] = error
            else:
                self._cleared = True

    def should_pause(self, workers: int) -> bool:
        """Whether quick failures would spend the budget while a slow first evaluation is awaited."""
        return not self._cleared and len(self._errors) >= PATIENCE + 2 * workers

    def raise_if_hopeless(self, run_is_over: bool = False) -> None:
        if self._cleared or not self._first or any(i not in self._errors for i in self._first):
            return
        error = self._errors[self._first[0]]
        if len(self._first) == PATIENCE or (run_is_over and error.startswith("Traceback")):
            which = f"{len(self._first)} evaluations all" if len(self._first) > 1 else "evaluation"
            raise EvaluationError(f"The first {which} failed, so the run stopped. The first error:\n{error}")


def _count(entry: Entry) -> int:
    return len(entry[1]) if isinstance(entry, tuple) else 0
