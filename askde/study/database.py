"""The connection to a study's file: waits for locks, and puts SQLite's errors in plain words."""

import errno
import os
import sqlite3
import time
import warnings
import weakref
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

WARN_AFTER = 10.0  # seconds of waiting for a lock
GIVE_UP_AFTER = 600.0  # long, since the caller may hold a result that took hours

_NO_LOCKS = errno.ENOLCK, "its file system cannot lock files; keep the study on another"
_OS_ERRORS = {
    sqlite3.SQLITE_IOERR_LOCK: _NO_LOCKS,
    sqlite3.SQLITE_IOERR_RDLOCK: _NO_LOCKS,
    sqlite3.SQLITE_FULL: (errno.ENOSPC, "the disk is full; the study is as it was before this call"),
    sqlite3.SQLITE_IOERR: (errno.EIO, "the file system failed, or a quota or a file size limit is reached"),
    sqlite3.SQLITE_CANTOPEN: (errno.EACCES, "cannot open the file, or make a journal in its folder"),
    sqlite3.SQLITE_READONLY: (errno.EACCES, "the file or its folder is write-protected"),
    sqlite3.SQLITE_PERM: (errno.EACCES, "permission denied"),
    sqlite3.SQLITE_READONLY_DBMOVED: (errno.ENOENT, "the file was moved or deleted while it was open"),
    sqlite3.SQLITE_TOOBIG: (errno.EFBIG, "a value is too large for SQLite"),
}

# Connections from before a fork. Closing one could roll back the parent's transaction.
_INHERITED: list[sqlite3.Connection] = []


class UnusableFile(ValueError):
    """The file is damaged, is not a study, or needs a later release."""


class Database:
    """One connection. `mode` is SQLite's: "ro", "rw", or "rwc" to create the file.

    Nothing else in askde may open the file: closing any descriptor drops all of a process's POSIX locks.
    """

    def __init__(self, path: Path, mode: str) -> None:
        self.path = path
        self.is_current = False  # the file is known to have the present format
        if path.is_dir():
            raise IsADirectoryError(f"{path}: expected a study file, got a folder")
        if mode != "rwc" and not path.exists():
            raise FileNotFoundError(f"{path}: there is no such study")
        if not path.parent.is_dir():
            raise FileNotFoundError(f"{path}: the folder {path.parent} does not exist")
        uri = path.as_uri()
        if not uri.startswith("file:///"):  # SQLite takes a Windows share's host as part of the path
            uri = uri.replace("file://", "file:////", 1)
        try:
            # Waiting is done here, not in SQLite, where Ctrl-C would not get through.
            self._connection = sqlite3.connect(
                f"{uri}?mode={mode}",
                uri=True,
                timeout=0,
                isolation_level=None,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise self._explained(error) from error
        # Runs once: on request, on garbage collection, or when Python exits.
        self.close = weakref.finalize(self, _close, self._connection, os.getpid())

    @property
    def in_transaction(self) -> bool:
        return self._connection.in_transaction

    @property
    def size(self) -> int:
        return os.stat(self.path).st_size

    def prepare_for_writing(self) -> None:
        """Use a rollback journal, since a write-ahead log is unsafe on a network file system.

        Keeping the journal between commits spares the file system making and deleting a file at each.
        """
        if self.run("PRAGMA journal_mode") != [("wal",)]:  # its owner's choice, made outside askde
            self.run("PRAGMA journal_mode = PERSIST")
            self.run(f"PRAGMA journal_size_limit = {2**20}")
        self.run("PRAGMA synchronous = FULL")

    def run(self, sql: str, parameters: Sequence[Any] = ()) -> list[Any]:
        """Run one statement, waiting for other processes' locks, and return all its rows."""
        start, warned = time.monotonic(), False
        while True:
            try:
                return self._connection.execute(sql, parameters).fetchall()
            except (sqlite3.Error, UnicodeDecodeError) as error:
                if _code(error) & 0xFF != sqlite3.SQLITE_BUSY:
                    raise self._explained(error) from error
            waited = time.monotonic() - start
            if waited > GIVE_UP_AFTER:
                cause = "another program keeps it locked, or its file system cannot lock files"
                raise TimeoutError(f"{self.path}: gave up after {waited:.0f} s; {cause}")
            if waited > WARN_AFTER and not warned:
                warned = True
                self.warn("waiting for another program to release its lock")
            time.sleep(min(0.001 + waited / 100, 0.05))

    def run_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run one statement for each row. The write lock must be held."""
        try:
            self._connection.executemany(sql, rows)
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise self._explained(error) from error

    @contextmanager
    def blob(self, table: str, column: str, row: int, *, writing: bool = False) -> Iterator[sqlite3.Blob]:
        """One cell, to go through in pieces. The transaction must have its lock already."""
        try:
            with self._connection.blobopen(table, column, row, readonly=not writing) as blob:
                yield blob
        except sqlite3.Error as error:
            raise self._explained(error) from error

    @contextmanager
    def one_moment(self) -> Iterator[None]:
        """Keep writers out between the reads in the block."""
        if self.in_transaction:
            yield
            return
        try:
            self.run("BEGIN")
            yield
        finally:
            self.roll_back()

    def roll_back(self) -> None:
        if self.in_transaction:
            self.run("ROLLBACK")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", RuntimeWarning, stacklevel=2)

    def damaged(self, cause: object) -> UnusableFile:
        return UnusableFile(f"{self.path} is damaged, and was left as it is ({cause})")

    def foreign(self, got: str) -> UnusableFile:
        return UnusableFile(f"{self.path}: expected an askde study, got {got}; it was left as it is")

    def _explained(self, error: Exception) -> Exception:
        code = _code(error)
        if code & 0xFF == sqlite3.SQLITE_IOERR and not os.path.exists(self.path):
            code = sqlite3.SQLITE_READONLY_DBMOVED
        if known := _OS_ERRORS.get(code) or _OS_ERRORS.get(code & 0xFF):
            return OSError(known[0], f"{self.path}: {known[1]} ({error})")
        if code == sqlite3.SQLITE_NOTADB:
            return self.foreign("a file that is not an SQLite database, or whose start is damaged")
        return self.damaged(error)


def _close(connection: sqlite3.Connection, process: int) -> None:
    if process != os.getpid():
        _INHERITED.append(connection)
        return
    with suppress(sqlite3.Error, UnicodeDecodeError):
        connection.rollback()
        if connection.execute("PRAGMA journal_mode").fetchall() == [("persist",)]:
            connection.execute("PRAGMA journal_mode = DELETE")  # removes the journal, unless it is in use
    connection.close()


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0)
