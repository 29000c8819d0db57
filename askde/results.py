"""What one evaluation gave, and what a run has found."""

import math
from dataclasses import dataclass, field
from typing import Any

from askde import checks
from askde.arrays import Floats


class Outcome(float):
    """The value of one evaluation, with details. It is a float, and NaN for a failure.

    An objective may return one in place of a number; a `Study` stores the details that it is told.

    Parameters
    ----------
    value : float or None
    error : str, optional
        Why the evaluation failed.
    outputs : dict, optional
        Other quantities that it measured, by name.
    folder : str, optional
        Where its files are.
    started, finished : float, optional
        Seconds since the Unix epoch.
    worker : str, optional
        Where it ran.

    Examples
    --------
    >>> Outcome(1.5, outputs={"gain": 20.0}) + 1
    2.5
    >>> Outcome(None, error="the mesh is invalid").error
    'the mesh is invalid'
    """

    error: str | None
    outputs: dict[str, Any] | None
    folder: str | None
    started: float | None
    finished: float | None
    worker: str | None

    def __new__(
        cls,
        value: float | None,
        *,
        error: str | None = None,
        outputs: dict[str, Any] | None = None,
        folder: str | None = None,
        started: float | None = None,
        finished: float | None = None,
        worker: str | None = None,
    ) -> "Outcome":
        number = math.nan if value is None else checks.as_float(value)
        if number is None:
            raise checks.bad_input("value", "a number, or None for a failure", value)
        self = super().__new__(cls, number)
        self.error, self.outputs, self.folder = error, outputs, folder
        self.started, self.finished, self.worker = started, finished, worker
        return self


@dataclass(frozen=True, eq=False)
class Result:
    """The best point so far, and how the run stands.

    Attributes
    ----------
    x : ndarray or None
        The best point ever told or added; with nothing feasible, the least violating one. None until
        there is a result that did not fail.
    fun : float
        The value that was told for `x`, or NaN.
    nfev : int
        Results told, failures included. Added ones do not count.
    nit : int
        Generations completed.
    success : bool
        Whether there is a feasible result.
    message : str
    params : dict or None
        `x` by name, if the space has names.
    feasible : bool
    n_failed : int
        How many of the `nfev` evaluations failed.
    constraints : ndarray or None
        The constraint values that were told for `x`.
    id : int or None
        The id of the best candidate; None if it came through `add`.
    errors : dict
        From `minimize`: why evaluations failed, by candidate id.
    """

    x: Floats | None
    fun: float
    nfev: int
    nit: int
    success: bool
    message: str
    params: dict[str, Any] | None
    feasible: bool
    n_failed: int
    constraints: Floats | None = None
    id: int | None = None
    errors: dict[int, str] = field(default_factory=dict, repr=False)
