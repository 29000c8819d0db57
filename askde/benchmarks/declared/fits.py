"""Fits that return their residuals, beside the solvers that are made for them."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks import lynx_hare
from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.contenders import Contender, Search, least_squares, variant
from askde.benchmarks.measures import statistics
from askde.benchmarks.measures.long_fit import cost_table
from askde.benchmarks.measures.scores import summary_table, troubles
from askde.benchmarks.options import FUNCTIONS, Option, instances, runs
from askde.benchmarks.problems.calibrations import CALIBRATIONS, calibration
from askde.benchmarks.problems.conditions import CONDITIONS, Condition, Distortion
from askde.benchmarks.problems.meter import Meter
from askde.benchmarks.problems.more_wild import DATA_FITS, data_fit, design_tasks, summed
from askde.benchmarks.problems.task import Problem, Task, chosen
from askde.benchmarks.runner import Entry
from askde.benchmarks.tables import Table, shown
from askde.results import Residuals

PARTS = ["nothing", "conditions", "calibrations", "mixed", "design", "size"]
DESIGN_BUDGETS = 5, 10, 30, 100  # for each variable
WORKERS = 8


def _printed(problem: Problem, rng: np.random.Generator) -> Distortion:
    return Distortion(report=lambda fit: Residuals([float(f"{each:.5g}") for each in fit.residuals]))


def _on_sum(search: Search, meter: Meter, rng: np.random.Generator) -> None:
    meter.problem = summed(meter.problem)
    search(meter, rng)


ON_SUM = Contender("auto-on-sum", partial(_on_sum, variant("auto").search))


def _problems(options: Namespace) -> dict[str, list[Task]]:
    fits = {"lynx-hare": ("nothing", lynx_hare.in_logarithms, len(lynx_hare.BOUNDS))}
    fits |= {name: ("nothing", data_fit, len(box)) for name, (_, box) in DATA_FITS.items()}
    for name, case in CALIBRATIONS.items():
        part = "mixed" if case.constraint or case.n_discrete else "calibrations"
        fits[name] = part, calibration, len(case.box)
    designs = design_tasks(options.instances, 1) if "design" in options.parts else []
    names = chosen(options.functions, dict.fromkeys([*fits, *(task.function for task in designs)]))
    parts: dict[str, list[Task]] = {"design": [task for task in designs if task.function in names]}
    for name, (part, make, size) in fits.items():
        tasks = [Task(make, name, size, run + 1, options.most * size) for run in range(options.runs)]
        parts.setdefault(part, []).extend(tasks if name in names else ())
    return parts


def _medians(entry: Entry, workers: int = 1) -> np.ndarray:
    """For each fit, the rounds that it took. A run that never gets there counts as its budget."""
    counts = np.minimum(entry.column("first_hit"), [task.budget for task in entry.tasks])
    rounds = statistics.by_label(np.ceil(counts / workers), entry.functions)
    return np.array([np.median(rounds[name]) for name in dict.fromkeys(entry.functions)])


def _count_table(title: str, entries: Sequence[Entry], reference: str, workers: Sequence[int] = ()) -> Table:
    """Median evaluations or rounds, and how they compare with those of the entry named `reference`."""
    columns: dict[str, list[Any]] = {}
    done = [pair for pair in zip(entries, workers or [1] * len(entries), strict=True) if pair[0].records]
    medians = {entry.name: _medians(entry, n) for entry, n in done}
    reference = reference if reference in medians else next(iter(medians), "")
    for entry, _ in done:
        shares = medians[entry.name] / medians[reference]
        columns[entry.name] = [
            *medians[entry.name],
            shown(np.exp(np.log(shares).mean()), ".2f"),
            shown(shares.max(), ".2f"),
            int(np.isinf(entry.column("first_hit")).sum()),
        ]
    labels = [*dict.fromkeys(entries[0].functions), "mean share", "worst share", "runs cut off"]
    notes = [
        f"Medians of {len(entries[0].tasks) // (len(labels) - 3)} runs; one that is cut off counts as its "
        f"budget. Shares are of {reference}, and their mean is geometric.",
        *troubles(entries),
    ]
    return Table(title, ["fit", *columns], list(zip(labels, *columns.values(), strict=True)), notes)


def _conditions(bench: Bench) -> Outputs:
    conditions = {
        "plain": CONDITIONS["plain"],
        "5 digits": Condition("residuals rounded to 5 digits", _printed),
        "10% fail": CONDITIONS["failures"],
        f"rounds of {WORKERS}": Condition(f"batches of {WORKERS}", loop="batches", workers=WORKERS),
    }
    for contender in (each for each in bench.contenders if each.is_variant and each is not ON_SUM):
        others = [each.name for each in bench.contenders if each is not contender]
        entries = [
            replace(entry, contender=replace(contender, name=name))
            for name, condition in conditions.items()
            for entry in bench.entries(bench.parts["nothing"], condition, others)
        ]
        title = f"{contender.name} from nothing, under the conditions of real use"
        yield f"fits-conditions-{contender.name}", _count_table(title, entries, "plain", [1, 1, 1, WORKERS])


def _measure(bench: Bench) -> Outputs:
    options, title = bench.options, "Evaluations to get within 1% of the least sum of squares"
    wanted = [part for part in options.parts if bench.parts.get("nothing" if part == "conditions" else part)]
    solvers = [name for name, each in bench.benchmark.own_peers.items() if not each.is_variant]
    for part, kind in {"nothing": "real data", "calibrations": "simulated data"}.items():
        if part in wanted:
            yield f"fits-{part}", _count_table(f"{title}: {kind}", bench.entries(bench.parts[part]), "dfo-ls")
    if "mixed" in wanted and (entries := bench.entries(bench.parts["mixed"], without=solvers)):
        yield "fits-mixed", _count_table(f"{title}: not for least-squares solvers", entries, ON_SUM.name)
    if "conditions" in wanted:
        yield from _conditions(bench)
    if "design" in wanted:
        cells = {
            str(n): bench.entries(
                [replace(task, budget=n * task.dimension) for task in bench.parts["design"]]
            )
            for n in DESIGN_BUDGETS
        }
        table = summary_table("From a given design: scores by evaluations a variable", cells)
        yield (
            "fits-design",
            replace(table, notes=troubles([each for cell in cells.values() for each in cell])),
        )
    if "size" in options.parts:
        contenders = [each for each in bench.contenders if each is not ON_SUM]
        yield "fits-size", cost_table(contenders, options.residuals, options.length)


BENCHMARK = Benchmark(
    "the evaluations needed to fit models to data",
    "--parts nothing --functions bard --runs 3",
    problems=_problems,
    peers=[
        Contender("dfo-ls", least_squares.dfo_ls, "DFO-LS"),
        Contender("scipy-ls", least_squares.scipy_least_squares, "scipy"),
        ON_SUM,
    ],
    measure=_measure,
    options=[
        Option("--parts", " ".join(PARTS), "which tables", str, "+", PARTS),
        runs(15),
        Option("--most", "300", "evaluations a variable, of a run from nothing"),
        instances("6"),
        FUNCTIONS,
        Option("--residuals", "100000", "of the fit in the part size"),
        Option("--length", "1200", "evaluations of that fit"),
    ],
)
