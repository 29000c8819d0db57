"""Noisy problems whose true means are known, and the judge of an answer to one."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.problems.cells import bbob
from askde.benchmarks.problems.task import Problem, Task

TARGETS = np.logspace(2, -2, 21)
# A draw, from the true height above the minimum and a generator; and its deviation there, outliers apart.
NOISES: dict[str, tuple[Callable[[float, Any], float], Callable[[float], float]]] = {
    "additive": (lambda gap, rng: gap + rng.normal(), lambda gap: 1.0),
    "proportional": (lambda gap, rng: gap * (1 + 0.2 * rng.normal()), lambda gap: 0.2 * gap),
    "outliers": (lambda gap, rng: gap + rng.normal() * (20 if rng.random() < 0.05 else 1), lambda gap: 1.0),
    "none": (lambda gap, rng: gap, lambda gap: np.nan),
}
ARRIVALS, PRICES, CUSTOMERS = np.array([0.5, 1.0, 1.5, 2.0, 3.0]), np.array([2.0, 1.0, 3.0, 0.5, 1.5]), 100


def noisy_bbob(noise: str, task: Task) -> Problem:
    plain, rng, (draw, deviation) = bbob(task), task.rng("noise"), NOISES[noise]

    def gap(x: np.ndarray) -> float:
        return float(plain.function(x) - plain.minimum)

    judge = partial(_judge, gap, 0.0, lambda x: deviation(gap(x)))
    return Problem(
        lambda x: draw(gap(x), rng), plain.lower, plain.upper, keywords={"noisy": True}, judge=judge
    )


def queues(task: Task) -> Problem:
    """Five desks with Poisson arrivals. Choose their service rates: speed has a price, and so has waiting.

    A run simulates 100 customers a desk, from the steady state. Queueing theory gives the true mean.
    """

    def simulate(rates: np.ndarray, rng: np.random.Generator) -> float:
        services = rng.exponential(1 / rates, (CUSTOMERS + 1, len(rates)))
        first_wait = rng.exponential(1 / (rates - ARRIVALS)) * (rng.random(len(rates)) < ARRIVALS / rates)
        backlog = np.cumsum(services[:-1] - rng.exponential(1 / ARRIVALS, services[1:].shape), axis=0)
        waits = backlog - np.minimum(np.minimum.accumulate(backlog), -first_wait)  # Lindley's recursion
        return float(PRICES @ rates + ARRIVALS @ (waits + services[1:]).mean(axis=0))

    def mean(rates: np.ndarray) -> float:
        return float(PRICES @ rates + np.sum(ARRIVALS / (rates - ARRIVALS)))

    rng = task.rng("noise")
    least = mean(ARRIVALS + np.sqrt(ARRIVALS / PRICES))
    judge = partial(_judge, mean, least, lambda x: np.std([simulate(x, rng) for _ in range(200)]))
    problem = Problem(partial(simulate, rng=rng), 1.1 * ARRIVALS, ARRIVALS + 5, judge=judge)
    return dataclasses.replace(problem, keywords={"noisy": True})


def _judge(mean: Any, least: float, deviation: Any, meter: Any) -> dict[str, float]:
    result = meter.answer
    true = mean(result.x)
    miss = result.fun - true
    return {
        "score": float(np.mean(true - least <= TARGETS)),
        "error": true - least,
        "bias": miss / (deviation(result.x) or np.nan),
        "covered": np.nan if result.fun_error is None else float(abs(miss) <= 2 * result.fun_error),
    }
