"""How well `minimize` uses its workers when evaluations take lognormal times (sigma 1)."""

import functools
import itertools
import math
import os
import tempfile
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import askde
from askde.arrays import Floats
from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures.clocks import ChargedWorkers, VirtualWorkers, busy_share
from askde.benchmarks.options import FUNCTIONS, JOBS, REUSE, Option, cells, instances
from askde.benchmarks.problems.cells import by_cell
from askde.benchmarks.problems.task import Task
from askde.benchmarks.runs import Runs
from askde.benchmarks.tables import Cell, Table, shown
from askde.engine import Engine
from askde.extras import require
from askde.problem import Problem
from askde.variants import DE, Variant, resolve

_PARTS = ("utilisation", "score", "coordinator")
_BOX = [(-5.0, 5.0)] * 10
_MEAN_LENGTH = math.exp(0.5)  # in medians
_SPARE_BUDGET = 1.2  # so that time, not the budget, ends most runs of a comparison in equal time


def _utilisation(variant: str, workers: int, rounds: int, median: float) -> Table:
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
        rows.append([label, result.nfev, jobs.max() - began, *(shown(s, ".1%") for s in shares)])
    return Table(
        f"{workers} worker processes, on jobs that sleep for a median of {median:g} s",
        ["mode", "evaluations", "seconds", "busy, from the call", "busy, once all have started"],
        rows,
        ["Busy time is counted until the last candidate is out."],
        ".1f",
    )


def _scores(variant: str, workers: int, cell: str, tasks: Sequence[Task], runs: Runs) -> Table:
    """Every mode gets the virtual time in which busy workers would spend a task's budget."""
    rows: list[list[Any]] = []
    first = None
    modes = {"asynchronous": (workers, True), "batches": (workers, False), "one worker": (1, False)}
    for label, (size, asynchronous) in modes.items():
        same = {"variant": resolve(variant), "workers": size, "asynchronous": asynchronous}
        jobs = [{**same, "task": task, "until": task.budget * _MEAN_LENGTH / workers} for task in tasks]
        scores, counts = np.transpose(runs.map(score_in_time, jobs, label=label))
        first = scores if first is None else first
        gaps = first - scores
        gap = f"{gaps.mean():.3f} ± {gaps.std() / math.sqrt(len(gaps)):.3f}"
        rows.append([label, round(counts.mean()), scores.mean(), Cell(gaps.mean(), gap) if rows else None])
    return Table(
        f"Score of {variant} in equal time, on {workers} virtual workers: BBOB at {cell}",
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
    optimizer = Engine(
        Problem.checked(space, variant, budget=budget, seed=int(task.rng("search").integers(2**32)))
    )
    virtual = VirtualWorkers(problem.function, workers, rng)
    virtual.drive(optimizer, asynchronous, until)
    values = [value for when, value in virtual.log if when <= until]
    return float(np.mean(min(values, default=math.inf) - problem.minimum <= problem.targets)), len(values)


def _coordinator(variants: Sequence[str], workers: int, budget: int, folder: Path) -> Table:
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
        yield Engine(Problem.checked(_BOX, variant, budget=budget, seed=0))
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
    return [round((len(jobs) - workers) / jobs[-1, 0]), shown(share, ".1%")]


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


def _measure(bench: Bench) -> Outputs:
    options = bench.options
    variant, workers = options.variant, options.workers
    if "score" in options.parts:
        require("ioh", "bench")  # say so before the minutes of the first part
    if "utilisation" in options.parts:
        yield "workers-utilisation", _utilisation(variant, workers, options.rounds, options.median_ms / 1000)
    for cell, tasks in by_cell(options).items() if "score" in options.parts else ():
        yield f"workers-score-{cell}", _scores(variant, workers, cell, tasks, bench.runs)
    if "coordinator" in options.parts:
        variants = list(dict.fromkeys([variant, "de"]))
        table = _coordinator(variants, options.virtual_workers, options.evaluations, options.out)
        yield "workers-coordinator", table


BENCHMARK = Benchmark(
    "how busy minimize keeps its workers, and what that gains",
    "--parts utilisation --rounds 20",
    _measure,
    options=[
        Option("--parts", " ".join(_PARTS), "what to measure", str, "+", _PARTS),
        Option("--variant", "auto", "askde's variant", str),
        Option("--workers", "16", "workers, for utilisation and score"),
        Option("--rounds", "100", "utilisation: evaluations for each worker"),
        Option("--median-ms", "500", "utilisation: the median length of a job"),
        Option("--virtual-workers", "1000", "coordinator: workers"),
        Option("--evaluations", "10000", "coordinator: the budget"),
        *(cells("10x100"), instances(), FUNCTIONS, JOBS, REUSE),
    ],
)
