"""CPU time and peak memory, measured so that other work on the machine matters little."""

import time
import tracemalloc
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial

from tqdm import tqdm

from askde.benchmarks.tables import Cell, Table
from askde.extras import require

Work = Callable[[], int]  # returns the evaluations that it made


def one_thread() -> AbstractContextManager:
    """Idle BLAS threads spin, which would count as CPU time."""
    return require("threadpoolctl", "bench").threadpool_limits(1)


def least_times(works: Mapping[str, Work], repeats: int, label: str) -> dict[str, float]:
    """Each work's least CPU seconds an evaluation. The works take turns, so all meet the same load."""
    times: dict[str, list[float]] = {name: [] for name in works}
    with one_thread():
        for name in tqdm([*works] * repeats, desc=label, leave=False, disable=None):
            start = time.process_time()
            evaluations = works[name]()
            times[name].append((time.process_time() - start) / evaluations)
    return {name: min(each) for name, each in times.items()}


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
        # The same work for each length, so that a short run cannot win by fitting in a quiet moment.
        return sum(run(length) for _ in range(max(lengths) // length))

    times = least_times({str(length): partial(repeated, length) for length in lengths}, repeats, title)
    with one_thread():
        memory = {str(length): peak_memory(partial(run, length)) for length in lengths}
    first = str(lengths[0])
    rows = [
        [int(key), times[key] * 1e6, ratio(times[key], times[first]), peak / 1e3, ratio(peak, memory[first])]
        for key, peak in memory.items()
    ]
    return Table(title, ["evaluations", "microseconds each", "time ratio", "peak kB", "memory ratio"], rows)


def ratio(above: float | None, below: float | None) -> Cell | None:
    if above is None or not below:
        return None
    return Cell(above / below, f"{above / below:.{2 if above < 10 * below else 0}f}")
