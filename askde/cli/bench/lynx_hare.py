"""`askde bench lynx-hare`: evaluations to fit a real model."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import show


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks, "lynx-hare", "the evaluations needed to fit a predator-prey model", "--peers slsqp", run
    )
    parser.add_argument(
        "--budget", type=shared.count, default=10_000, metavar="N", help="of a run (default: 10000)"
    )
    shared.add_runs_option(parser, 15)
    shared.add_contender_options(parser, shared.ALL_PEERS)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.lynx_hare import BOUNDS
    from askde.benchmarks.peers.problems import Task
    from askde.benchmarks.peers.reports import first_hit_table

    numbers = range(1, args.runs + 1)
    tasks = [Task("lynx-hare", "fit", len(BOUNDS), number, args.budget, args.seed) for number in numbers]
    title = "Evaluations to get within 1% of the lynx-hare fit's minimum"
    show(first_hit_table(title, shared.measure_all(args, tasks), args.budget), args, "lynx-hare")
    return 0
