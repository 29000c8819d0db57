"""The calls that change a study. Each holds the write lock, and checks its input before it acts."""

from collections.abc import Mapping
from typing import Any

from askde import checks
from askde.batch import Batch
from askde.study import candidates, corrections, jsontext, outcomes, replay, settings
from askde.study.replica import Replica
from askde.told import Told, read_ids


def ask(replica: Replica, n: int | None) -> Batch:
    optimizer = replica.optimizer
    check_functions(replica)
    replica.check_meaning(of_points=True)
    if n == 0 or optimizer.is_exhausted:  # a worker that polls writes nothing
        return optimizer.pending[:0]
    release(replica)
    batch = replica.change("ask", lambda: optimizer.ask(n), n=n)
    candidates.write_asked(replica.database, batch)
    return batch


def tell(replica: Replica, what: Any, values: Any, constraints: Any, *, hold: bool = False) -> None:
    replica.check_meaning()
    try:
        replica.view.find(what)
    except ValueError:
        if not (rows := _from_before_a_change(replica, what)):
            raise
        what = list(rows)
        if any(row.misfit or row.forgotten for row in rows.values()):
            corrections.correct(replica, what, values, constraints)
            return
    ids, told = replica.view.read_told(what, values, constraints)
    if results := _results(replica, told):
        if hold or replica.definition.lacks_functions:  # a search learns from the rules too
            replica.change("hold", lambda: None, told=told)
        else:
            release(replica)
            replica.change("tell", lambda: replica.optimizer.tell(ids, told), told=told)
        outcomes.write_told(replica.database, ids.tolist(), results)


def release(replica: Replica) -> None:
    if (step := replica.step).held and not replica.definition.lacks_functions:
        replica.change("release", lambda: replay.tell_held(replica.database, replica.optimizer, step))


def add(replica: Replica, x: Any, values: Any, constraints: Any) -> None:
    check_functions(replica)
    replica.check_meaning(of_points=True)
    x, told = replica.view.read_added(x, values, constraints)
    if results := _results(replica, told):
        release(replica)
        replica.change("add", lambda: replica.optimizer.add(x, told), told=told)
        outcomes.write_added(replica.database, x, results)


def set_limit(replica: Replica, name: str, limit: Any) -> None:
    """`name` is budget, target or patience."""
    optimizer = replica.optimizer
    if name == "budget":
        limit = optimizer.checked_budget(limit)
    if name == "target" and limit is not None and optimizer.problem.n_objectives > 1:
        raise checks.bad_input("target", "none with several objectives", limit)
    if limit != getattr(optimizer, name) or (name == "budget" and limit is None):
        replica.change(name, lambda: setattr(optimizer, name, limit), n=limit if name == "patience" else None)


def reopen_with(replica: Replica, limits: Mapping[str, Any]) -> None:
    for name, limit in limits.items():
        set_limit(replica, name, max(limit, replica.optimizer.asked) if name == "budget" else limit)


def annotate(replica: Replica, notes: Any) -> None:
    if not isinstance(notes, Mapping):
        raise checks.bad_input("notes", "a dict", notes)
    notes = jsontext.plain(notes)
    merged = settings.table(replica.database, "metadata") | notes
    kept = {key: note for key, note in merged.items() if note is not None or key not in notes}
    settings.write(replica.database, {"metadata": kept})


def set_fingerprint(replica: Replica, parts: Any) -> None:
    if not isinstance(parts, Mapping) or not all(isinstance(t, str) for part in parts.items() for t in part):
        raise checks.bad_input("fingerprint", "a dict of names to texts", parts)
    settings.write(replica.database, {"fingerprint": dict(parts)})


def check_functions(replica: Replica) -> None:
    if replica.definition.lacks_functions:
        raise ValueError(
            f"require: {replica.database.path} has {replica.definition.n_functions} function(s) among its "
            "rules, which a file cannot store; give them again, as in Study.open(path, require=[...])"
        )


def _results(replica: Replica, told: Told) -> list[outcomes.Stored]:
    outcomes.write_habits(replica.database, told.habits)
    return list(outcomes.stored(told, replica.step.next_order))


def _from_before_a_change(replica: Replica, what: Any) -> dict[int, corrections.Standing]:
    """The rows of `what` if all are pending, though the search has no such candidates; or else none.

    A revision may have moved their points' columns or set them aside, and they may have been forgotten.
    """
    ids, x = read_ids(what)
    try:
        rows = corrections.standings(replica, ids)
        recent = [i >= replica.definition.revised.next_id and not row.forgotten for i, row in rows.items()]
        if x is not None and any(recent):
            replica.view.find([candidate for candidate, new in zip(what, recent, strict=True) if new])
    except (ValueError, TypeError):
        return {}
    return rows if all(row.status == "pending" for row in rows.values()) else {}
