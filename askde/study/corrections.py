"""The calls that take a result back: `retry`, `forget` and `correct`."""

from typing import Any, NamedTuple

import numpy as np

from askde.arrays import Ints
from askde.study import arrays, candidates, outcomes
from askde.study.replica import Replica
from askde.told import matched, read_ids, read_results


class Standing(NamedTuple):
    status: str
    told_order: int | None
    misfit: str | None
    unscored: str | None
    forgotten: int | None


def standings(replica: Replica, what: Any) -> dict[int, Standing]:
    found: dict[int, Standing] = {}
    for i in read_ids(what)[0].tolist():
        rows = replica.database.run(
            f"SELECT {', '.join(Standing._fields)} FROM candidates WHERE id = ?", (i,)
        )
        if not rows or i in found:
            raise ValueError(f"evaluation {i} is named twice" if rows else f"there is no evaluation {i}")
        found[i] = Standing._make(rows[0])
    return found


def retry(replica: Replica, what: Any) -> Ints:
    database, step = replica.database, replica.step
    if what is None:
        failed = f"SELECT id FROM candidates WHERE id >= 0 AND status = 'failed' AND {candidates.COUNTS}"
        what = [i for (i,) in database.run(f"{failed} ORDER BY id")]
    rows = standings(replica, what)
    for i, row in rows.items():
        if obstacle := _obstacle(i, row):
            raise ValueError(f"evaluation {i} cannot be retried: {obstacle}")
    # The search has not seen failures that are still held, so it goes on as if they had never come.
    first_held = step.next_order - step.held
    unseen = all(row.status == "failed" and (row.told_order or 0) >= first_held for row in rows.values())
    unseen = unseen and not any(row.forgotten for row in rows.values())

    def make_pending() -> None:
        for i in rows:
            outcomes.keep_replaced(database, i, "retried")
            arrays.delete(database, i, outputs=True)
        # To set a value, even to what it is, would count as an edit.
        columns = (
            "told_order",
            "unscored",
            "forgotten",
            *candidates.DETAILS,
            *(() if unseen else outcomes.SCORE),
        )
        emptied = ", ".join(f"{name} = NULL" for name in columns)
        database.run_many(f"UPDATE candidates SET status = 'pending', {emptied} WHERE id = ?", zip(rows))

    if rows and unseen:
        replica.change("hold", make_pending)
    elif rows:
        replica.start_anew(make_pending)
    return np.array(list(rows), dtype=np.int64)


def forget(replica: Replica, what: Any) -> Ints:
    ids = [i for i, row in standings(replica, what).items() if not row.forgotten]
    if ids:
        mark = "UPDATE candidates SET forgotten = 1 WHERE id = ?"
        replica.start_anew(lambda: replica.database.run_many(mark, zip(ids)))
    return np.array(ids, dtype=np.int64)


def correct(replica: Replica, what: Any, values: Any, constraints: Any) -> None:
    """Write results into any rows. A told one keeps its place in the order."""
    replica.check_meaning()
    database, rows = replica.database, standings(replica, what)
    ids = np.array(list(rows), dtype=np.int64)
    values, constraints = matched("values", values, what, ids), matched("constraints", constraints, what, ids)
    told = read_results(values, constraints, len(rows), replica.view.form)
    next_order, results = replica.step.next_order, []
    for row, result in zip(rows.values(), outcomes.stored(told, 0), strict=True):
        results.append(result._replace(told_order=next_order if row.told_order is None else row.told_order))
        next_order += row.told_order is None

    def write() -> None:
        for i, result in zip(rows, results, strict=True):
            outcomes.write_corrected(database, i, result)
        outcomes.write_habits(database, told.habits)

    if rows:
        replica.start_anew(write, next_order=next_order)


def _obstacle(candidate: int, row: Standing) -> str | None:
    if candidate < 0:
        return "it was added, not asked for"
    if row.misfit or row.forgotten or row.unscored:
        return row.misfit
    return {"pending": "it is pending already", "done": "it did not fail; forget it first"}.get(row.status)
