"""Intervals, ranks and tests for runs that are paired by task."""

from collections.abc import Sequence

import numpy as np

from askde.extras import require

RESAMPLES = 4000


def by_label(values: np.ndarray, labels: Sequence[str]) -> dict[str, np.ndarray]:
    """Split `values` by their labels, in order of first appearance."""
    return {label: values[np.asarray(labels) == label] for label in dict.fromkeys(labels)}


def resampled_means(values: np.ndarray, functions: Sequence[str]) -> np.ndarray | None:
    """Bootstrap the mean, drawing runs within each function, since the functions are fixed.

    Drawing n - 1 of a function's n runs removes the bootstrap's bias toward narrow intervals at small n.
    With one run a function there is no estimate. Equal `functions` get equal draws, which keeps pairs.
    """
    strata = list(by_label(values, functions).values())
    if min(map(len, strata)) < 2:
        return None
    rng = np.random.default_rng(0)
    return np.mean([rng.choice(runs, (RESAMPLES, len(runs) - 1)).mean(axis=1) for runs in strata], axis=0)


def interval(resampled: np.ndarray | None) -> tuple[float, float] | tuple[None, None]:
    """The central 95% of bootstrap estimates."""
    if resampled is None:
        return None, None
    low, high = np.quantile(resampled, [0.025, 0.975])
    return float(low), float(high)


def share(values: np.ndarray, whole: np.ndarray, functions: Sequence[str]) -> tuple[float | None, ...]:
    """The ratio of two paired means, and its interval."""
    if not whole.any():
        return None, None, None
    above, below = resampled_means(values, functions), resampled_means(whole, functions)
    resampled = None if above is None or below is None or not below.all() else above / below
    return values.mean() / whole.mean(), *interval(resampled)


def mean_ranks(errors: np.ndarray) -> np.ndarray:
    """Rank the contenders (rows) on each task (column), 1 for the least error, and average."""
    return require("scipy.stats", "bench").rankdata(errors, axis=0).mean(axis=1)


def paired_test(first: np.ndarray, second: np.ndarray, functions: Sequence[str]) -> tuple[int, int, float]:
    """On how many functions `first` has the higher mean and the lower, and Wilcoxon's two-sided p.

    A pair is one function, because runs on the same function are not independent evidence.
    """
    gaps = np.round([runs.mean() for runs in by_label(first - second, functions).values()], 12)
    p = require("scipy.stats", "bench").wilcoxon(gaps[gaps != 0]).pvalue if gaps.any() else 1.0
    return int(np.sum(gaps > 0)), int(np.sum(gaps < 0)), float(p)


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjust p values for the number of tests (Holm, 1979)."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()
