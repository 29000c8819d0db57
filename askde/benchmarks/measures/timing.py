"""CPU time and peak memory, measured so that other work on the machine matters little."""

import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from statistics import mean, median
from typing import Any

from tqdm import tqdm

from askde.benchmarks.tables import Cell, Table
from askde.extras import require

Work = Callable[[], int]  # returns the evaluations that it made


def one_thread() -> AbstractContextManager:
    """Idle BLAS threads spin, which would count as CPU time."""
    return require("threadpoolctl", "bench").threadpool_limits(1)


def paired_times(works: Mapping[str, Work], reference: str, repeats: int, label: str) -> dict[str, Any]:
    """Time each work in turn, between two runs of the `reference` work. Return its median microseconds an
    evaluation, and its median ratio to the reference.

    Even CPU time swings by half on a shared machine, so a ratio only ever compares neighbouring runs.
    """
    others = [name for name in works if name != reference]
    times: dict[str, list[float]] = {name: [] for name in works}
    ratios: dict[str, list[float]] = {name: [] for name in others} | {reference: [1.0]}
    with one_thread():
        times[reference].append(_seconds_each(works[reference]))
        for name in tqdm(others * repeats, desc=label, leave=False, disable=None):
            times[name].append(_seconds_each(works[name]))
            times[reference].append(_seconds_each(works[reference]))
            ratios[name].append(times[name][-1] / mean(times[reference][-2:]))
    return {name: (1e6 * median(times[name]), ratio(median(ratios[name]), 1)) for name in works}


def _seconds_each(work: Work) -> float:
    start = time.process_time()
    evaluations = work()
    return (time.process_time() - start) / evaluations


def peak_memory(work: Work) -> int:
    """The most bytes that Python and numpy held at once during `work`, beyond those held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def length_table(title: str, run: Callable[[int], int], lengths: Sequence[int], repeats: int) -> Table:
    """Time an evaluation and peak memory, for whole runs of each length."""

    def repeated(length: int) -> int:
        """As many evaluations at each length, so that all are timed equally well."""
        return sum(run(length) for _ in range(max(lengths) // length))

    first = str(lengths[0])
    times = paired_times(
        {str(length): partial(repeated, length) for length in lengths}, first, repeats, title
    )
    with one_thread():
        memory = {str(length): peak_memory(partial(run, length)) for length in lengths}
    rows = [[int(key), *times[key], peak / 1e3, ratio(peak, memory[first])] for key, peak in memory.items()]
    columns = ["evaluations", "microseconds each", "time ratio", "peak kB", "memory ratio"]
    return Table(f"{title}, by the length of the run", columns, rows)


def ratio(above: float | None, below: float | None) -> Cell | None:
    if above is None or not below:
        return None
    return Cell(above / below, f"{above / below:.{2 if above < 10 * below else 0}f}")
