"""The `steps` table: the order of the calls that changed the study, from which search state is recomputed."""

from typing import Any, NamedTuple

from askde.study import settings
from askde.study.database import Database


class Step(NamedTuple):
    """One call, and how the study stood after it.

    It handed out the ids from the previous step's `next_id` up to its own, and took the results
    from the previous step's `next_order` up to its own.
    """

    step: int
    action: str  # start, ask, tell, add, hold, release, budget, target, patience or edit
    n: int | None  # the argument of ask, or the patience
    next_id: int
    next_order: int
    held: int  # how many of the latest results the search has not been given yet
    budget: int | None
    target: float | None
    generation: int
    stop: str | None  # the variant's own reason to stop


_SELECT = f"SELECT {', '.join(Step._fields)} FROM steps"


def append(database: Database, step: Step) -> None:
    database.run("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", step)
    if step.action in ("start", "budget", "target"):  # copies, for those who read the file
        settings.write(database, {"budget": step.budget, "target": step.target})
    if step.action == "patience":
        settings.write(database, {"patience": step.n})


def drop_after(database: Database, step: Step) -> None:
    database.run("DELETE FROM steps WHERE step > ?", (step.step,))


def last(database: Database) -> Step:
    return _one(database, "ORDER BY step DESC")


def last_start(database: Database) -> Step:
    return _one(database, "WHERE action = 'start' ORDER BY step DESC")


def restarted_after(database: Database, step: int) -> bool:
    return bool(database.run("SELECT 1 FROM steps WHERE step > ? AND action = 'start' LIMIT 1", (step,)))


def between(database: Database, first: int, last: int) -> list[Step]:
    rows = database.run(f"{_SELECT} WHERE step BETWEEN ? AND ? ORDER BY step", (first, last))
    return [_checked(database, row) for row in rows]


def _one(database: Database, clauses: str) -> Step:
    rows = database.run(f"{_SELECT} {clauses} LIMIT 1")
    if not rows:
        raise database.damaged("its steps are missing")
    return _checked(database, rows[0])


def _checked(database: Database, row: tuple[Any, ...]) -> Step:
    step = Step._make(row)
    if not all(type(count) is int for count in (step.next_id, step.next_order, step.held, step.generation)):
        raise database.damaged(f"step {step.step} cannot be read")
    return step
