"""Optimizers run on an objective that costs next to nothing.

Each loop takes (dimension, population, evaluations), and returns the evaluations that it made.
All the DEs are rand/1/bin with F = 0.5 and CR = 0.9, but for nevergrad's, which has no such form.
"""

import dataclasses
from typing import Any

import numpy as np

from askde import DEOptimizer
from askde.benchmarks.contenders.peers import pymoo_algorithm, pymoo_problem
from askde.extras import require

LOW, HIGH = -4.0, 6.0
F, CR = 0.5, 0.9


def sphere(points: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", points, points)


def variant(settings: Any, n: int | None, dimension: int, population: int, evaluations: int) -> int:
    """An askde variant that is asked for `n` points at a time; by default, for whole batches."""
    sized = dataclasses.replace(settings, pop_size=population)
    optimizer = DEOptimizer([(LOW, HIGH)] * dimension, sized, budget=evaluations, seed=0)
    while not optimizer.done:
        batch = optimizer.ask(n)
        optimizer.tell(batch, sphere(batch.x))
    return optimizer.result.nfev


def bare_de(dimension: int, population: int, generations: int) -> np.ndarray:
    """The same search as `de`, with no ids, checks or record of the best. Returns the final values."""
    rng = np.random.default_rng(0)
    points = rng.uniform(LOW, HIGH, (population, dimension))
    values = sphere(points)
    rows = np.arange(population)
    for _ in range(generations - 1):
        a, b, c = distinct_donors(rng, rows)
        crossed = rng.random(points.shape) < CR
        crossed[rows, rng.integers(dimension, size=population)] = True
        trials = np.where(crossed, points[a] + F * (points[b] - points[c]), points)
        outside = (trials < LOW) | (trials > HIGH)
        trials[outside] = rng.uniform(LOW, HIGH, np.count_nonzero(outside))
        trial_values = sphere(trials)
        better = trial_values <= values
        points[better], values[better] = trials[better], trial_values[better]
    return values


def distinct_donors(rng: np.random.Generator, rows: np.ndarray) -> np.ndarray:
    """Three other rows for each row, all different: each offset steps over those drawn before it."""
    size = len(rows)
    offsets = (1 + rng.random((3, size)) * [[size - 1], [size - 2], [size - 3]]).astype(np.intp)
    a, b, c = offsets
    b += b >= a
    c += c >= np.minimum(a, b)
    c += c >= np.maximum(a, b)
    return (rows + offsets) % size


def bare(dimension: int, population: int, evaluations: int) -> int:
    generations = evaluations // population
    return generations * len(bare_de(dimension, population, generations))


def scipy_de(dimension: int, population: int, evaluations: int) -> int:
    result = require("scipy.optimize", "bench").differential_evolution(
        lambda columns: sphere(columns.T),
        [(LOW, HIGH)] * dimension,
        strategy="rand1bin",
        mutation=F,
        recombination=CR,
        init=np.random.default_rng(0).uniform(LOW, HIGH, (population, dimension)),
        maxiter=evaluations // population - 1,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=0,
    )
    return (result.nit + 1) * population  # its nfev counts calls, not points


def pymoo_de(dimension: int, population: int, evaluations: int) -> int:
    problem = pymoo_problem(lambda points: {"F": sphere(points)}, [LOW] * dimension, [HIGH] * dimension)
    de = pymoo_algorithm("DE")(pop_size=population, variant="DE/rand/1/bin", F=F, CR=CR)
    result = require("pymoo.optimize", "bench").minimize(problem, de, ("n_eval", evaluations), seed=0)
    return result.algorithm.evaluator.n_eval


def nevergrad_de(dimension: int, population: int, evaluations: int) -> int:
    nevergrad = require("nevergrad", "bench")
    parameter = nevergrad.p.Array(shape=(dimension,), lower=LOW, upper=HIGH)
    parameter.random_state = np.random.RandomState(0)
    optimizer = nevergrad.families.DifferentialEvolution(popsize=population)(parameter, budget=evaluations)
    for _ in range(evaluations):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(candidate.value @ candidate.value))
    return optimizer.num_tell
