"""What one evaluation gave, and what a run has found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from askde import checks
from askde.arrays import Floats, Ints, read_only
from askde.labels import is_sequence

MOST_RESIDUALS = 1_000_000


class Outcome(float):
    """The value of one evaluation, with details. It is a float, and NaN for a failure.

    An objective may return one in place of a number; a `Study` stores the details that it is told.

    Parameters
    ----------
    value : float or None, or a sequence of floats
        Several objectives are kept as `objectives`, and the float is then the first, or NaN if any is.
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
    objectives: Floats | None = None

    def __new__(
        cls,
        value: Any,
        *,
        error: str | None = None,
        outputs: dict[str, Any] | None = None,
        folder: str | None = None,
        started: float | None = None,
        finished: float | None = None,
        worker: str | None = None,
    ) -> Self:
        objectives = value.objectives if isinstance(value, Outcome) else None
        if is_sequence(value) and len(numbers := _numbers("value", value)):
            value = math.nan if np.isnan(numbers).any() else numbers[0]
            objectives = numbers if len(numbers) > 1 else None
        number = math.nan if value is None else checks.as_float(value)
        if number is None:
            raise checks.bad_input("value", "a number, or None for a failure", value)
        self = super().__new__(cls, number)
        self.error, self.outputs, self.folder = error, outputs, folder
        self.started, self.finished, self.worker = started, finished, worker
        if objectives is not None:
            self.objectives = objectives
        return self

    def replace(self, **details: Any) -> Self:
        """A copy with other details."""
        Outcome(None, **details)  # refuses an unknown name
        return _rebuilt(type(self), float(self), vars(self) | details)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), float(self), vars(self))


class Residuals(Outcome):
    """The result of a fit: the sum of the squares of `r`. The default variant models each residual.

    Parameters
    ----------
    r : array
        Model less data, each divided by its uncertainty if that is known. It is kept, flattened, as
        `residuals`. A NaN among them fails the evaluation. At most 1,000,000.
    **details
        As for `Outcome`.

    Examples
    --------
    >>> fit = Residuals([3, 4])
    >>> fit + 1, fit.residuals
    (26.0, array([3., 4.]))
    """

    residuals: Floats

    def __new__(cls, r: Any, **details: Any) -> Self:
        if getattr(r, "size", 0) > MOST_RESIDUALS or len(residuals := _numbers("r", r)) > MOST_RESIDUALS:
            raise ValueError(f"r: expected at most {MOST_RESIDUALS:,} residuals, got {np.size(r):,}")
        if not len(residuals):
            raise checks.bad_input("r", "at least one residual", r)
        with np.errstate(over="ignore"):
            total = float(np.square(residuals).sum())  # not BLAS, whose last digit depends on its threads
        if math.isnan(total) and details.get("error") is None:
            details["error"] = f"Residual {np.isnan(residuals).argmax()} is NaN."
        self = super().__new__(cls, total, **details)
        self.residuals = residuals
        return self


def _rebuilt(kind: Any, number: float, attributes: dict[str, Any]) -> Any:
    outcome = float.__new__(kind, number)
    vars(outcome).update(attributes)
    return outcome


def _numbers(name: str, values: Any) -> Floats:
    """A flat, locked copy, in which None and masked entries are NaN."""
    try:
        array = np.asanyarray(values)
        if array.dtype.kind == "O":
            cells = [math.nan if cell is None else checks.as_float(cell) for cell in array.ravel()]
            array = np.array(cells)
    except ValueError:
        raise checks.bad_input(
            name, "an array of numbers; join several with np.concatenate", values
        ) from None
    if array.dtype.kind not in "fiu":
        hint = "; give the real and the imaginary parts apart" if array.dtype.kind == "c" else ""
        raise checks.bad_input(name, f"real numbers{hint}", values)
    floats = array.astype(float)
    return read_only(np.asarray(floats.filled(np.nan) if hasattr(floats, "filled") else floats).ravel())


@dataclass(frozen=True, eq=False)
class Front:
    """The feasible results that no other beats in every objective, one row a point.

    Attributes
    ----------
    x : ndarray of shape (n, D)
    fun : ndarray of shape (n, k)
    params : list of dict, or None if the variables have no names
    ids : ndarray of shape (n,)
        -1 for a point that came through `add`.
    constraints : ndarray of shape (n, m), or None
    """

    x: Floats
    fun: Floats
    params: list[dict[str, Any]] | None
    ids: Ints
    constraints: Floats | None

    def __len__(self) -> int:
        return len(self.x)


@dataclass(frozen=True, eq=False)
class Result:
    """The best point so far, and how the run stands.

    Attributes
    ----------
    x : ndarray or None
        The best point ever told or added; with nothing feasible, the least violating one. None until
        there is a result that did not fail. With several objectives, a balanced compromise from `front`;
        with noise, the evaluated point that is best in expectation.
    fun : float, or ndarray with several objectives
        The value that was told for `x`, or NaN. With noise, an estimate of its mean.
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
    residuals : ndarray or None
        Of a fit, at `x`.
    covariance : ndarray of shape (D, D), or None
        Of a fit's parameters, in the user's units. None where it cannot be estimated.
    x_error : ndarray of shape (D,), or None
        Their standard errors: NaN for one that is fixed, discrete or on a bound, and infinite for one
        that the data do not determine.
    front : Front or None
        With several objectives.
    fun_error : float or None
        With noise, the standard error of `fun`.
    """

    x: Floats | None
    fun: Any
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
    residuals: Floats | None = field(default=None, repr=False)
    front: Front | None = field(default=None, repr=False)
    fun_error: float | None = None
    _covariance: Callable[[], Floats | None] | None = field(default=None, repr=False)

    @cached_property
    def covariance(self) -> Floats | None:
        # On first use, since loops read `fun` after every result.
        return None if self._covariance is None else self._covariance()

    @property
    def x_error(self) -> Floats | None:
        return None if self.covariance is None else np.sqrt(np.diagonal(self.covariance))
