"""`askde bench mixed`: BBOB with integers or choices."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared

_KINDS = ("integer", "choice")


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks, "mixed", "scores with integer and choice variables", "--kinds choice --instances 1", run
    )
    parser.add_argument(
        "--kinds", nargs="+", choices=_KINDS, default=_KINDS, help="of four variables in five (default: both)"
    )
    shared.add_cell_options(parser, "5x100")
    shared.add_contender_options(parser, ["nevergrad:TwoPointsDE", "scipy-de"])


def run(args: argparse.Namespace) -> int:
    for kind in args.kinds:
        shared.compare_cells(args, f"bbob-{kind}")
    return 0
