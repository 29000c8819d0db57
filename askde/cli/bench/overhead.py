"""`askde bench overhead`: the time that `auto` takes to choose a point."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import add_out_option, show


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks, "overhead", "the time that auto takes to choose a point", "--dimensions 5 10", run
    )
    parser.add_argument(
        "--dimensions",
        nargs="*",
        type=shared.count,
        default=[5, 10, 20, 100, 1000],
        metavar="D",
        help="(default: 5 10 20 100 1000)",
    )
    parser.add_argument(
        "--most",
        type=shared.count,
        default=4000,
        metavar="N",
        help="a run has 100 evaluations a dimension, but no more than this (default: 4000)",
    )
    shared.add_lengths_option(parser, 2000, 20_000)
    shared.add_names_options(parser, ["lq-cma-es"])
    add_out_option(parser)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.speed.overhead import growth_table, overhead_table

    contenders = shared.contenders_from(args)
    if args.dimensions:
        show(overhead_table(contenders, args.dimensions, args.most), args, "overhead")
    for contender in contenders:
        if contender.is_variant and args.lengths:
            show(growth_table(contender, args.lengths), args, f"overhead-lengths-{contender.name}")
    return 0
