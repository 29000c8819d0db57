"""The calls that change a study. Each holds the write lock, and checks its input before it acts."""

from collections.abc import Mapping
from typing import Any

from askde import checks
from askde.batch import Batch
from askde.study import candidates, jsontext, replay, settings
from askde.study.replica import Replica


def storable_count(name: str, value: object, least: int) -> int:
    count = checks.count(name, value, least)
    if count >= 2**63:
        raise checks.bad_input(name, "a number below 2**63", value)
    return count


def ask(replica: Replica, n: int | None) -> Batch:
    optimizer = replica.optimizer
    if n == 0 or optimizer.is_exhausted:  # a worker that polls writes nothing
        return optimizer.pending[:0]
    release(replica)
    batch = replica.change("ask", lambda: optimizer.ask(n), n=n)
    candidates.write_asked(replica.database, batch)
    return batch


def tell(replica: Replica, what: Any, values: Any, constraints: Any) -> None:
    ids, told = replica.view.read_told(what, values, constraints)
    if rows := list(candidates.result_rows(told, replica.step.next_order)):
        release(replica)
        replica.change("tell", lambda: replica.optimizer.tell(ids, told), told=len(rows))
        candidates.write_told(replica.database, ids, rows)


def hold(replica: Replica, what: Any, values: Any) -> None:
    ids, told = replica.view.read_told(what, values)
    if rows := list(candidates.result_rows(told, replica.step.next_order)):
        replica.change("hold", lambda: None, told=len(rows))
        candidates.write_told(replica.database, ids, rows)


def release(replica: Replica) -> None:
    if (step := replica.step).held:
        replica.change("release", lambda: replay.tell_held(replica.database, replica.optimizer, step))


def add(replica: Replica, x: Any, values: Any, constraints: Any) -> None:
    x, told = replica.view.read_added(x, values, constraints)
    if rows := list(candidates.result_rows(told, replica.step.next_order)):
        release(replica)
        replica.change("add", lambda: replica.optimizer.add(x, told), told=len(rows))
        candidates.write_added(replica.database, x, rows)


def set_budget(replica: Replica, budget: int | None) -> None:
    budget = replica.optimizer.checked_budget(budget)
    replica.change("budget", lambda: setattr(replica.optimizer, "budget", budget))


def set_target(replica: Replica, target: float | None) -> None:
    if target != replica.optimizer.target:
        replica.change("target", lambda: setattr(replica.optimizer, "target", target))


def reopen_with(replica: Replica, budget: int | None, target: float | None) -> None:
    if budget is not None and (budget := max(budget, replica.optimizer.asked)) != replica.optimizer.budget:
        set_budget(replica, budget)
    if target is not None:
        set_target(replica, target)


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
