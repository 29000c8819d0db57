"""The `snapshot` table: the search state after one step, which saves replaying the steps up to it."""

import hashlib
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from askde.engine import Engine
from askde.problem import Problem
from askde.study import state, steps
from askde.study.database import Database
from askde.version import __version__


class UnusableState(Exception):
    """Saved or replayed search state does not fit this release, or the records. The message says why."""


def _search_code() -> str:
    """A digest of the search's source, which changes under one version number in a working copy."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for pattern in ("*.py", "operators/**/*.py", "variants/**/*.py", "goals/**/*.py", "rules/**/*.py"):
        for file in sorted(root.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


WRITTEN_BY = f"askde {__version__} ({_search_code()}) with numpy {np.__version__}"


def saved_step(database: Database) -> int:
    """The step of the snapshot, or 0 if there is none."""
    return database.run("SELECT max(step) FROM snapshot")[0][0] or 0


def load(database: Database, problem: Problem) -> tuple[int, Engine] | None:
    with database.one_moment():
        rows = database.run("SELECT step, written_by, checksum, CAST(tree AS BLOB) FROM snapshot")
        if not rows:
            return None
        step, written_by, checksum, tree = rows[-1]
        if written_by != WRITTEN_BY:
            raise UnusableState(f"its search state was saved by {written_by}, and this is {WRITTEN_BY}")
        try:
            with database.blob("snapshot", "arrays", step) as arrays:
                if checksum != _checksum(step, tree, iter(lambda: arrays.read(state.BYTES_A_READ), b"")):
                    raise ValueError("wrong checksum")
                optimizer = state.decode(tree.decode(), arrays, *_left_out(problem))
            if not isinstance(optimizer, Engine):
                raise TypeError("not an optimizer")
        except Exception as error:
            raise UnusableState(f"its saved search state cannot be read ({error})") from error
    return step, optimizer


def save(database: Database, step: int, optimizer: Engine) -> None:
    """A transaction of its own, so that a disk with room for a result but not for this keeps the result."""
    tree, parts = state.encode(optimizer, *_left_out(optimizer.problem))
    row = step, WRITTEN_BY, _checksum(step, tree.encode(), parts), tree, sum(map(len, parts))
    try:
        database.run("BEGIN IMMEDIATE")
        if not step < saved_step(database) <= steps.last(database).step:  # else a later one is there
            delete(database)
            database.run("INSERT INTO snapshot VALUES (?, ?, ?, ?, zeroblob(?))", row)
            with database.blob("snapshot", "arrays", step, writing=True) as arrays:
                for part in filter(len, parts):
                    arrays.write(part)
        database.run("COMMIT")
    finally:
        database.roll_back()


def delete(database: Database) -> None:
    database.run("DELETE FROM snapshot")


def _left_out(problem: Problem) -> tuple[object, ...]:
    return problem, problem.space, problem.rules, problem.region


def _checksum(step: int, tree: bytes, parts: Iterable[bytes | memoryview]) -> int:
    checksum = zlib.crc32(tree, zlib.crc32(str(step).encode()))
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum
