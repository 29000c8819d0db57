"""A grid of population sizes, F and CR, tried on one objective."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import askde
from askde import checks
from askde.benchmarks.functions import Problem
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Table, shown
from askde.extras import require
from askde.variants import Variant, resolve

__all__ = ["Sweep", "sweep"]

STATISTIC_NAMES = ("best", "worst", "median", "mean", "std")
_AXES = ("pop_size", "F", "CR")


@dataclasses.dataclass(frozen=True, eq=False)
class Sweep:
    """What `sweep` found. Print it for a table.

    Attributes
    ----------
    pop_size, F, CR : sequence
        The grid.
    values : ndarray, shape (len(pop_size), len(F), len(CR), runs)
        Each run's final value. A run without a feasible result has the worst one, an infinity.
    calls : ndarray, of the same shape
        The evaluations that each run used.
    target : float or None
    maximize : bool
    variant : settings object
        The settings that the grid leaves alone.

    Examples
    --------
    >>> found = sweep(lambda x: x @ x, [(-1, 1)] * 2, budget=50, pop_size=[5, 10], F=0.5, CR=0.9, runs=3)
    >>> found.values.shape
    (2, 1, 1, 3)
    """

    pop_size: Sequence[int]
    F: Sequence[float]
    CR: Sequence[float]
    values: NDArray[np.float64] = dataclasses.field(repr=False)
    calls: NDArray[Any] = dataclasses.field(repr=False)
    target: float | None = None
    maximize: bool = False
    variant: Any = askde.VARIANTS["de"]

    def __str__(self) -> str:
        return str(self.table())

    @property
    def best(self) -> Any:
        """The variant's settings with the best mean value, and among equals the fewest calls.

        A value beyond the target counts as the target.
        """
        losses = self._sign * self.values
        if self.target is not None:
            losses = np.maximum(losses, self._sign * self.target)
        # Sorting the runs makes equal sets of values give exactly equal means.
        means = np.sort(losses, axis=-1).mean(axis=-1)
        first = np.lexsort((self.calls.mean(axis=-1).ravel(), means.ravel()))[0]
        return _with(self.variant, self._settings[first])

    def table(self) -> Table:
        """Return a row for each setting. The table has `markdown()`, `csv()` and `save(folder, name)`."""
        runs = self.values.shape[-1]
        rows = []
        for setting, values, calls in zip(
            self._settings, self.values.reshape(-1, runs), self.calls.reshape(-1, runs), strict=True
        ):
            rows.append([*setting, *statistics(values, self.maximize), shown(calls.mean(), ",.0f")])
            if self.target is not None:
                solved = np.mean(self._sign * values <= self._sign * self.target)
                rows[-1].append(shown(float(solved), ".0%"))
        columns = [*_AXES, *STATISTIC_NAMES, "calls", *([] if self.target is None else ["solved"])]
        return Table("Final values by setting", columns, rows, [f"Runs behind each figure: {runs}."])

    def plot(self, ax: Any = None) -> Any:
        """Draw a heat map of the mean values, and return its matplotlib axes."""
        if ax is None:
            _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
        means = self.values.mean(axis=-1)
        finite = means[np.isfinite(means)]
        spans_decades = finite.size > 0 and 0 < 100 * finite.min() < finite.max()
        image = draw_heat_map(ax, self.pop_size, self.F, self.CR, means, spans_decades, self.maximize)
        ax.figure.colorbar(image, ax=ax, label="mean final value")
        return ax

    @property
    def _sign(self) -> int:
        return -1 if self.maximize else 1

    @property
    def _settings(self) -> list[tuple[int, float, float]]:
        return list(itertools.product(self.pop_size, self.F, self.CR))


def sweep(
    fun: Callable[[Any], Any],
    space: Any,
    variant: str | Variant = "de",
    *,
    budget: int,
    pop_size: int | Iterable[int] = (20, 30, 50, 70, 80, 100, 150, 200, 250, 300),
    F: float | Iterable[float] = (0.5, 0.8, 0.9),
    CR: float | Iterable[float] = (0.1, 0.5, 0.9),
    runs: int = 25,
    seed: int = 0,
    target: float | None = None,
    maximize: bool = False,
    vectorized: bool = False,
    n_jobs: int = 1,
    folder: Path | str | None = None,
    name: str | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Optimize `fun` several times at every combination of `pop_size`, `F` and `CR`.

    The defaults are those of Dawar (2013), and cost 2,250 times the budget: narrow them, or sweep a cheap
    stand-in for an expensive objective.

    Parameters
    ----------
    fun, space, budget, target, maximize, vectorized
        As in `askde.minimize`. The budget is for each run.
    variant : str or settings object
        Any that has the three settings.
    pop_size, F, CR : number or numbers
    runs : int
        Runs at each setting, with the seeds from `seed` on.
    seed : int
    n_jobs : int
        Processes, each of which takes whole runs.
    folder : path, optional
        Finished runs are kept here, so that an interrupted or widened sweep goes on from them.
    name : str, optional
        Names the objective among the kept runs; needed with `folder`. Change it when `fun` changes.
    progress : bool, optional
        By default, a progress bar shows on a terminal only.

    Examples
    --------
    >>> found = sweep(lambda x: x @ x, [(-5, 5)] * 4, budget=400, pop_size=[10, 200], F=0.6, CR=0.5, runs=3)
    >>> found.best.pop_size
    10
    """
    if not callable(fun):
        raise checks.bad_input("fun", "a function", fun)
    if folder is not None and not name:
        raise checks.bad_input("name", "a name for the objective, to tell its kept runs from others'", name)
    base = resolve(variant)
    if not all(hasattr(base, axis) for axis in _AXES):
        raise checks.bad_input("variant", "one with pop_size, F and CR, such as de, ode or gms", variant)
    axes = [_axis(axis, given) for axis, given in zip(_AXES, (pop_size, F, CR), strict=True)]
    grid = [_with(base, setting) for setting in itertools.product(*axes)]
    first = checks.count("seed", seed, least=0)
    seeds = range(first, first + checks.count("runs", runs))
    budget = checks.count("budget", budget)
    shared: dict[str, Any] = {"budget": budget, "target": target, "maximize": maximize}
    askde.DEOptimizer(space, base, **shared)  # Refuse a bad space or target here, not in a worker.

    def sweep_run(variant: Variant, seed: int, **_: Any) -> tuple[float, int]:
        objective = fun.seeded(seed) if isinstance(fun, Problem) else fun
        result = askde.minimize(
            objective, space, variant, seed=seed, vectorized=vectorized, progress=False, **shared
        )
        return result.fun if result.success else (-math.inf if maximize else math.inf), result.nfev

    known_as = {"name": name, "space": _describe(space), **shared}
    jobs = [{"variant": settings, "seed": seed, **known_as} for settings in grid for seed in seeds]
    results = Runs(folder, n_jobs, progress=progress).map(sweep_run, jobs, label="sweep")
    values, calls = np.array(results, dtype=float).T.reshape(2, *map(len, axes), len(seeds))
    return Sweep(axes[0], axes[1], axes[2], values, calls.astype(int), target, maximize, base)


