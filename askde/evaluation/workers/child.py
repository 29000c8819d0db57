"""The loop of a worker process.

It sends None once it has started, a warning or None once it has loaded a function, then jobs' entries.
"""

import sys
from contextlib import suppress
from typing import Any

from askde.evaluation.workers.shipping import CannotShip, Copy, unpack

REST = b"rest"  # in place of a job: wait for another function, and exit if none comes
_REST_SECONDS = 60


def serve(connection: Any) -> None:
    connection.send(None)
    while True:
        try:
            _serve_one_function(connection)
        except CannotShip as error:
            connection.send(error)
        if not connection.poll(_REST_SECONDS):
            return


def _serve_one_function(connection: Any) -> None:
    parcel, name, is_only_copy = connection.recv()
    objective = Copy(parcel, own_process=True)
    del parcel
    connection.send(objective.warning)
    while (message := connection.recv_bytes()) != REST:
        entries = objective(unpack(message), name, is_only_copy)
        for stream in (sys.stdout, sys.stderr):  # the process may be killed with these still buffered
            with suppress(OSError, ValueError, AttributeError):
                stream.flush()
        connection.send(entries)
