"""The minimizer of a function whose terms link only neighbouring coordinates."""

from collections.abc import Callable, Iterable

import numpy as np

from .catalog import Array

_FIRST_GRID = 1025
_LATER_GRID = 33
_REFINEMENTS = 9


def chain_minimizer(link: Callable[[Array, Array], Array], box: tuple[float, float], dimension: int) -> Array:
    """Minimize the sum over i of `link(x[i], x[i + 1])`.

    Dynamic programming finds the exact minimum on a grid, which is then narrowed around that point.
    """
    grid, spacing = np.linspace(*box, _FIRST_GRID, retstep=True)
    best = grid[_cheapest_path([link(grid, grid[:, None])] * (dimension - 1))]
    for _ in range(_REFINEMENTS):
        offsets, spacing = np.linspace(-2 * spacing, 2 * spacing, _LATER_GRID, retstep=True)
        grids = np.clip(best[:, None] + offsets, *box)
        path = _cheapest_path(link(grids[:-1, None, :], grids[1:, :, None]))
        best = grids[np.arange(dimension), path]
    return best


def _cheapest_path(steps: Iterable[Array]) -> list[int]:
    """One grid index a coordinate, where `step[to, from]` is the cost of each link."""
    cost = np.zeros(1)
    predecessors = []
    for step in steps:
        total = cost + step
        predecessors.append(total.argmin(axis=1))
        cost = total.min(axis=1)
    path = [int(cost.argmin())]
    for predecessor in reversed(predecessors):
        path.append(int(predecessor[path[-1]]))
    return path[::-1]
