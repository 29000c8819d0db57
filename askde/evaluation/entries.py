"""The result of one evaluation, in the form that `tell` takes."""

import math
import pickle
import time
from typing import Any

from askde.results import Outcome, Residuals

Entry = float | tuple[float, Any]  # a failure is a lone NaN; several objectives are in an Outcome

_LONGEST_ERROR = 8000
_DETAILS = ("error", "outputs", "folder", "started", "finished", "worker")


def failures(n: int, error: str, started: float | None, worker: str | None) -> list[Entry]:
    """Entries for n evaluations that have just failed together."""
    if len(error) > _LONGEST_ERROR:
        error = f"{error[: _LONGEST_ERROR // 2]}\n[...]\n{error[-_LONGEST_ERROR // 2 :]}"
    error = error.encode(errors="backslashreplace").decode()  # a file name may hold lone surrogates
    return [
        Outcome(None, error=error, started=started, finished=time.time(), worker=worker) for _ in range(n)
    ]


def value_of(entry: Entry) -> float:
    return entry[0] if isinstance(entry, tuple) else entry


def has_failed(entry: Entry) -> bool:
    return not isinstance(entry, tuple) and math.isnan(entry)


def error_of(entry: Entry) -> str | None:
    error = getattr(entry, "error", None)
    return None if error is None else str(error)


def as_failure(value: float, error: str | None) -> Outcome:
    """A failure that keeps the details of `value`, and its residuals among the outputs."""
    details = {**_details(value), "error": error}
    if isinstance(value, Residuals) and isinstance(outputs := value.outputs or {}, dict):
        details["outputs"] = {"residuals": value.residuals, **outputs}
    return Outcome(None, **details)


def portable(entries: list[Entry]) -> list[Entry]:
    """Entries that survive pickling: a detail that would not is replaced with its repr."""
    return [
        _remade(entry, _portable(_details(value))) if isinstance(value := value_of(entry), Outcome) else entry
        for entry in entries
    ]


def with_details(entry: Entry, details: dict[str, Any]) -> Entry:
    """The entry's own details come first."""
    return _remade(entry, {**details, **_details(value_of(entry))})


def _remade(entry: Entry, details: dict[str, Any]) -> Entry:
    value = value_of(entry)
    is_fit = isinstance(value, Residuals)
    outcome = Residuals(vars(value)["residuals"], **details) if is_fit else Outcome(value, **details)
    if (objectives := getattr(value, "objectives", None)) is not None:
        outcome.objectives = objectives
    return (outcome, entry[1]) if isinstance(entry, tuple) else outcome


def _portable(detail: Any) -> Any:
    try:
        pickle.loads(pickle.dumps(detail))
    except Exception:
        if isinstance(detail, dict):
            return {_portable(name): _portable(item) for name, item in detail.items()}
        return repr(detail)
    return detail


def _details(value: float) -> dict[str, Any]:
    return {name: detail for name in _DETAILS if (detail := getattr(value, name, None)) is not None}
