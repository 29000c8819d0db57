"""Gives one thread at a time an up-to-date replica, and makes its changes all or nothing.

Single calls use try blocks rather than context managers, which a KeyboardInterrupt can slip past.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from askde.study import schema
from askde.study.definition import Definition
from askde.study.replica import Replica

_T = TypeVar("_T")


class Access:
    def __init__(self, replica: Replica) -> None:
        replica.catch_up()
        self.replica = replica
        self._lock = threading.RLock()
        self._process = os.getpid()
        self._closed = False
        self._in_block = False  # of `transaction`
        self._spoilt = False  # a call in that block broke off halfway

    @property
    def definition(self) -> Definition:
        """As another process may have revised it. A closed study still knows its last."""
        return self.replica.definition if self._closed else self.read(lambda replica: replica.definition)

    def read(self, look: Callable[[Replica], _T]) -> _T:
        with self._own_lock():
            self._prepare()
            return look(self.replica)

    def read_rows(self, look: Callable[[Replica], _T]) -> _T:
        """`read`, for a look that takes several queries."""
        return self.read(
            lambda replica: replica.steadily(
                replica.step, lambda: look(replica), lambda: self.read_rows(look)
            )
        )

    def write(self, change: Callable[[Replica], _T]) -> _T:
        with self._own_lock():
            self._prepare(writing=True)
            if self._in_block:
                return self._write_in_block(change)
            try:
                self._begin()
                returned = change(self.replica)
                self._commit()
            finally:
                self.replica.database.roll_back()
            return returned

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._own_lock():
            self._prepare(writing=True)
            if self._in_block:
                try:
                    yield
                except BaseException:
                    self._spoilt = True
                    raise
                return
            try:
                self._begin()
                self._in_block, self._spoilt = True, False
                yield
                self._prepare()
                self._commit()
            finally:
                self._in_block = False
                self.replica.database.roll_back()

    def close(self) -> None:
        with self._own_lock():
            if self._in_block:
                raise ValueError(f"{self.replica.database.path}: cannot close a study in its transaction")
            if not self._closed:
                self._closed = True
                try:
                    self.replica.database.roll_back()
                    self.replica.save()
                finally:
                    self.replica.database.close()

    def _own_lock(self) -> threading.RLock:
        """After a fork, the lock and the connection are the parent's, and the child needs its own."""
        if self._process != os.getpid() and not self._closed:
            inherited = self.replica.database
            if inherited.in_transaction:
                raise RuntimeError(f"{inherited.path}: this process was forked in the middle of a write")
            self.replica.database = schema.connect(inherited.path)
            self._lock, self._process = threading.RLock(), os.getpid()
        return self._lock

    def _prepare(self, writing: bool = False) -> None:
        database = self.replica.database
        if self._closed:
            raise ValueError(f"{database.path}: the study is closed")
        if writing and self.replica.read_only:
            raise ValueError(f"{database.path}: the study was opened with read_only=True")
        if not self._in_block:
            database.roll_back()  # a second Ctrl-C may have cut the last cleaning up short
            self.replica.catch_up()  # the bulk of it, while other processes can still write
        elif self._spoilt or not database.in_transaction:
            raise ValueError(f"{database.path}: an earlier error undid this whole transaction")

    def _write_in_block(self, change: Callable[[Replica], _T]) -> _T:
        before = self.replica.changes
        try:
            return change(self.replica)
        except BaseException:
            self._spoilt |= self.replica.changes != before  # refused input has changed nothing
            raise

    def _begin(self) -> None:
        self.replica.database.run("BEGIN IMMEDIATE")
        self.replica.catch_up()
        schema.upgrade(self.replica.database)

    def _commit(self) -> None:
        self.replica.database.run("COMMIT")
        self.replica.committed()
        self.replica.save_if_due()
