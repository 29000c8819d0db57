"""The arguments of the study commands. Each command's work is in the module of its name, loaded on use."""

import argparse
import importlib
import re
from pathlib import Path
from typing import Any


def register(subparsers: Any) -> None:
    """Add the study commands to an argparse set of subparsers."""
    init = _command(subparsers, "init", "write a study and a small simulator that run as they are", "demo")
    init.add_argument(
        "folder", type=Path, nargs="?", default=Path(), help="where to write them (default: here)"
    )

    check = _on_a_study(
        subparsers, "check", "validate a study file and show one evaluation", "--at width=0.05"
    )
    check.add_argument(
        "--at",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="a variable's value; the others are at their start, or in the middle of their range",
    )

    run = _on_a_study(subparsers, "run", "optimize with the simulator; run it again to resume", "--workers 8")
    run.add_argument("--budget", type=int, help="evaluations in all, in place of the file's number")
    run.add_argument("--workers", type=int, help="evaluations at a time, in place of the file's number")
    run.add_argument("--time", help="how long to run, such as 90min or 8h, in place of the file's time")
    run.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    run.add_argument(
        "--report",
        metavar="FILE",
        nargs="?",
        const="",
        help="keep the page of 'askde report' fresh during the run (default: as for that command)",
    )

    ask = _on_a_study(subparsers, "ask", "write the next candidates as CSV or JSON", "-n 8 -o batch.csv")
    which = ask.add_mutually_exclusive_group()
    which.add_argument("-n", type=int, help="how many (default: the file's workers)")
    which.add_argument("--pending", action="store_true", help="write those that are still out, not new ones")
    _add_table_options(ask)

    tell = _on_a_study(subparsers, "tell", "read results from a CSV or JSON file", "batch.csv")
    tell.add_argument(
        "results", type=Path, help="rows with an id, or with every variable; - is standard input"
    )
    tell.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves it open"
    )
    tell.add_argument("--encoding", help="the file's, if it is not Unicode: cp1251, shift_jis, gbk, ...")
    tell.add_argument("--correct", action="store_true", help="let rows replace results that were told before")
    tell.add_argument("--ignore-ids", action="store_true", help="take every row as a warm start")

    revise = _on_a_study(subparsers, "revise", "make the record follow an edited study file", "--dry-run")
    revise.add_argument("--dry-run", action="store_true", help="only show what would change")

    retry = _on_a_study(subparsers, "retry", "make failed evaluations pending again", "12 17")
    retry.add_argument("ids", metavar="ID", type=_id, nargs="*", help="default: every failed one")

    forget = _on_a_study(subparsers, "forget", "set results aside, so that they no longer count", "12 17")
    forget.add_argument("ids", metavar="ID", type=_id, nargs="+", help="as 'askde export' shows them")

    status = _on_a_study(
        subparsers, "status", "show progress and the best result, during a run too", "--json"
    )
    status.add_argument("--json", action="store_true", help="write one JSON object")

    export = _on_a_study(subparsers, "export", "write every evaluation as CSV or JSON", "-o results.csv")
    _add_table_options(export)

    report = _on_a_study(subparsers, "report", "write one self-contained HTML page", "-o report.html")
    _add_output(report, "the record's name with the suffix .html")


def _id(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,18}", text):
        raise argparse.ArgumentTypeError(f"expected an id as 'askde export' shows it, got {text!r}")
    return int(text)


def _command(subparsers: Any, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"example:\n  askde {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(handler=lambda args: importlib.import_module(f"{__name__}.{name}").main(args))
    return parser


def _on_a_study(subparsers: Any, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    parser = _command(subparsers, name, summary, f"study.toml {example}")
    only_reads = name in ("status", "export", "report")
    parser.add_argument("study", type=Path, help="the study file" + ", or its record" * only_reads)
    parser.add_argument("--db", type=Path, help="the record (default: the study file with the suffix .db)")
    return parser


def _add_output(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("-o", "--out", "--output", type=Path, metavar="FILE", help=f"default: {default}")


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "standard output")
    parser.add_argument(
        "--format", choices=["csv", "json"], help="default: json for a .json file, or else csv"
    )
