"""Models of several fields, fitted to simulated measurements. The search was not tuned on them."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from askde.benchmarks.problems.task import Problem, Task
from askde.extras import require
from askde.results import Residuals

DAYS, WARM_UP = 1461, 366


class Calibration(NamedTuple):
    """The measurements are `nature` at `truth`, plus normal noise. By default nature obeys the model."""

    model: Callable[[np.ndarray], np.ndarray]
    box: Sequence[tuple[float, float]]
    truth: list[float]
    noise: float
    nature: Callable[[np.ndarray], np.ndarray] | None = None
    constraint: Callable[[np.ndarray], float] | None = None
    n_discrete: int = 0
    unordered: bool = False


@cache
def _weather() -> list[tuple[float, float]]:
    """Daily rain and possible evaporation, in mm."""
    rng, season = np.random.default_rng(0), np.cos(2 * np.pi * np.arange(WARM_UP + DAYS) / 365.25)
    rain = rng.gamma(0.7, 7, len(season)) * (rng.random(len(season)) < 0.45 + 0.1 * season)
    return list(zip(rain.tolist(), (1.8 - 1.6 * season).tolist(), strict=True))


def runoff(x: np.ndarray) -> np.ndarray:
    """Daily flow from a soil that overflows (Moore 1985), through three quick tanks and a slow one."""
    depth, spread, quick_share, slow_rate, quick_rate = x.tolist()
    power, flows = spread + 1, []
    most, soil, slow, first, second, third = depth / power, 0.0, 0.0, 0.0, 0.0, 0.0
    for rain, demand in _weather():
        level = 1 - max(1 - soil / most, 0) ** (1 / power)
        wetted = most * (1 - max(1 - level - rain / depth, 0) ** power)
        excess, soil = rain - (wetted - soil), max(wetted * (1 - demand / most), 0)
        slow = (1 - slow_rate) * slow + (1 - quick_share) * excess
        first = (1 - quick_rate) * first + quick_share * excess
        second = (1 - quick_rate) * second + quick_rate * first
        third = (1 - quick_rate) * third + quick_rate * second
        flows.append(slow_rate * slow + quick_rate * third)
    return np.array(flows[WARM_UP:])


def _gauged_runoff(x: np.ndarray) -> np.ndarray:
    """No catchment obeys the model: this one has two parts, and its gauge errs in proportion."""
    flow = 0.6 * runoff(x) + 0.4 * runoff(x * [0.2, 2, 1.3, 3, 1.5])
    return flow * np.random.default_rng(1).lognormal(0, 0.3, DAYS)


def epidemic(x: np.ndarray) -> np.ndarray:
    """The roots of the daily cases in a town of 50,000, from an SEIR model."""
    contact, onset, recovery, log_seed, reported = x.tolist()
    healthy, exposed, ill, cases = 1.0, 10**log_seed, 0.0, []
    for _ in range(120):
        caught, shown = healthy * min(contact * ill, 1), onset * exposed
        healthy, exposed, ill = healthy - caught, exposed + caught - shown, ill + shown - recovery * ill
        cases.append(5e4 * reported * shown)
    return np.sqrt(cases)


def impedance(x: np.ndarray) -> np.ndarray:
    """A cell with two depressed arcs. Resistances and time constants are given by their logarithms."""
    waves = 1j * np.logspace(-1, 5, 40)
    arcs = sum(10**size / (1 + (waves * 10**time) ** power) for size, time, power in x[1:].reshape(2, 3))
    logs = np.log(10 ** x[0] + arcs)
    return np.concatenate([logs.real, logs.imag])


def ring_down(x: np.ndarray) -> np.ndarray:
    """Its frequency gives it many local minima."""
    t = np.linspace(0, 4, 200)
    return x[0] * np.exp(-x[1] * t) * np.cos(x[2] * t + x[3]) + x[4]


def spectrum(x: np.ndarray) -> np.ndarray:
    """Lorentzian peaks, each a height, a place and a width, over a constant."""
    t = np.linspace(0, 10, 150)
    return x[0] + sum(high / (1 + ((t - at) / wide) ** 2) for high, at, wide in x[1:].reshape(-1, 3))


def plasticity(x: np.ndarray) -> np.ndarray:
    """Stress against strain, with a kink where the metal yields, and Voce's hardening."""
    strain = np.linspace(0, 0.2, 80) ** 2
    plastic = np.maximum(strain - x[1] / x[0], 0)
    return np.minimum(x[0] * strain, x[1]) + x[2] * (1 - np.exp(-x[3] * plastic)) + x[4] * plastic


