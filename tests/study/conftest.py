import os
import sqlite3
import subprocess
import sys
import tempfile
import textwrap
import warnings
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def no_silent_fall_back():
    """A study that quietly starts over from its results would pass most tests. It warns, so fail on that."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=RuntimeWarning, module=r"askde\.study")
        yield


@pytest.fixture
def may_fall_back(no_silent_fall_back):
    warnings.filterwarnings("ignore", ".*recorded results")


@pytest.fixture
def path():
    """A study's path, in memory if possible: syncing a disk would take most of the tests' time."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        yield Path(folder).resolve() / "run.db"


@pytest.fixture
def sql(path):
    """Run SQL on the study as another program would."""

    def run(statement, *parameters):
        with closing(sqlite3.connect(path)) as connection, connection:
            return connection.execute(statement, parameters).fetchall()

    return run


@pytest.fixture
def advance():
    """Ask for n candidates and tell their sums of squares, so many times. Returns all the points."""

    def run(optimizer, times=1, n=5):
        points = []
        for _ in range(times):
            batch = optimizer.ask(n)
            optimizer.tell(batch, (batch.x**2).sum(axis=1))
            points.append(batch.x)
        return np.concatenate(points)

    return run


@pytest.fixture
def python():
    """Start a script with piped input and output. It is killed, if need be, when the test ends."""
    with ExitStack() as stack:

        def start(script, *arguments, prefix=()):
            command = [*prefix, sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start
