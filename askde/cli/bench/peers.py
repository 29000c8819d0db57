"""`askde bench peers`: the head-to-head."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks,
        "peers",
        "askde's variants against other optimizers",
        "--variants auto lshade --peers cma-es pymoo:PSO --cells 5x100",
        run,
    )
    parser.add_argument(
        "--suite",
        default="bbob",
        help="bbob (the default), or a paper's: jumping-rate, initialization, gno2de, grouped or cec2013",
    )
    shared.add_cell_options(parser, "10x30", "5x100", "10x100")
    shared.add_contender_options(parser, shared.ALL_PEERS)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.suites import SUITES

    if args.suite not in ("bbob", *SUITES):
        raise ValueError(f"--suite must be one of bbob, {', '.join(SUITES)}; got {args.suite!r}")
    shared.compare_cells(args, args.suite)
    return 0