def tracer(x: np.ndarray) -> np.ndarray:
    """What leaves a whole number of stirred tanks in series, beside a bypass."""
    t = np.linspace(0.1, 30, 60)
    pulse = (t / x[1]) ** x[0] * np.exp(-(x[0] + 1) * t / x[1])
    return x[2] * pulse / pulse.max() + x[3] * np.exp(-t / x[4])


def growth(x: np.ndarray) -> np.ndarray:
    """The first variable chooses the law: logistic, Gompertz's or von Bertalanffy's."""
    z = x[2] * (np.linspace(0, 20, 40) - x[3])
    laws = 1 / (1 + np.exp(-z)), np.exp(-np.exp(-z)), np.maximum(1 - np.exp(-z) / 3, 0) ** 3
    return x[1] * laws[round(x[0])] + x[4]


_PEAKS = [(0, 2), *[(0, 10), (0, 10), (0.1, 3)] * 2]
_TWO_PEAKS = [0.4, 6, 3.1, 0.5, 3.5, 5.2, 0.9]
CALIBRATIONS = {
    "runoff": Calibration(
        runoff,
        [(1, 500), (0.1, 2), (0.1, 0.99), (0.001, 0.1), (0.1, 0.99)],
        [380, 0.3, 0.7, 0.015, 0.45],
        0.02,
        _gauged_runoff,
    ),
    "epidemic": Calibration(
        epidemic, [(0.1, 2), (0.1, 1), (0.05, 0.5), (-6, -2), (0.05, 1)], [0.5, 0.25, 0.15, -4.5, 0.3], 0.5
    ),
    "impedance": Calibration(
        impedance, [(-1, 2), *[(0, 4), (-5, 1), (0.5, 1)] * 2], [0.9, 1.6, -3.4, 0.9, 2.5, -0.7, 0.75], 0.01
    ),
    "ring-down": Calibration(
        ring_down, [(0, 5), (0, 3), (2, 30), (-3.2, 3.2), (-1, 1)], [2, 0.6, 21.5, -1, 0.2], 0.05
    ),
    "spectrum": Calibration(spectrum, _PEAKS, _TWO_PEAKS, 0.05),
    "plasticity": Calibration(
        plasticity, [(2e4, 3e5), (50, 800), (0, 600), (10, 500), (0, 5000)], [7e4, 240, 90, 130, 900], 2
    ),
    # The residuals stay large: a third peak is missing from the model.
    "wrong-model": Calibration(
        spectrum, _PEAKS, _TWO_PEAKS, 0.05, lambda x: spectrum(np.append(x, [4, 8.3, 0.25]))
    ),
    # The peaks' area may be only nine tenths of the true one.
    "constraint": Calibration(
        spectrum, _PEAKS, _TWO_PEAKS, 0.05, constraint=lambda x: x[1] * x[3] + x[4] * x[6] - 5.5
    ),
    "integer": Calibration(
        tracer, [(0, 19), (2, 25), (0, 5), (0, 5), (0.5, 10)], [5, 11, 2, 1.2, 2.5], 0.02, n_discrete=1
    ),
    "choice": Calibration(
        growth,
        [(0, 2), (1, 30), (0.05, 2), (0, 20), (0, 5)],
        [1, 12, 0.45, 6, 1],
        0.05,
        n_discrete=1,
        unordered=True,
    ),
}


def calibration(task: Task) -> Problem:
    """From nothing, to within 1% of the least sum of squares."""
    return _problem(CALIBRATIONS[task.function], task.rng("measurements"))


def _problem(case: Calibration, rng: np.random.Generator) -> Problem:
    exact = (case.nature or case.model)(np.array(case.truth, dtype=float))
    measured = exact + case.noise * rng.standard_normal(len(exact))

    def function(x: np.ndarray) -> Any:
        fit = Residuals((case.model(x) - measured) / case.noise)
        return (fit, np.array([case.constraint(x)])) if case.constraint else fit

    lower, upper = np.array(case.box, dtype=float).T
    minimum = _least_near_truth(case, measured)
    return Problem(
        function,
        lower,
        upper,
        minimum,
        targets=np.array([0.01 * minimum]),
        n_constraints=int(case.constraint is not None),
        n_discrete=case.n_discrete,
        unordered=case.unordered,
    )


def _least_near_truth(case: Calibration, measured: np.ndarray) -> float:
    whole, start = np.split(np.array(case.truth, dtype=float), [case.n_discrete])
    lower, upper = np.array(case.box[case.n_discrete :], dtype=float).T

    def residuals(reals: np.ndarray) -> np.ndarray:
        x = np.concatenate([whole, reals])
        excess = 1e4 * max(case.constraint(x), 0) if case.constraint else 0
        return np.append((case.model(x) - measured) / case.noise, excess)

    solve = require("scipy.optimize", "bench").least_squares
    return 2 * float(solve(residuals, start, bounds=(lower, upper), x_scale=upper - lower).cost)
