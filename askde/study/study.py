"""An optimizer whose every call is on disk before it returns."""

import dataclasses
import os
import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from askde import checks
from askde.arrays import Floats, Ints
from askde.batch import Batch
from askde.engine import Engine
from askde.problem import Problem
from askde.results import Result
from askde.study import (
    arrays,
    calls,
    candidates,
    corrections,
    differences,
    jsontext,
    revision,
    schema,
    settings,
    steps,
)
from askde.study.access import Access
from askde.study.database import Database
from askde.study.definition import Definition, storable_count
from askde.study.history import Columns, read_history
from askde.study.replica import Replica
from askde.study.revision import Revision
from askde.variables import Variable
from askde.variants import Variant
from askde.version import __version__


class Study:
    """A `DEOptimizer` that records its run in one SQLite file, and goes on from it when reopened.

    A candidate is on disk before `ask` returns, and a result before `tell` returns. Several threads and
    processes can use one file at once. A pickled study is another handle on the same file.

    Parameters
    ----------
    path : str or Path
        The file. It is created if it does not exist.
    space, variant, maximize, n_objectives, noisy
        As for `DEOptimizer`. They must be those of an existing study; `revise` changes them.
    seed, x0 : optional
        If given, they must be those of an existing study. A new study without a seed draws and stores one.
    require : list, optional
        The study stores the formulas, and if any are given, they must be its own. Functions must be given
        again before it can be asked.
    budget, target, patience : optional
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
        maximize: bool | Sequence[bool] = False,
        n_objectives: int = 1,
        noisy: bool = False,
        require: Any = None,
        patience: int | None = None,
        metadata: dict[str, Any] | None = None,
    ) -> None:
        file = _absolute(path)
        given = Definition.checked(
            space,
            variant,
            budget=budget,
            seed=seed,
            x0=x0,
            target=target,
            maximize=maximize,
            n_objectives=n_objectives,
            noisy=noisy,
            require=require,
            patience=patience,
        )
        if metadata is not None and not isinstance(metadata, Mapping):
            raise checks.bad_input("metadata", "a dict", metadata)
        if not file.exists():
            Engine(given.problem)  # bad input leaves no file
        database = schema.connect(file, create=True)
        try:
            if schema.is_empty(database):
                _create(database, given, metadata or {})
            stored = _stored(database, given.problem.rules.functions)
            optional = {"seed": seed, "x0": x0, "require": require}
            _refuse_if_other(database, stored, given, {name for name, it in optional.items() if it is None})
            self._access = Access(Replica(database, stored, read_only=False))
            limits = {name: getattr(given.problem, name) for name in ("budget", "target", "patience")}
            if new := {name: it for name, it in limits.items() if it not in (None, getattr(self, name))}:
                self._access.write(partial(calls.reopen_with, limits=new))
        except BaseException:
            database.close()
            raise

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, read_only: bool = False, require: Any = None) -> Self:
        """Open an existing study, with the space and settings that it holds.

        Parameters
        ----------
        path : str or Path
        read_only : bool
            Refuse every change. The study still follows what other processes do.
        require : list, optional
            The functions among its rules, without which it cannot be asked.
        """
        study, read_only = cls.__new__(cls), checks.flag("read_only", read_only)
        database = schema.connect(_absolute(path))
        try:
            if schema.is_empty(database):
                raise database.foreign("an empty file")
            stored = _stored(database)
            if require is not None:
                given = Definition.checked(stored.problem.space, stored.problem.variant, require=require)
                _refuse_if_other(database, stored, given, {"seed", "x0", "maximize", "n_objectives", "noisy"})
                stored = Definition.read(database, given.problem.rules.functions)
            study._access = Access(Replica(database, stored, read_only))
        except BaseException:
            database.close()
            raise
        return study

    def ask(self, n: int | None = None) -> Batch:
        """Hand out candidates, as `DEOptimizer.ask` does."""
        return self._access.write(partial(calls.ask, n=storable_count("n", n, least=0)))

    def tell(self, what: Any, values: Any, constraints: Any = None) -> None:
        """Take results back, as `DEOptimizer.tell` does. The details of an `Outcome` are stored too."""
        what, values, constraints = map(_evaluated, (what, values, constraints))
        self._access.write(partial(calls.tell, what=what, values=values, constraints=constraints))

    def add(self, x: Any, values: Any, constraints: Any = None) -> None:
        """Take results that were not asked for, as `DEOptimizer.add` does."""
        values, constraints = map(_evaluated, (values, constraints))
        self._access.write(partial(calls.add, x=x, values=values, constraints=constraints))

    def revise(
        self,
        space: Any = None,
        variant: str | Variant | None = None,
        *,
        was: Mapping[Any, Any] | None = None,
        constants: Mapping[str, Any] | None = None,
        rescore: Callable[[Any, dict[str, Any]], Any] | None = None,
        reconsider: Callable[[Any, dict[str, Any]], bool] | None = None,
        remarks: Sequence[str] = (),
        dry_run: bool = False,
        **settings: Any,
    ) -> Revision:
        """Change the study in one transaction, and give the results that still count to a new search.

        The others stay in the history, and count again if a later revision lets them.

        Parameters
        ----------
        space, variant, **settings
            As for `Study`. What is left out stays as it is.
        was : dict, optional
            For each new variable, the value that it had so far, or the name of the one that it replaces.
            Here and in `constants`, a value may be a function of a dict of the variables.
        constants : dict, optional
            Values that are held from now on, such as that of a former variable. Only results that had
            them count. A variable that is removed and not held is taken to have had no effect.
        rescore : callable, optional
            Gets a result's point and its recorded outputs, and returns what the objective would now.
            A KeyError or a failure sets that result aside.
        reconsider : callable, optional
            Gets the same for a failed evaluation, and says whether to rescore that too.
        remarks : list of str
            Further changes, for the record.
        dry_run : bool
            Only say what would happen.
        """
        for name, hook in (("rescore", rescore), ("reconsider", reconsider)):
            if hook is not None and not callable(hook):
                raise checks.bad_input(name, "a function of a point and its outputs", hook)
        remarks = [remarks] if isinstance(remarks, str) else list(map(str, remarks))
        settings |= {"space": space, "variant": variant}
        request = revision.Request(
            settings, {} if was is None else was, constants, rescore, reconsider, remarks
        )
        if checks.flag("dry_run", dry_run):
            return self._access.read_rows(partial(revision.plan, request=request))
        return self._access.write(partial(revision.apply, request=request))

    def retry(self, ids: Any = None) -> Ints:
        """Make failed or forgotten evaluations pending again, at no further cost, and return their ids.

        By default these are all the failed ones that count.
        """
        return self._access.write(partial(corrections.retry, what=_evaluated(ids)))

    def forget(self, ids: Any) -> Ints:
        """Set evaluations aside, which gives their share of the budget back, and return their ids."""
        return self._access.write(partial(corrections.forget, what=_evaluated(ids)))

    def correct(self, ids: Any, values: Any, constraints: Any = None) -> None:
        """As `tell`, but replace what was told before. A forgotten evaluation then counts again."""
        ids, values, constraints = map(_evaluated, (ids, values, constraints))
        self._access.write(partial(corrections.correct, what=ids, values=values, constraints=constraints))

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
    def history(self) -> Columns:
        """Every candidate, as a dict of columns that ``pandas.DataFrame`` accepts. Each use reads the file.

        Added points come first, with negative ids. The columns are id, kind, status ("pending", "done" or
        "failed"), told_order (-1 while pending), value (or objectives.0, ...), feasible, params.NAME (x.0,
        x.1, ... without names), former.NAME, constraints.0, ..., outputs.NAME, error, folder, worker, the
        Unix times asked, started, finished and told, and aside: why the row does not count, or None.
        """
        return self.read_history()

    def read_history(self, *, arrays: bool = True) -> Columns:
        """`history`, if need be without the outputs that are arrays, which may be large."""
        return self._access.read_rows(
            lambda replica: read_history(replica.database, replica.definition.problem, replica.step, arrays)
        )

    def outputs(self, candidate_id: int) -> dict[str, Any]:
        """The outputs of one evaluation, with its arrays."""

        def read(replica: Replica) -> dict[str, Any]:
            (known,) = corrections.standings(replica, candidate_id)
            ((text,),) = replica.database.run("SELECT outputs FROM candidates WHERE id = ?", (known,))
            return candidates.outputs(replica.database, known, text)

        return self._access.read(read)

    def residuals(self, candidate_id: int) -> Floats | None:
        """The residuals of one evaluation, if it gave any."""

        def read(replica: Replica) -> Floats | None:
            ((known, row),) = corrections.standings(replica, candidate_id).items()
            table = None if row.unscored else arrays.read_residuals(replica.database, np.array([known]))
            return None if table is None else table[0]

        return self._access.read(read)

    @property
    def revisions(self) -> list[Revision]:
        """Every revision so far, the earliest first."""
        return self._access.read(lambda replica: revision.read_all(replica.database))

    @property
    def budget(self) -> int | None:
        """The most candidates to hand out. Raise it to go on."""
        return self._access.read(lambda replica: replica.optimizer.budget)

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._set_limit("budget", storable_count("budget", budget))

    @property
    def target(self) -> float | None:
        """The value at which the run is done. Set a better one, or None, to go on."""
        return self._access.read(lambda replica: replica.optimizer.target)

    @target.setter
    def target(self, target: float | None) -> None:
        self._set_limit("target", None if target is None else checks.number("target", target))

    @property
    def patience(self) -> int | None:
        """How many results with no real gain end the run. Set more, or None, to go on."""
        return self._access.read(lambda replica: replica.optimizer.patience)

    @patience.setter
    def patience(self, patience: int | None) -> None:
        self._set_limit("patience", storable_count("patience", patience))

    @property
    def path(self) -> Path:
        """The file, as an absolute path."""
        return self._access.replica.database.path

    @property
    def space(self) -> dict[str, Variable] | list[Variable]:
        """The variables: a dict if they have names, or else a list."""
        space = self._problem.space
        return dict(zip(space.names, space.variables, strict=True)) if space.names else list(space.variables)

    @property
    def variant(self) -> Variant:
        """The variant's settings."""
        return self._problem.variant

    @property
    def seed(self) -> int:
        """The seed that was given, or drawn."""
        return cast(int, self._problem.seed)

    @property
    def x0(self) -> Floats | None:
        """The start points, one a row, or None."""
        return self._problem.x0.copy() if len(self._problem.x0) else None

    @property
    def maximize(self) -> Any:
        """Whether larger values are better; with several objectives, a tuple of such flags."""
        return self._problem.maximize

    @property
    def n_objectives(self) -> int:
        return self._problem.n_objectives

    @property
    def noisy(self) -> bool:
        return self._problem.noisy

    @property
    def require(self) -> tuple[str, ...]:
        """The formulas among the rules."""
        return tuple(self._problem.rules.formulas)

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
        read_only, functions = self._access.replica.read_only, list(self._problem.rules.functions)
        return partial(type(self).open, read_only=read_only, require=functions or None), (self.path,)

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
        self._access.write(
            partial(calls.tell, what=_evaluated(what), values=_evaluated(values), constraints=None, hold=True)
        )

    def release(self) -> None:
        """Give the search all held results as one tell, in id order. Ask, tell and add do so too."""
        self._access.write(calls.release)

    @property
    def _problem(self) -> Problem:
        return self._access.definition.problem

    def _set_limit(self, name: str, limit: float | None) -> None:
        self._access.write(partial(calls.set_limit, name=name, limit=limit))


