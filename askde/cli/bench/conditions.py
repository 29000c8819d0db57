"""`askde bench conditions`: the score in real use, as a share of the plain score."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import runs_from, show


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks,
        "conditions",
        "scores with parallel workers, failures, rounding, noise and other units",
        "batches printed --instances 1-2",
        run,
    )
    parser.add_argument(
        "conditions",
        nargs="*",
        metavar="CONDITION",
        help="batches, asynchronous, failures, region, penalty, infinity, printed, plateaus, noise, "
        "variable-units, objective-units, no-budget, repeats, warm-start or cold-start (default: all)",
    )
    shared.add_cell_options(parser, "10x100")
    shared.add_contender_options(parser, ["slsqp"])


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.peers import robustness
    from askde.benchmarks.peers.conditions import CONDITIONS
    from askde.benchmarks.peers.problems import cell_tasks

    conditions = args.conditions or list(CONDITIONS)
    for cell in args.cells:
        label = "{}x{}".format(*cell)
        tasks = cell_tasks("bbob", cell, args.instances, args.functions, args.seed)
        everyone = []
        for contender in shared.contenders_from(args):
            everyone.append(robustness.under_conditions(contender, tasks, runs_from(args), conditions))
            table = robustness.share_table(f"{contender.name} on bbob at {label}", everyone[-1], tasks)
            show(table, args, f"conditions-{label}-{contender.name.replace(':', '-')}")
        for name, table in (
            ("failures", robustness.failure_table("Share that fails", everyone)),
            ("spacing", robustness.spacing_table("Candidates that are out together", everyone)),
        ):
            if table.rows:
                show(table, args, f"conditions-{label}-{name}")
    return 0
