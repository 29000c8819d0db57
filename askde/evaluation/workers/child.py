"""The loop of a worker process.

It sends None once it has started and once it has loaded a function, and then the entries for each job.
"""

import sys
from contextlib import suppress
from typing import Any

from askde.evaluation.entries import portable
from askde.evaluation.workers.shipping import CannotShip, unpack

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
    packed_objective, name = connection.recv()
    objective = unpack(packed_objective)
    del packed_objective
    connection.send(None)
    while (message := connection.recv_bytes()) != REST:
        entries = objective(unpack(message), name)
        for stream in (sys.stdout, sys.stderr):  # the process may be killed with these still buffered
            with suppress(OSError, ValueError, AttributeError):
                stream.flush()
        connection.send(portable(entries))
