"""What a study costs: an ask and a tell beside Optuna's SQLite storage, in a long run, and reopening."""

import shutil
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.measures.timing import one_thread, ratio
from askde.benchmarks.options import Option
from askde.benchmarks.tables import Table
from askde.extras import require
from askde.study import Study
from askde.variants import resolve

_BOUNDS = (-5.0, 5.0)
_FILLING_BATCH = 100
_CALLS_A_TURN = 10
_REOPENINGS = 3


def _beside_optuna(folder: Path, variants: Sequence[str], dimensions: Sequence[int], pairs: int) -> Table:
    """One candidate asked and told at a time, from an empty file."""
    rows = []
    for dimension in dimensions:
        with ExitStack() as stack:
            works = {
                "Optuna, random sampler": _optuna_pair(folder / f"optuna-{dimension}.db", dimension, stack)
            }
            for variant in variants:
                study = _new_study(folder / f"{variant}-{dimension}.db", variant, dimension, pairs)
                works[f"askde, {variant}"] = partial(_ask_and_tell, stack.enter_context(study), 1)
            times = _mean_times(works, pairs)
        peer = next(iter(times.values()))
        rows += [[dimension, name, *1e3 * each, *map(ratio, peer, each)] for name, each in times.items()]
    columns = ["D", "storage", "wall ms", "CPU ms", "times as fast, wall", "times as fast, CPU"]
    return Table("An ask and a tell", columns, rows, [f"Means of {pairs} pairs, taken in turns."], ".3g")


def _by_length(
    folder: Path, variants: Sequence[str], dimension: int, lengths: Sequence[int], pairs: int
) -> Table:
    """The same pair in studies that already hold so many evaluations, and the time to reopen them."""
    rows = []
    for variant in variants:
        with ExitStack() as stack:
            studies = {}
            for length in lengths:
                study = _new_study(folder / f"{variant}-of-{length}.db", variant, dimension, length + pairs)
                studies[str(length)] = stack.enter_context(study)
                _fill(study, length)
            times = _mean_times(
                {key: partial(_ask_and_tell, study, 1) for key, study in studies.items()}, pairs
            )
            for key, study in studies.items():
                growth = map(ratio, times[key], times[str(lengths[0])])
                megabytes = study.path.stat().st_size / 1e6
                rows.append([variant, int(key), *1e3 * times[key], *growth, *_reopening(study), megabytes])
    columns = ["variant", "evaluations", "wall ms", "CPU ms", "wall ratio", "CPU ratio"]
    notes = [
        f"D = {dimension}. Means of {pairs} pairs, taken in turns; ratios are to the shortest study.",
        f"Reopening is the median of {_REOPENINGS}, of a file that was not closed, as after a kill.",
    ]
    return Table("A long study", [*columns, "reopen, wall s", "reopen, CPU s", "MB"], rows, notes, ".3g")


def _new_study(path: Path, variant: str, dimension: int, budget: int) -> Study:
    return Study(path, [_BOUNDS] * dimension, variant, budget=budget, seed=0)


def _ask_and_tell(study: Study, n: int) -> None:
    batch = study.ask(n)
    study.tell(batch, (batch.x**2).sum(axis=1))


def _fill(study: Study, length: int) -> None:
    for start in tqdm(range(0, length, _FILLING_BATCH), desc="filling a study", leave=False, disable=None):
        _ask_and_tell(study, min(_FILLING_BATCH, length - start))


def _optuna_pair(path: Path, dimension: int, stack: ExitStack) -> Callable[[], None]:
    optuna = require("optuna", "bench")
    stack.callback(optuna.logging.set_verbosity, optuna.logging.get_verbosity())
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = optuna.storages.RDBStorage(f"sqlite:///{path}")
    stack.callback(storage.engine.dispose)
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=0))
    space = {f"x{i}": optuna.distributions.FloatDistribution(*_BOUNDS) for i in range(dimension)}

    def ask_and_tell() -> None:
        trial = study.ask(space)
        study.tell(trial, sum(value**2 for value in trial.params.values()))

    return ask_and_tell


def _timed(work: Callable[[], object], calls: int = 1) -> np.ndarray:
    """Wall seconds, which include waiting for the disk, and CPU seconds, which other work disturbs less."""
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(calls):
        work()
    return np.array([time.perf_counter() - wall, time.process_time() - cpu])


def _mean_times(works: Mapping[str, Callable[[], None]], calls: int) -> dict[str, np.ndarray]:
    """The works take turns, so all meet the same load. Means, so that the rare snapshot counts."""
    means = {name: np.zeros(2) for name in works}
    for start in tqdm(range(0, calls, _CALLS_A_TURN), desc="timing", leave=False, disable=None):
        for name, work in works.items():
            means[name] += _timed(work, min(_CALLS_A_TURN, calls - start)) / calls
    return means


def _reopening(study: Study) -> np.ndarray:
    # A copy, so that nothing of the open connection helps. Between calls, the file is whole.
    copy = shutil.copy(study.path, study.path.with_suffix(".copy"))
    return np.median([_timed(lambda: Study.open(copy).close()) for _ in range(_REOPENINGS)], axis=0)


def _measure(bench: Bench) -> Outputs:
    options = bench.options
    variants = [name for name in dict.fromkeys(options.variants) if resolve(name)]
    options.out.mkdir(parents=True, exist_ok=True)
    # Under --out, since the system's temporary folder may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=options.out) as folder, one_thread():
        if dimensions := sorted(set(options.dimensions)):
            yield "study", _beside_optuna(Path(folder), variants, dimensions, options.pairs)
        if lengths := sorted(set(options.lengths)):
            yield "study-lengths", _by_length(Path(folder), variants, 10, lengths, options.pairs)


BENCHMARK = Benchmark(
    "the time that a study takes to record a run, beside Optuna's SQLite storage",
    "--pairs 100 --lengths 1000 10000",
    _measure,
    options=[
        Option("--variants", "de auto", "to record", str, "+"),
        Option("--dimensions", "2 10", "of the comparison with Optuna", nargs="*"),
        Option("--lengths", "1000 100000", "evaluations that a study holds before it is timed", nargs="*"),
        Option("--pairs", "300", "of ask and tell to time"),
    ],
)