def _axis(name: str, given: Any) -> tuple[Any, ...]:
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    check: Any = checks.count if name == "pop_size" else checks.number
    values = tuple(dict.fromkeys(check(name, value) for value in (given if is_many else [given])))
    if not values:
        raise checks.bad_input(name, "at least one value", given)
    return values


def _with(variant: Any, setting: tuple[Any, ...]) -> Any:
    return dataclasses.replace(variant, **dict(zip(_AXES, setting, strict=True)))


def _describe(space: Any) -> str:
    """The space as text, with no digit and no entry of an array left out."""
    with np.printoptions(threshold=2**31, floatmode="unique"):
        return repr((space.lb, space.ub) if hasattr(space, "lb") else space)


def statistics(values: NDArray[np.float64], maximize: bool = False) -> list[float]:
    """The figures of `STATISTIC_NAMES`. One run has no deviation."""
    ends = [values.min(), values.max()]
    with np.errstate(invalid="ignore"):
        deviation = values.std(ddof=1) if len(values) > 1 else math.nan
        return [*(ends[::-1] if maximize else ends), float(np.median(values)), values.mean(), deviation]


def draw_heat_map(
    ax: Any,
    pop_size: Sequence[int],
    F: Sequence[float],
    CR: Sequence[float],
    figures: ArrayLike,
    log: bool = False,
    maximize: bool = False,
) -> Any:
    """Draw one figure for each setting, the better the brighter, and return the image."""
    grid = np.reshape(figures, (len(pop_size), -1)).T
    colours = "viridis" if maximize else "viridis_r"
    image = ax.imshow(grid, cmap=colours, norm="log" if log else None, aspect="auto")
    ax.set_xticks(range(len(pop_size)), map(str, pop_size))
    ax.set_yticks(range(len(grid)), [f"F {f:g}, CR {cr:g}" for f, cr in itertools.product(F, CR)])
    ax.set_xlabel("population size")
    for (row, column), figure in np.ndenumerate(grid):
        is_dark = np.isfinite(figure) and image.to_rgba(figure)[1] < 0.55
        colour = "white" if is_dark else "black"
        ax.text(column, row, f"{figure:.3g}", ha="center", va="center", fontsize="x-small", color=colour)
    return image
