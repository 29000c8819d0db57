"""Pickles for other processes, lambdas and closures included."""

import pickle
from typing import Any


class CannotShip(ValueError):
    """The function, or a Choice's option, cannot reach a worker. No candidate is to blame."""


def pack(thing: object) -> bytes:
    try:
        import cloudpickle
    except ModuleNotFoundError:  # before joblib came to depend on it, it held a copy
        from joblib.externals import cloudpickle  # type: ignore[no-redef]
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise CannotShip(
            f"fun: expected a function and arguments that can be pickled for a worker, got: {error}. "
            "Open files, locks and connections inside the function."
        ) from error


def unpack(payload: bytes) -> Any:
    try:
        return pickle.loads(payload)
    except Exception as error:
        raise CannotShip(f"fun: a worker could not load it: {type(error).__name__}: {error}") from error
