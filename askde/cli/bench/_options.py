"""Options and output that the benchmark commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from askde.benchmarks.runs import Runs
    from askde.benchmarks.tables import Table


def add_out_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("askde-bench"),
        metavar="FOLDER",
        help="where tables, plots and finished runs go (default: askde-bench)",
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add --out, --jobs and --reuse."""
    add_out_option(parser)
    parser.add_argument("--jobs", type=int, default=-1, metavar="N", help="processes (default: one a core)")
    parser.add_argument(
        "--reuse", action="store_true", help="go on using runs that were kept before askde's code changed"
    )


def runs_from(args: argparse.Namespace) -> "Runs":
    from askde.benchmarks.runs import Runs

    return Runs(args.out, n_jobs=args.jobs, reuse=args.reuse)


def show(table: "Table", args: argparse.Namespace, name: str) -> None:
    """Print a table, and save it under --out as `name`.md and `name`.csv."""
    print(table, end="\n\n", flush=True)
    table.save(args.out, name)
