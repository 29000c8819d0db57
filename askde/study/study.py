"""An optimizer whose every call is on disk before it returns."""

import dataclasses
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

from numpy.typing import NDArray

from askde import checks
from askde.batch import Batch
from askde.engine import Engine
from askde.results import Result
from askde.study import calls, schema, settings, steps, variables
from askde.study.access import Access
from askde.study.database import Database
from askde.study.definition import Definition
from askde.study.history import read_history
from askde.study.replica import Replica
from askde.variables import Variable
from askde.variants import Variant


class Study:
    """A `DEOptimizer` that records its run in one SQLite file, and goes on from it when reopened.

    A candidate is on disk before `ask` returns, and a result before `tell` returns. Several threads and
    processes can use one file at once. A pickled study is another handle on the same file.

    Parameters
    ----------
    path : str or Path
        The file. It is created if it does not exist.
    space, variant, maximize
        As for `DEOptimizer`. They must be those of an existing study.
    seed, x0 : optional
        If given, they must be those of an existing study. A new study without a seed draws and stores one.
    budget, target : optional
        If given, they replace those of an existing study. The budget does not fall below the
        number of candidates already handed out.
    metadata : dict, optional
        Notes of your own, stored as JSON when the study is created.

    Raises
    ------
    ValueError
        If the file holds another study, is damaged, is not a study, or has a newer format.
    OSError
        If the file cannot be read or written, here or in any later call. That call then changes nothing.

    Examples
    --------
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> with Study(f"{folder.name}/run.db", {"a": (0, 1)}, budget=100, seed=0) as study:
    ...     batch = study.ask(3)
    ...     study.tell(batch[0], 1.5)
    >>> with Study.open(f"{folder.name}/run.db") as study:
    ...     print(study.result.fun, study.pending.ids, study.history["status"])
    1.5 [1 2] ['done' 'pending' 'pending']
    >>> folder.cleanup()
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        space: Any,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        x0: Any = None,
        target: float | None = None,
        maximize: bool = False,
        metadata: dict[str, Any] | None = None,
    ) -> None:
        file = _absolute(path)
        given = Definition.checked(space, variant, seed, x0, maximize, metadata)
        budget = None if budget is None else calls.storable_count("budget", budget, least=1)
        target = None if target is None else checks.number("target", target)
        if not file.exists():
            given.optimizer(budget, target, 0)  # bad input leaves no file
        database = schema.connect(file, create=True)
        try:
            if schema.is_empty(database):
                _create(database, given, budget, target)
            self._attach(database, given, read_only=False)
            if budget not in (None, self.budget) or target not in (None, self.target):
                self._access.write(partial(calls.reopen_with, budget=budget, target=target))
        except BaseException:
            database.close()
            raise

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, read_only: bool = False) -> Self:
        """Open an existing study, with the space and settings that it holds.

        Parameters
        ----------
        path : str or Path
        read_only : bool
            Refuse every change. The study still follows what other processes do.
        """
        study, read_only = cls.__new__(cls), checks.flag("read_only", read_only)
        database = schema.connect(_absolute(path))
        try:
            if schema.is_empty(database):
                raise database.foreign("an empty file")
            study._attach(database, None, read_only)
        except BaseException:
            database.close()
            raise
        return study

    def ask(self, n: int | None = None) -> Batch:
        """Hand out candidates, as `DEOptimizer.ask` does."""
        n = None if n is None else calls.storable_count("n", n, least=0)
        return self._access.write(partial(calls.ask, n=n))

    def tell(self, what: Any, values: Any, constraints: Any = None) -> None:
        """Take results back, as `DEOptimizer.tell` does. The details of an `Outcome` are stored too."""
        what, values, constraints = map(_evaluated, (what, values, constraints))
        self._access.write(partial(calls.tell, what=what, values=values, constraints=constraints))

    def add(self, x: Any, values: Any, constraints: Any = None) -> None:
        """Take results that were not asked for, as `DEOptimizer.add` does."""
        values, constraints = map(_evaluated, (values, constraints))
        self._access.write(partial(calls.add, x=x, values=values, constraints=constraints))

    def transaction(self) -> AbstractContextManager[None]:
        """Make the calls in a ``with`` block one change, which reaches the disk whole when the block ends.

        An exception undoes them all. Other writers wait meanwhile, so evaluate nothing in the block.
        """
        return self._access.transaction()

    @property
    def pending(self) -> Batch:
        """The candidates that are out and untold, whichever process asked for them."""
        return self._access.read(lambda replica: replica.view.pending)

    @property
    def done(self) -> bool:
        """Whether the budget is told, the target is reached, the space is used up or the variant stops."""
        return self._access.read(lambda replica: replica.view.done)

    @property
    def result(self) -> Result:
        """The best point so far, and how the run stands."""
        return self._access.read(lambda replica: replica.view.result)

    @property
    def history(self) -> dict[str, NDArray[Any]]:
        """Every candidate, as a dict of columns that ``pandas.DataFrame`` accepts. Each use reads the file.

        Added points come first, with negative ids. The columns are id, kind, status ("pending", "done" or
        "failed"), told_order (-1 while pending), value, feasible, params.NAME (x.0, x.1, ... without names),
        constraints.0, ..., outputs.NAME, error, folder, worker, and the Unix times asked, started,
        finished and told.
        """
        return self._access.read(lambda replica: read_history(replica.database, replica.space))

    @property
    def budget(self) -> int | None:
        """The most candidates to hand out. Raise it to go on."""
        return self._access.read(lambda replica: replica.optimizer.budget)

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = None if budget is None else calls.storable_count("budget", budget, least=1)
        self._access.write(partial(calls.set_budget, budget=budget))

    @property
    def target(self) -> float | None:
        """The value at which the run is done. Set a better one, or None, to go on."""
        return self._access.read(lambda replica: replica.optimizer.target)

    @target.setter
    def target(self, target: float | None) -> None:
        target = None if target is None else checks.number("target", target)
        self._access.write(partial(calls.set_target, target=target))

    @property
    def path(self) -> Path:
        """The file, as an absolute path."""
        return self._access.replica.database.path

    @property
    def space(self) -> dict[str, Variable] | list[Variable]:
        """The variables: a dict if they have names, or else a list."""
        return variables.from_rows(self._definition.variables)

    @property
    def variant(self) -> Variant:
        """The variant's settings."""
        return self._definition.variant

    @property
    def seed(self) -> int:
        """The seed that was given, or drawn."""
        return cast(int, self._definition.seed)

    @property
    def maximize(self) -> bool:
        """Whether larger values are better."""
        return self._definition.maximize

    @property
    def metadata(self) -> dict[str, Any]:
        """A copy of your notes: those that the study was created with, and those from `annotate`."""
        return self._access.read(lambda replica: settings.table(replica.database, "metadata"))

    def annotate(self, notes: Mapping[str, Any]) -> None:
        """Add notes to `metadata`, in place of those with the same keys. None removes one."""
        self._access.write(partial(calls.annotate, notes=notes))

    @property
    def fingerprint(self) -> dict[str, str]:
        """What defines an evaluation, as a text or a digest for each named part. Empty until set."""
        return self._access.read(lambda replica: settings.table(replica.database, "fingerprint"))

    @fingerprint.setter
    def fingerprint(self, parts: Mapping[str, str]) -> None:
        self._access.write(partial(calls.set_fingerprint, parts=parts))

    def drift(self, parts: Mapping[str, str]) -> list[str]:
        """The names of the parts that differ from the `fingerprint`, if there is one."""
        stored = self.fingerprint
        return [name for name in {**stored, **parts} if stored and stored.get(name) != parts.get(name)]

    def close(self) -> None:
        """Release the file, after saving the search state for a quick reopening. No result depends on it."""
        self._access.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self).open, read_only=self._access.replica.read_only), (self.path,)

    def __deepcopy__(self, memo: object) -> Self:
        raise TypeError(
            "a Study cannot be deep-copied, since the copy would write to the same file; "
            "copy the file and open that with Study.open"
        )

    def __repr__(self) -> str:
        return f"Study.open({str(self.path)!r})"

    # For loops such as that of `minimize`.

    @property
    def engine(self) -> Engine:
        """The optimizer inside: to look at, never to change."""
        return self._access.read(lambda replica: replica.view)

    def hold(self, what: Any, values: Any) -> None:
        """Record results as `tell` does, but keep them from the search until `release`.

        A batch's results can then reach the disk in any order, and still give one run for one seed.
        """
        self._access.write(partial(calls.hold, what=_evaluated(what), values=_evaluated(values)))

    def release(self) -> None:
        """Give the search all held results as one tell, in id order. Ask, tell and add do so too."""
        self._access.write(calls.release)

    _optimizer, _hold, _release = engine, hold, release

    def _attach(self, database: Database, given: Definition | None, read_only: bool) -> None:
        schema.verify(database)
        self._definition = Definition.read(database)
        if given is not None:
            self._definition.refuse_if_other(given, database)
        replica = Replica(database, self._definition, read_only)
        replica.catch_up()
        self._access = Access(replica)


def _create(database: Database, given: Definition, budget: int | None, target: float | None) -> None:
    given.optimizer(budget, target, 0)
    if given.seed is None:  # 53 bits, which every reader of JSON keeps exact
        given = dataclasses.replace(given, seed=secrets.randbits(53))
    database.run("BEGIN IMMEDIATE")
    if schema.is_empty(database):  # another process may have come first
        schema.create(database)
        given.write(database)
        steps.append(database, steps.Step(1, "start", None, 0, 0, 0, budget, target, 0, None))
    database.run("COMMIT")


def _absolute(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", ":memory:"):
        raise checks.bad_input("path", "the name of a file", path)
    return Path(path).expanduser().resolve()


def _evaluated(argument: Any) -> Any:
    """A generator may run the objective, which must not happen while the file is locked."""
    return list(argument) if isinstance(argument, Iterator) else argument
