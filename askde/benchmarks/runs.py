"""Benchmark runs in parallel, with finished ones kept on disk."""

import dataclasses
import json
import sqlite3
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from askde.benchmarks.fingerprints import digest, fingerprint

__all__ = ["Runs"]

Job = Mapping[str, Any]


@dataclasses.dataclass(frozen=True)
class Runs:
    """Calls a function once for each job, and keeps each result as it finishes.

    A kept result is used again for the same function name and arguments, while the code of askde's
    functions among them is unchanged. A variant's settings stand for its code and the optimizer's.

    Parameters
    ----------
    folder : path, optional
        Where ``runs.db`` is kept. Without one, nothing is kept.
    n_jobs : int
        Processes, as in joblib.
    reuse : bool
        Accept results kept from before the code changed, and mark them as up to date.
    progress : bool, optional
        Show a progress bar. By default it shows on a terminal only.

    Examples
    --------
    >>> Runs(n_jobs=1).map(pow, [{"base": 2, "exp": 3}, {"base": 3, "exp": 2}])
    [8, 9]
    """

    folder: Path | str | None = None
    n_jobs: int = -1
    reuse: bool = False
    progress: bool | None = None

    def map(
        self,
        function: Callable[..., Any],
        jobs: Iterable[Job],
        *,
        label: str = "runs",
        sources: Sequence[str] = (),
        keep: Callable[[Any], bool] = lambda result: True,
    ) -> list[Any]:
        """Return ``function(**job)`` for each job, in order.

        Arguments are JSON values, arrays, dataclasses and module-level functions. Results come back
        as JSON reads them (tuples and arrays as lists), whether new or kept. `sources` names further
        askde modules whose code the results depend on. A result that `keep` refuses is run again next time.
        """
        jobs = list(jobs)
        stamps = _stamps(function, jobs, sources)
        with closing(self._open()) as store:
            results = self._kept(store, stamps)
            waiting = {key: (code, job) for (key, code), job in zip(stamps, jobs, strict=True)}
            hidden = not (sys.stderr.isatty() if self.progress is None else self.progress)
            with tqdm(
                desc=label, total=len(waiting), initial=len(results), unit="run", disable=hidden, leave=False
            ) as bar:
                calls = [
                    delayed(_call)(key, function, job)
                    for key, (_, job) in waiting.items()
                    if key not in results
                ]
                finished = Parallel(self.n_jobs, return_as="generator_unordered")(calls) if calls else ()
                for key, text in finished:
                    results[key] = json.loads(text)
                    if keep(results[key]):
                        store.execute("REPLACE INTO runs VALUES (?, ?, ?)", (key, waiting[key][0], text))
                    bar.update()
        return [results[key] for key, _ in stamps]

    def missing(
        self, function: Callable[..., Any], jobs: Iterable[Job], *, sources: Sequence[str] = ()
    ) -> list[Job]:
        """Return the jobs that `map` would have to run."""
        jobs = list(jobs)
        stamps = _stamps(function, jobs, sources)
        with closing(self._open()) as store:
            kept = self._kept(store, stamps)
        return [job for (key, _), job in zip(stamps, jobs, strict=True) if key not in kept]

    def _open(self) -> sqlite3.Connection:
        path: Path | str = ":memory:"
        if self.folder is not None:
            Path(self.folder).mkdir(parents=True, exist_ok=True)
            path = Path(self.folder, "runs.db")
        store = sqlite3.connect(path, timeout=60, isolation_level=None)
        try:
            store.execute("PRAGMA journal_mode = WAL")
            store.execute("PRAGMA synchronous = NORMAL")
            store.execute("CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, code TEXT, result TEXT)")
        except sqlite3.DatabaseError as error:
            store.close()
            raise OSError(f"cannot use {path} for kept runs: {error}") from error
        return store

    def _kept(self, store: sqlite3.Connection, stamps: list[tuple[str, str]]) -> dict[str, Any]:
        results = {}
        for key, code in stamps:
            row = store.execute("SELECT code, result FROM runs WHERE key = ?", (key,)).fetchone()
            if row and (row[0] == code or self.reuse):
                results[key] = json.loads(row[1])
                if row[0] != code:
                    store.execute("UPDATE runs SET code = ? WHERE key = ?", (code, key))
        return results


def _call(key: str, function: Callable[..., Any], job: Job) -> tuple[str, str]:
    return key, json.dumps(function(**job), default=_plain)


def _stamps(function: Callable[..., Any], jobs: list[Job], sources: Sequence[str]) -> list[tuple[str, str]]:
    """For each job, a digest of its arguments and one of the code that its result depends on."""
    modules: set[str] = set()
    codes: dict[frozenset[str], str] = {}

    def describe(value: Any) -> Any:
        if type(value).__module__.startswith("askde.variants."):
            modules.update(("askde.optimizer", type(value).__module__))
        elif hasattr(value, "__code__"):
            modules.add(_plain(value))
        return _plain(value)

    stamps = []
    for job in jobs:
        modules.clear()
        key = digest(json.dumps([function.__name__, dict(job)], default=describe, sort_keys=True))
        used = frozenset([*modules, *sources, f"{function.__module__}:{function.__name__}"])
        if used not in codes:
            codes[used] = fingerprint(used)
        stamps.append((key, codes[used]))
    return stamps


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"class": type(value).__name__, **fields}
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if callable(value) and "<" not in getattr(value, "__qualname__", "<"):
        return f"{value.__module__}:{value.__qualname__}"
    raise TypeError(
        "a run's arguments and result must be JSON values, arrays, dataclasses or module-level functions, "
        f"got {value!r}"
    )
