"""Two ways from the records to an optimizer: repeat the recorded calls, or start anew from their results."""

import itertools
from typing import Any

import numpy as np

from askde.engine import Engine
from askde.study import candidates, steps
from askde.study.database import Database, UnusableFile
from askde.study.definition import Definition
from askde.study.snapshot import UnusableState
from askde.study.steps import Step
from askde.told import read_results

_STEPS_A_READ = 500


def restart(database: Database, definition: Definition, step: Step) -> Engine:
    """A new search that is given everything recorded up to `step`."""
    seed = definition.seed
    if step.next_id:  # the first seed would draw the first points again
        seed = int(np.random.SeedSequence([seed or 0, step.next_id]).generate_state(1, np.uint64)[0])
    try:
        optimizer = definition.optimizer(step.budget, step.target, seed)
        asked = candidates.read_asked(database, optimizer.problem.space, 0, step.next_id)
        optimizer.adopt(*asked, step.next_id)  # ids of deleted rows are not given again
        results = candidates.read_results(database, 0, step.next_order - step.held)
        edges = np.flatnonzero(np.diff(results.ids < 0)) + 1
        for start, stop in itertools.pairwise([0, *edges, len(results.ids)]):
            _feed(database, optimizer, results, slice(start, stop))
    except UnusableFile:
        raise
    except (ValueError, TypeError) as error:
        raise database.damaged(f"its records contradict each other: {error}") from error
    if step.next_id:
        optimizer.search_progress = step.generation, step.stop
    return optimizer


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


def tell_held(database: Database, optimizer: Engine, step: Step) -> None:
    """Tell the results that are held at `step`: at once, and in the order of their ids."""
    results = candidates.read_results(database, step.next_order - step.held, step.next_order)
    _feed(database, optimizer, results, np.argsort(results.ids))


def with_held(database: Database, optimizer: Engine, step: Step) -> Engine:
    """A copy to look at, which counts the held results as told. It has no search, so it is cheap."""
    view = optimizer.view()
    tell_held(database, view, step)
    return view


def _repeat(database: Database, optimizer: Engine, done: Step, todo: list[Step]) -> None:
    if any(step.action == "edit" for step in todo):
        raise UnusableState("its records were edited")
    asked = candidates.read_asked(database, optimizer.problem.space, done.next_id, todo[-1].next_id)
    results = candidates.read_results(database, done.next_order, todo[-1].next_order)
    for before, step in itertools.pairwise([done, *todo]):
        if step.action == "ask":
            rows = slice(before.next_id - done.next_id, step.next_id - done.next_id)
            batch = optimizer.ask(step.n)
            if not (np.array_equal(batch.ids, asked.ids[rows]) and np.array_equal(batch.x, asked.x[rows])):
                raise UnusableState(f"the search here does not repeat its candidate {before.next_id}")
        elif step.action in ("tell", "add"):
            rows = slice(before.next_order - done.next_order, step.next_order - done.next_order)
            if len(results.ids[rows]) != rows.stop - rows.start:
                raise UnusableState("some of its results are missing")
            _feed(database, optimizer, results, rows)
        elif step.action == "release":
            tell_held(database, optimizer, before)
        elif step.action == "budget":
            optimizer.budget = step.budget
        elif step.action == "target":
            optimizer.target = step.target
        elif step.action != "hold":
            raise UnusableState(f"its step {step.step} ({step.action}) cannot be repeated")


def _feed(database: Database, optimizer: Engine, results: candidates.Results, rows: Any) -> None:
    """Give the optimizer results that were all told, or all added."""
    ids = results.ids[rows]
    constraints = results.constraints[rows] if results.constraints.size else None
    told = read_results(results.values[rows], constraints, len(ids), optimizer.form)
    if len(ids) and ids[0] < 0:
        optimizer.add(candidates.points(database, optimizer.problem.space, results.x[rows]), told)
    elif len(ids):
        optimizer.tell(ids, told)
