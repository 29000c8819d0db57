"""Finds, in the formula of a fit's residuals, the model and the measurements that it is compared with."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from askde.arrays import Floats
from askde.formulas import Formula
from askde.simulator.quantities import Quantities

_SCALES = ("log", "log10", "sqrt")


class Curve(NamedTuple):
    """All arrays have one length. What the formula does not show is None."""

    formula: str
    x_name: str | None
    x: Floats | None
    measured_name: str | None
    measured: Floats | None
    model: Floats | None
    residuals: Floats


def curve_of(formula: Formula, known: Quantities, values: Mapping[str, Any]) -> Curve:
    residuals = np.atleast_1d(values[formula.text]).astype(float)
    parts = [formula, *(known.definitions[n] for n in known.needs(formula.names) if n in known.definitions)]

    def is_data(side: Formula) -> bool:
        return (
            all(name in known.constants for name in side.names) and np.shape(side(values)) == residuals.shape
        )

    def label(side: Formula) -> str:
        name = next((name for name in side.names if name in known.array_names), "data")
        return name if side.is_name else f"{name}, as the formula scales it"

    def operands(*operations: str) -> Iterator[list[Formula]]:
        return (sides for operation in operations for part in parts for sides in part.operands(operation))

    measured_name = measured = model = None
    # A difference comes first: in (model - data) / sigma, the quotient is not the comparison.
    for sides in operands("-", "/"):
        data, other = sides if is_data(sides[0]) else sides[::-1]
        varies = not all(name in known.constants for name in other.names)
        if is_data(data) and varies and np.shape(other(values)) == residuals.shape:
            data, other = _unscaled(data, other)
            measured_name, measured, model = label(data), data(values), other(values)
            break
    x = next((sides[0] for sides in operands("interp") if is_data(sides[0])), None)
    x_name, x_values = (label(x), x(values)) if x else (None, None)
    return Curve(formula.text, x_name, x_values, measured_name, measured, model, residuals)


def _unscaled(data: Formula, model: Formula) -> tuple[Formula, Formula]:
    """Without a function that both sides end in, as in log(model) - log(data)."""
    for function in _SCALES:
        if data.outermost == model.outermost == function:
            return next(data.operands(function))[0], next(model.operands(function))[0]
    return data, model
