"""`askde bench constraints`: pymoo's problems with inequality constraints."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks, "constraints", "errors on constrained problems", "--functions g6 g8 --runs 5", run
    )
    parser.add_argument(
        "--evaluations", type=shared.count, default=300, metavar="N", help="per dimension (default: 300)"
    )
    shared.add_runs_option(parser, 11)
    shared.add_functions_option(parser)
    shared.add_contender_options(parser, ["pymoo:DE", "scipy-de"])


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.peers.problems import CONSTRAINED, Task, chosen

    tasks = [
        Task("constrained", name, CONSTRAINED[name], number, args.evaluations * CONSTRAINED[name], args.seed)
        for name in chosen(args.functions, list(CONSTRAINED))
        for number in range(1, args.runs + 1)
    ]
    shared.compare_functions(args, "pymoo's constrained problems", "constraints", tasks)
    return 0
