"""Options and steps shared by the commands that compare optimizers."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from askde.cli.bench._options import add_run_options, runs_from, show

if TYPE_CHECKING:
    from askde.benchmarks.peers.contenders import Contender
    from askde.benchmarks.peers.harness import Entry
    from askde.benchmarks.peers.problems import Task

ALL_PEERS = ("scipy-de", "pymoo:DE", "nevergrad:TwoPointsDE", "cma-es", "lq-cma-es", "slsqp")


def add_command(
    benchmarks: Any, name: str, summary: str, example: str, handler: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    parser = benchmarks.add_parser(
        name,
        help=summary,
        description=f"Measure {summary}.",
        epilog=f"example:\n  askde bench {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(handler=handler)
    return parser


def add_names_options(
    parser: argparse.ArgumentParser, peers: Sequence[str], variants: Sequence[str] = ("auto",)
) -> None:
    """Add --variants and --peers."""
    parser.add_argument(
        "--variants",
        nargs="*",
        default=variants,
        metavar="NAME",
        help=f"askde's variants (default: {' '.join(variants)})",
    )
    parser.add_argument(
        "--peers",
        nargs="*",
        default=peers,
        metavar="NAME",
        help="scipy-de, cma-es, lq-cma-es, slsqp, pymoo:CLASS or nevergrad:NAME "
        f"(default: {' '.join(peers) or 'none'})",
    )


def add_contender_options(
    parser: argparse.ArgumentParser, peers: Sequence[str], variants: Sequence[str] = ("auto",)
) -> None:
    """Add --variants, --peers, --seed and the options of kept runs."""
    add_names_options(parser, peers, variants)
    parser.add_argument("--seed", type=int, default=0, help="gives other runs on the same problems")
    add_run_options(parser)


def add_functions_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--functions", nargs="+", metavar="LABEL", help="only these functions")


def add_runs_option(parser: argparse.ArgumentParser, default: int) -> None:
    parser.add_argument(
        "--runs", type=count, default=default, metavar="N", help=f"runs on each function (default: {default})"
    )


def add_lengths_option(parser: argparse.ArgumentParser, *lengths: int) -> None:
    parser.add_argument(
        "--lengths",
        nargs="*",
        type=count,
        default=lengths,
        metavar="N",
        help=f"compare time and memory in runs of these lengths (default: {' '.join(map(str, lengths))})",
    )


def add_cell_options(parser: argparse.ArgumentParser, *cells: str) -> None:
    """Add --cells, --instances and --functions."""
    parser.add_argument(
        "--cells",
        nargs="+",
        type=cell,
        default=[cell(text) for text in cells],
        metavar="DxN",
        help=f"dimension x evaluations per dimension (default: {' '.join(cells)})",
    )
    parser.add_argument(
        "--instances",
        type=instances,
        default="6-10",
        metavar="LIST",
        help="such as 1-5 or 1,3; each gives one run on each function (default: 6-10)",
    )
    add_functions_option(parser)


def count(text: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]*", text):
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, got {text!r}")
    return int(text)


def cell(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)x([0-9]+)", text)
    if not match or int(match[1]) < 2 or int(match[2]) < 1:
        raise argparse.ArgumentTypeError(
            f"expected a dimension of at least 2 and evaluations per dimension, such as 10x100, got {text!r}"
        )
    return int(match[1]), int(match[2])


def instances(text: str) -> list[int]:
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", part.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(f"expected numbers from 1, such as 1-5 or 1,3, got {text!r}")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(numbers)


def contenders_from(args: argparse.Namespace) -> "list[Contender]":
    from askde.benchmarks.peers.contenders import peer, variant
    from askde.extras import require

    require("scipy.stats", "bench")  # the tables need it: say so before the runs, not after
    contenders = [*map(variant, dict.fromkeys(args.variants)), *map(peer, dict.fromkeys(args.peers))]
    if not contenders:
        raise ValueError("--variants and --peers are both empty; expected at least one optimizer")
    return contenders


def measure_all(args: argparse.Namespace, tasks: "Sequence[Task]") -> "list[Entry]":
    from askde.benchmarks.peers.harness import measure

    return [measure(contender, tasks, runs_from(args)) for contender in contenders_from(args)]


def compare_cells(args: argparse.Namespace, suite: str) -> None:
    """Print and save each cell's tables and plot, and a summary of several cells."""
    from askde.benchmarks.peers import plots, reports
    from askde.benchmarks.peers.problems import cell_tasks

    cells = {
        "{}x{}".format(*size): cell_tasks(suite, size, args.instances, args.functions, args.seed)
        for size in args.cells
    }
    results = {}
    for label, tasks in cells.items():
        entries = results[label] = measure_all(args, tasks)
        title, name = f"{suite} at {label}", f"peers-{suite}-{label}"
        show(reports.score_table(f"Scores on {title}", entries, tasks), args, name)
        if not any(entry.records for entry in entries):
            continue
        groups, functions = [task.group for task in tasks], [task.function for task in tasks]
        show(reports.breakdown_table(f"By group, {title}", entries, groups, "group"), args, f"{name}-groups")
        by_function = reports.breakdown_table(f"By function, {title}", entries, functions, "function")
        by_function.save(args.out, f"{name}-functions")
        try:
            plots.plot_targets(title, entries, tasks, args.out / f"{name}.png")
        except ImportError as error:
            print(f"No plot: {error}", file=sys.stderr)
    if len(results) > 1:
        show(reports.summary_table(f"Scores on {suite}", results), args, f"peers-{suite}")


def compare_functions(args: argparse.Namespace, title: str, name: str, tasks: "Sequence[Task]") -> None:
    """Print and save the median error on each function, and the scores over all."""
    from askde.benchmarks.peers import reports

    entries = measure_all(args, tasks)
    show(reports.error_table(f"Median error on {title}", entries, tasks), args, f"{name}-errors")
    show(reports.score_table(f"Scores on {title}", entries, tasks), args, name)
