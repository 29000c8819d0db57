"""`askde bench study`: what recording a run costs, beside Optuna's SQLite storage."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

from askde.cli.bench import _comparison as shared
from askde.cli.bench._options import add_out_option, show


def register(benchmarks: Any) -> None:
    summary = "the time that a study takes to record a run, beside Optuna's SQLite storage"
    parser = shared.add_command(benchmarks, "study", summary, "--pairs 100 --lengths 1000 10000", run)
    parser.add_argument(
        "--variants", nargs="+", default=["de", "auto"], metavar="NAME", help="to record (default: de auto)"
    )
    for option, default, what in (
        ("--dimensions", [2, 10], "of the comparison with Optuna"),
        ("--lengths", [1000, 100_000], "evaluations that a study of 10 variables holds before it is timed"),
    ):
        text = f"{what} (default: {' '.join(map(str, default))})"
        parser.add_argument(option, nargs="*", type=shared.count, default=default, metavar="N", help=text)
    parser.add_argument(
        "--pairs", type=shared.count, default=300, metavar="N", help="of ask and tell to time (default: 300)"
    )
    add_out_option(parser)


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.study_speed import length_table, peer_table
    from askde.variants import resolve

    variants, dimensions = list(dict.fromkeys(args.variants)), sorted(set(args.dimensions))
    for variant in variants:
        resolve(variant)
    args.out.mkdir(parents=True, exist_ok=True)
    # Under --out, since the system's temporary folder may be in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=args.out) as folder:
        if dimensions:
            show(peer_table(Path(folder), variants, dimensions, args.pairs), args, "study")
        if args.lengths:
            table = length_table(Path(folder), variants, 10, sorted(set(args.lengths)), args.pairs)
            show(table, args, "study-lengths")
    return 0
