"""The result of one evaluation, in the form that `tell` takes."""

import math
import pickle
import time
from typing import Any

from askde.arrays import Floats
from askde.results import Outcome

Entry = float | tuple[float, Floats]  # a failure is a lone NaN

_LONGEST_ERROR = 8000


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
    """A failure that keeps the details of `value`."""
    return Outcome(None, **{**_details(value), "error": error})


def portable(entries: list[Entry]) -> list[Entry]:
    """Entries that survive pickling: a detail that would not is replaced with its repr."""
    return [_portable_entry(entry) for entry in entries]


def _portable_entry(entry: Entry) -> Entry:
    value = value_of(entry)
    if isinstance(value, Outcome):
        value = Outcome(value, **_portable(_details(value)))
    return (value, entry[1]) if isinstance(entry, tuple) else value


def _portable(detail: Any) -> Any:
    try:
        pickle.loads(pickle.dumps(detail))
    except Exception:
        if isinstance(detail, dict):
            return {_portable(name): _portable(item) for name, item in detail.items()}
        return repr(detail)
    return detail


def _details(value: float) -> dict[str, Any]:
    return {name: getattr(value, name, None) for name in Outcome.__annotations__}


def with_details(entry: Entry, details: dict[str, Any]) -> Entry:
    value = value_of(entry)
    own = {name: detail for name, detail in _details(value).items() if detail is not None}
    outcome = Outcome(value, **{**details, **own})
    return (outcome, entry[1]) if isinstance(entry, tuple) else outcome
