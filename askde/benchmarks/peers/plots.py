"""Plots of targets reached against evaluations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from askde.benchmarks.peers.harness import Entry
from askde.benchmarks.peers.problems import TARGETS, Task
from askde.extras import require


def reached(entry: Entry, tasks: Sequence[Task], among: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The score of the tasks `among` after each of `grid` evaluations per dimension."""
    counts = [
        np.searchsorted(np.array(entry.records[index]["hits"]) / tasks[index].dimension, grid, side="right")
        for index in np.flatnonzero(among).tolist()
    ]
    return np.mean(counts, axis=0) / len(TARGETS)


def plot_targets(title: str, entries: Sequence[Entry], tasks: Sequence[Task], path: Path) -> None:
    """Save one panel for all the functions, and one for each group."""
    groups = np.array([task.group for task in tasks])
    panels = {"all functions": np.full(len(tasks), True)} | {
        group: groups == group for group in dict.fromkeys(groups.tolist())
    }
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = require("matplotlib.figure", "plot").Figure((4 * columns, 3.2 * rows + 1), layout="constrained")
    grid = np.geomspace(1, max(2, tasks[0].budget / tasks[0].dimension), 200)
    for position, (name, among) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, position, title=name, xscale="log")
        for index, entry in enumerate(entries):
            if entry.records:
                axes.plot(grid, reached(entry, tasks, among, grid), label=entry.name, **_style(entry, index))
        axes.set(xlim=(grid[0], grid[-1]), ylim=(0, None))
        axes.set(xlabel="evaluations per dimension", ylabel="share of targets reached")
        axes.grid(alpha=0.3)
    figure.suptitle(title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=110)


def _style(entry: Entry, index: int) -> dict[str, Any]:
    ours = entry.contender.is_variant
    return {"color": f"C{index}", "linewidth": 2.4 if ours else 1.4, "linestyle": "-" if ours else "--"}
