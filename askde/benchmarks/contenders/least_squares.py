"""Solvers that need residuals. Each starts again from a random point until it is cut off."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from askde.benchmarks.problems.meter import Meter
from askde.extras import require


def dfo_ls(meter: Meter, rng: np.random.Generator) -> None:
    solve = require("dfols", "bench").solve
    options = {"rhoend": 1e-5} if meter.x0 is None else {}  # from nothing, the next start matters more
    for start in _starts(meter, rng):
        solve(
            lambda x: meter(x).residuals.copy(),
            start,
            bounds=(meter.lower, meter.upper),
            scaling_within_bounds=True,
            maxfun=meter.budget + len(start) + 2,
            do_logging=False,
            **options,
        )


def scipy_least_squares(meter: Meter, rng: np.random.Generator) -> None:
    solve = require("scipy.optimize", "bench").least_squares
    options = {"ftol": 1e-4} if meter.x0 is None else {}
    for start in _starts(meter, rng):
        with suppress(ValueError):  # it raises where the residuals or their slopes overflow
            solve(
                lambda x: meter(x).residuals.copy(),
                start,
                bounds=(meter.lower, meter.upper),
                x_scale=meter.upper - meter.lower,
                **options,
            )


def _starts(meter: Meter, rng: np.random.Generator) -> Iterator[np.ndarray]:
    if meter.x0 is not None:
        yield meter.x0.copy()
    while True:
        yield rng.uniform(meter.lower, meter.upper)