def _create(database: Database, given: Definition, metadata: Mapping[str, Any]) -> None:
    problem = given.problem
    Engine(problem)
    if problem.seed is None:  # 53 bits, which every reader of JSON keeps exact
        given = dataclasses.replace(given, problem=dataclasses.replace(problem, seed=secrets.randbits(53)))
    origin = {
        "metadata": jsontext.plain(metadata),
        "created": time.time(),
        "created_by": f"askde {__version__}",
    }
    database.run("BEGIN IMMEDIATE")
    if schema.is_empty(database):  # another process may have come first
        schema.create(database)
        given.write(database)
        settings.write(database, origin)
        steps.append(database, steps.Step(1, "start", None, 0, 0, 0, problem.budget, problem.target, 0, None))
    database.run("COMMIT")


def _stored(database: Database, functions: Sequence[Any] = ()) -> Definition:
    schema.follow(database)
    schema.verify(database)
    return Definition.read(database, functions)


def _refuse_if_other(database: Database, stored: Definition, given: Definition, unsaid: set[str]) -> None:
    """`unsaid` are the arguments that the caller leaves to the study."""
    if not given.n_functions:  # they are missed only when it is asked
        unsaid = unsaid | {"functions"}
    elif not given.problem.rules.formulas:
        unsaid = unsaid | {"require"}
    if found := [each for each in differences.between(stored, given) if each.subject not in unsaid]:
        refusals, changes = [each.refusal for each in found], [each.change for each in found]
        raise differences.ChangedStudy(database.path, refusals, changes)


def _absolute(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or os.fspath(path) in ("", ":memory:"):
        raise checks.bad_input("path", "the name of a file", path)
    return Path(path).expanduser().resolve()


def _evaluated(argument: Any) -> Any:
    """A generator may run the objective, which must not happen while the file is locked."""
    return list(argument) if isinstance(argument, Iterator) else argument
