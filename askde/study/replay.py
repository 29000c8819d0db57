"""Two ways from the records to an optimizer: repeat the recorded calls, or start anew from their results."""

import dataclasses
import itertools
from typing import Any

import numpy as np

from askde.engine import Engine
from askde.study import arrays, candidates, settings, steps
from askde.study.database import Database, UnusableFile
from askde.study.definition import Definition
from askde.study.snapshot import UnusableState
from askde.study.steps import Step
from askde.told import Habits, read_results

_STEPS_A_READ = 500
_RESIDUALS_A_TELL = 2**22  # of a restart, which bounds its memory


def restart(database: Database, definition: Definition, step: Step) -> Engine:
    """A new search that is given everything that counts of what is recorded up to `step`."""
    problem, revised = definition.problem, definition.revised
    try:
        asked = candidates.read_asked(database, problem.space, 0, step.next_id)
        seed, x0 = problem.seed, problem.x0
        if step.next_id:  # the first seed would draw the first points again
            seed = int(np.random.SeedSequence([seed or 0, step.next_id]).generate_state(1, np.uint64)[0])
        if len(x0):  # a revision may bring new starts, but one that was set aside is not tried again
            tried = np.vstack([asked.x, candidates.points_aside(database, problem.space, step.next_id)])
            x0 = x0[[not np.isclose(tried, x, rtol=1e-12, atol=0).all(axis=1).any() for x in x0]]
        optimizer = Engine(
            dataclasses.replace(problem, seed=seed, x0=x0, budget=step.budget, target=step.target)
        )
        optimizer.spend(*candidates.spent_aside(database))
        optimizer.adopt(*asked, step.next_id)  # ids of deleted rows are not given again
        _feed_all(database, optimizer, 0, revised.next_order)
        optimizer.renew_patience()
        _feed_all(database, optimizer, revised.next_order, step.next_order - step.held)
        recall_habits(database, optimizer)
    except UnusableFile:
        raise
    except (ValueError, TypeError) as error:
        raise database.damaged(f"its records contradict each other: {error}") from error
    if step.next_id:
        optimizer.search_progress = step.generation, step.stop
    return optimizer


def recall_habits(database: Database, optimizer: Engine) -> None:
    """The records hold bare numbers, and this is how they were labelled."""
    stored = settings.table(database, "habits").items()
    habits: Any = {name: tuple(value) if isinstance(value, list) else value for name, value in stored}
    optimizer.form = optimizer.form._replace(habits=Habits(**habits))


def replay(database: Database, optimizer: Engine, done: Step, last: Step) -> None:
    """Repeat the calls after `done` up to `last`, checking that they give the recorded candidates."""
    while done.step < last.step:
        todo = steps.between(database, done.step + 1, min(done.step + _STEPS_A_READ, last.step))
        if not todo or todo[-1].step != done.step + len(todo):
            raise UnusableState("some of its steps are missing")
        try:
            _repeat(database, optimizer, done, todo)
        except (UnusableFile, UnusableState, OSError, MemoryError, Warning):
            raise
        except Exception as error:  # whatever a search does with calls that were meant for another
            raise UnusableState(f"its steps cannot be repeated ({error!r})") from error
        done = todo[-1]
    recall_habits(database, optimizer)


def tell_held(database: Database, optimizer: Engine, step: Step) -> None:
    """Tell the results that are held at `step`: at once, and in the order of their ids."""
    results = _read(database, optimizer, step.next_order - step.held, step.next_order)
    _feed(database, optimizer, results, np.argsort(results.ids))
    recall_habits(database, optimizer)


def with_held(database: Database, optimizer: Engine, step: Step) -> Engine:
    """A copy to look at, which counts the held results as told. It has no search, so it is cheap."""
    view = optimizer.view()
    tell_held(database, view, step)
    return view


def _repeat(database: Database, optimizer: Engine, done: Step, todo: list[Step]) -> None:
    if any(step.action == "start" for step in todo):
        raise UnusableState("it has a new search")
    if any(step.action == "edit" for step in todo):
        raise UnusableState("its records were edited")
    asked = candidates.read_asked(database, optimizer.problem.space, done.next_id, todo[-1].next_id)
    results = _read(database, optimizer, done.next_order, todo[-1].next_order)
    for before, step in itertools.pairwise([done, *todo]):
        if step.action == "ask":
            rows = slice(before.next_id - done.next_id, step.next_id - done.next_id)
            batch = optimizer.ask(step.n)
            if not (np.array_equal(batch.ids, asked.ids[rows]) and np.array_equal(batch.x, asked.x[rows])):
                raise UnusableState(f"the search here does not repeat its candidate {before.next_id}")
        elif step.action in ("tell", "add"):
            rows = slice(*results.orders.searchsorted([before.next_order, step.next_order]))
            if rows.stop - rows.start != step.next_order - before.next_order:
                raise UnusableState("some of its results are missing")
            _feed(database, optimizer, results, rows)
        elif step.action == "release":
            tell_held(database, optimizer, before)
        elif step.action == "budget":
            optimizer.budget = step.budget
        elif step.action == "target":
            optimizer.target = step.target
        elif step.action == "patience":
            optimizer.patience = step.n
        elif step.action != "hold":
            raise UnusableState(f"its step {step.step} ({step.action}) cannot be repeated")


def _read(database: Database, optimizer: Engine, start: int, stop: int) -> candidates.Results:
    return candidates.read_results(database, start, stop, optimizer.problem.n_objectives)


def _feed_all(database: Database, optimizer: Engine, start: int, stop: int) -> None:
    results = _read(database, optimizer, start, stop)
    most = max(1, _RESIDUALS_A_TELL // (arrays.residual_count(database) or 1))
    edges = {*(np.flatnonzero(np.diff(results.ids < 0)) + 1), *range(0, len(results.ids), most)}
    for first, end in itertools.pairwise([*sorted(edges), len(results.ids)]):
        _feed(database, optimizer, results, slice(first, end))


def _feed(database: Database, optimizer: Engine, results: candidates.Results, rows: Any) -> None:
    """Give the optimizer results that were all told, or all added."""
    ids = results.ids[rows]
    constraints = results.constraints[rows] if results.constraints.size else None
    told = read_results(results.values[rows], constraints, len(ids), optimizer.form)
    told = told._replace(residuals=arrays.read_residuals(database, ids))
    if len(ids) and ids[0] < 0:
        optimizer.add(candidates.points(database, optimizer.problem.space, results.x[rows]), told)
    elif len(ids):
        optimizer.tell(ids, told)
