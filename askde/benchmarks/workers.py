"""How well `minimize` uses its workers when evaluations take lognormal times (sigma 1)."""

import functools
import heapq
import itertools
import math
import os
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import askde
from askde.arrays import Floats
from askde.benchmarks.peers.problems import Task
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Cell, Table
from askde.evaluation.dispatch import Dispatcher
from askde.evaluation.objective import Objective
from askde.evaluation.run import Run
from askde.evaluation.signals import Signals
from askde.evaluation.workers.base import Finished, Job, Workers
from askde.variants import DE, Variant, resolve

_BOX = [(-5.0, 5.0)] * 10
_MEAN_LENGTH = math.exp(0.5)  # in medians
_SPARE_BUDGET = 1.2  # so that time, not the budget, ends most runs of a comparison in equal time


class VirtualWorkers(Workers):
    """Workers whose jobs take virtual time only. Results come one at a time, the coordinator's worst case."""

    def __init__(self, fun: Callable[[Floats], float], size: int, rng: np.random.Generator) -> None:
        self._objective, self._size, self._rng = Objective(fun), size, rng
        self._running: list[tuple[float, int, Job]] = []
        self.now = 0.0
        self.jobs: list[tuple[float, float]] = []  # (start, end)
        self.log: list[tuple[float, Any]] = []  # (time, value)

    @property
    def size(self) -> int:
        return self._size

    def submit(self, job: Job) -> None:
        end = self.now + self._rng.lognormal()
        heapq.heappush(self._running, (end, len(self.jobs), job))
        self.jobs.append((self.now, end))

    def collect(self) -> Finished:
        self.now, _, job = heapq.heappop(self._running)
        entries = self._objective(job.points, "virtual", Exception)
        self.log.append((self.now, entries[0]))
        return [(job, entries)]

    def close(self) -> None:
        self._running.clear()

    def drive(self, optimizer: Any, asynchronous: bool, until: float = math.inf) -> None:
        """Run the loop of `minimize` on these workers."""
        signals = Signals()
        callback = None if until == math.inf else lambda _: self.now >= until
        Run(optimizer, Dispatcher(self, signals), signals, callback).complete(asynchronous)


class ChargedWorkers(VirtualWorkers):
    """Jobs last a median of one second, and the clock also runs while the coordinator really works."""

    def __init__(self, fun: Callable[[Floats], float], size: int, rng: np.random.Generator) -> None:
        super().__init__(fun, size, rng)
        self._charged_until = time.perf_counter()

    def submit(self, job: Job) -> None:
        self._charge()
        super().submit(job)

    def collect(self) -> Finished:
        self._charge()
        self.now = now = max(self.now, self._running[0][0])
        finished = []
        while self._running and self._running[0][0] <= now:
            finished += super().collect()
        self.now = now
        self._charged_until = time.perf_counter()  # the function's time is the workers'
        return finished

    def _charge(self) -> None:
        earlier, self._charged_until = self._charged_until, time.perf_counter()
        self.now += self._charged_until - earlier


def busy_share(jobs: Floats, workers: int, since: float) -> float:
    """The share of the workers' time that `jobs`, rows of (start, end), fill until the last one starts."""
    until = jobs[:, 0].max()
    if until <= since:
        return math.nan
    return float(np.diff(jobs.clip(since, until)).sum() / (workers * (until - since)))


