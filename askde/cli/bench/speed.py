"""`askde bench speed`: the time that the papers' variants take, beside other DEs."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import add_out_option, show


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks, "speed", "the time an evaluation of DE, on a free objective", "--sizes 10x100", run
    )
    parser.add_argument(
        "--sizes",
        nargs="*",
        type=shared.cell,
        default=[(10, 100), (30, 100), (100, 1000)],
        metavar="DxN",
        help="dimension x population (default: 10x100 30x100 100x1000)",
    )
    parser.add_argument(
        "--evaluations",
        type=shared.count,
        default=20_000,
        metavar="N",
        help="in a timed run (default: 20000)",
    )
    parser.add_argument(
        "--repeats", type=shared.count, default=7, metavar="N", help="of each timed run (default: 7)"
    )
    shared.add_lengths_option(parser, 100_000, 1_000_000)
    add_out_option(parser)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.speed.throughput import growth_table, speed_table

    if args.sizes:
        show(speed_table(args.sizes, args.evaluations, args.repeats), args, "speed")
    if args.lengths:
        show(growth_table(args.lengths), args, "speed-lengths")
    return 0
