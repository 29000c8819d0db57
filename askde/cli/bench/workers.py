"""`askde bench workers`: asynchronous runs beside batches."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import add_run_options, runs_from, show

PARTS = ("utilisation", "score", "coordinator")


def register(benchmarks: Any) -> None:
    summary = "how busy minimize keeps its workers, and what that gains"
    parser = shared.add_command(benchmarks, "workers", summary, "--parts utilisation --rounds 20", run)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS, help="(default: all)")
    parser.add_argument("--variant", default="auto", metavar="NAME", help="(default: auto)")
    for option, default, meaning in [
        ("--workers", 16, "workers, for utilisation and score"),
        ("--rounds", 100, "utilisation: evaluations for each worker"),
        ("--median-ms", 500, "utilisation: the median length of a job"),
        ("--virtual-workers", 1000, "coordinator: workers"),
        ("--evaluations", 10_000, "coordinator: the budget"),
    ]:
        parser.add_argument(
            option, type=shared.count, default=default, metavar="N", help=f"{meaning} (default: {default})"
        )
    shared.add_cell_options(parser, "10x100")
    add_run_options(parser)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks import workers
    from askde.benchmarks.peers.problems import cell_tasks
    from askde.extras import require

    if "score" in args.parts:
        require("ioh", "bench")  # say so before the minutes of the first part
    if "utilisation" in args.parts:
        table = workers.utilisation_table(args.variant, args.workers, args.rounds, args.median_ms / 1000)
        show(table, args, "workers-utilisation")
    for cell in args.cells if "score" in args.parts else ():
        tasks = cell_tasks("bbob", cell, args.instances, args.functions)
        table = workers.score_table(args.variant, args.workers, tasks, runs_from(args))
        show(table, args, "workers-score-{}x{}".format(*cell))
    if "coordinator" in args.parts:
        variants = list(dict.fromkeys([args.variant, "de"]))
        table = workers.coordinator_table(variants, args.virtual_workers, args.evaluations, args.out)
        show(table, args, "workers-coordinator")
    return 0