def utilisation_table(variant: str, workers: int, rounds: int, median: float) -> Table:
    """Real processes and real sleeps. The jobs keep their own times."""
    generation = max(workers, 4)  # the least population of DE
    cases: list[tuple[str, str | Variant, int, bool, bool]] = [
        ("asynchronous", variant, rounds, True, False),
        ("asynchronous, with a study", variant, rounds, True, True),
        (f"batches of {generation}", DE(pop_size=generation), max(rounds // 4, 2), False, False),
    ]
    rows = []
    for label, settings, length, asynchronous, with_study in cases:
        with tempfile.TemporaryDirectory() as folder:
            began = time.time()
            result = askde.minimize(
                functools.partial(_sleep, folder, median),
                _BOX,
                settings,
                budget=length * workers,
                seed=0,
                n_jobs=workers,
                asynchronous=asynchronous,
                study=Path(folder, "study.db") if with_study else None,
            )
            lanes = [np.loadtxt(path, ndmin=2) for path in Path(folder).glob("*.times")]
        jobs, all_up = np.concatenate(lanes), max(lane[0, 0] for lane in lanes)
        shares = [busy_share(jobs, workers, since) for since in (began, all_up)]
        rows.append([label, result.nfev, jobs.max() - began, *(Cell(s, f"{s:.1%}") for s in shares)])
    return Table(
        f"{workers} worker processes, on jobs that sleep for a median of {median:g} s",
        ["mode", "evaluations", "seconds", "busy, from the call", "busy, once all have started"],
        rows,
        ["Busy time is counted until the last candidate is out."],
        ".1f",
    )


def score_table(variant: str, workers: int, tasks: Sequence[Task], runs: Runs) -> Table:
    """Every mode gets the virtual time in which busy workers would spend a task's budget."""
    rows: list[list[Any]] = []
    first = None
    for label, size, asynchronous in [
        ("asynchronous", workers, True),
        ("batches", workers, False),
        ("one worker", 1, False),
    ]:
        same = {"variant": resolve(variant), "workers": size, "asynchronous": asynchronous}
        jobs = [{**same, "task": task, "until": task.budget * _MEAN_LENGTH / workers} for task in tasks]
        scores, counts = np.transpose(runs.map(score_in_time, jobs, label=label, sources=[__name__]))
        first = scores if first is None else first
        gaps = first - scores
        gap = f"{gaps.mean():.3f} ± {gaps.std() / math.sqrt(len(gaps)):.3f}"
        rows.append([label, round(counts.mean()), scores.mean(), Cell(gaps.mean(), gap) if rows else None])
    size_of_task = f"{tasks[0].dimension}x{tasks[0].budget // tasks[0].dimension}"
    return Table(
        f"Score of {variant} in equal time, on {workers} virtual workers: BBOB at {size_of_task}",
        ["mode", "evaluations", "score", "behind asynchronous"],
        rows,
        [f"Means of {len(tasks)} runs, ± a standard error. A score is the share of 51 targets reached."],
        ".3f",
    )


def score_in_time(
    variant: Variant, task: Task, workers: int, asynchronous: bool, until: float
) -> tuple[float, int]:
    """The score at the time `until`, and the evaluations that had finished by then."""
    problem, rng = task.build(), task.rng("lengths")
    round_length = _MEAN_LENGTH if asynchronous else rng.lognormal(size=(2000, workers)).max(axis=1).mean()
    budget = math.ceil(_SPARE_BUDGET * workers * until / round_length)
    space = list(zip(problem.lower, problem.upper, strict=True))
    optimizer = askde.DEOptimizer(space, variant, budget=budget, seed=int(task.rng("search").integers(2**32)))
    virtual = VirtualWorkers(problem.function, workers, rng)
    virtual.drive(optimizer, asynchronous, until)
    values = [value for when, value in virtual.log if when <= until]
    return float(np.mean(min(values, default=math.inf) - problem.minimum <= problem.targets)), len(values)


def coordinator_table(variants: Sequence[str], workers: int, budget: int, folder: Path) -> Table:
    """The studies go in `folder`, since the temporary folder may not be on a disk."""
    if budget <= workers:
        raise ValueError(f"--evaluations: expected more than the {workers} workers, got {budget}")
    rows = []
    folder.mkdir(parents=True, exist_ok=True)
    for variant, with_study in itertools.product(variants, (False, True)):
        where = folder if with_study else None
        with _optimizer(variant, budget, where) as optimizer:
            sustained = _sustained(optimizer, workers)
        with _optimizer(variant, budget, where) as optimizer:
            rows.append(
                [variant, "yes" if with_study else "no", *sustained, *_one_by_one(optimizer, workers)]
            )
    return Table(
        f"Evaluations a second of one coordinator with {workers} virtual workers, in runs of {budget}",
        ["variant", "study", "sustained", "workers busy", "one by one", "one by one, in CPU time"],
        rows,
        [
            "Sustained: jobs last a median of 1 s, and the coordinator's real time is added to the clock.",
            "One by one: each result gets its own tell and ask. Sending jobs to workers is not counted.",
        ],
    )


@contextmanager
def _optimizer(variant: str, budget: int, folder: Path | None) -> Iterator[Any]:
    if folder is None:
        yield askde.DEOptimizer(_BOX, variant, budget=budget, seed=0)
        return
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        askde.Study(Path(scratch, "study.db"), _BOX, variant, budget=budget, seed=0) as study,
    ):
        yield study


def _sustained(optimizer: Any, workers: int) -> list[Any]:
    virtual = ChargedWorkers(_rastrigin, workers, np.random.default_rng(0))
    virtual.drive(optimizer, asynchronous=True)
    jobs = np.array(virtual.jobs)
    share = busy_share(jobs, workers, since=0)
    return [round((len(jobs) - workers) / jobs[-1, 0]), Cell(share, f"{share:.1%}")]


def _one_by_one(optimizer: Any, workers: int) -> list[int]:
    virtual = VirtualWorkers(_rastrigin, workers, np.random.default_rng(0))
    wall, cpu = time.perf_counter(), time.process_time()
    virtual.drive(optimizer, asynchronous=True)
    spent = time.perf_counter() - wall, time.process_time() - cpu
    return [round(len(virtual.log) / max(seconds, 1e-9)) for seconds in spent]


def _rastrigin(x: Floats) -> float:
    return float(np.sum(x * x - 10 * np.cos(2 * np.pi * x) + 10))


def _sleep(folder: str, median: float, x: Floats) -> float:
    length, started = median * np.random.default_rng(zlib.crc32(x.tobytes())).lognormal(), time.time()
    time.sleep(length)
    with Path(folder, f"{os.getpid()}.times").open("a") as times:
        print(started, time.time(), file=times)
    return _rastrigin(x)
