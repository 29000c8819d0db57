"""`askde bench papers`: run a paper's experiment, and print our figures beside its own."""

import argparse
import dataclasses
import sys
from typing import TYPE_CHECKING, Any

from askde.cli.bench._options import add_run_options, runs_from, show
from askde.extras import require
from askde.operators.repair import REPAIRS

if TYPE_CHECKING:
    from askde.benchmarks.papers.experiment import Report

_NAMES = ("jumping-rate", "initialization", "gno2de", "grouped", "parameter-study")
_EXAMPLES = """\
examples:
  askde bench papers jumping-rate --quick
  askde bench papers grouped --dimensions 10 --pop-sizes 100 --functions RN EG --runs 20
  askde bench papers --estimate"""


def register(benchmarks: Any) -> None:
    parser = benchmarks.add_parser(
        "papers",
        help="run the papers' experiments, and compare with their tables",
        description="Run a paper's experiment by its own protocol, and print our figures beside its own.\n"
        "Finished runs are kept, so an interrupted experiment goes on where it stopped.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("name", nargs="?", choices=_NAMES, metavar="NAME", help=f"{', '.join(_NAMES)} (default: all)")
    add("--quick", action="store_true", help="a part of the protocol that takes under five minutes a paper")
    add("--estimate", action="store_true", help="print the time estimate and stop")
    add_run_options(parser)

    add = parser.add_argument_group("how much to run (default: as in the paper)").add_argument
    add("--runs", type=int, metavar="N", help="runs for each figure")
    add(
        "--functions", nargs="+", metavar="F", help="the paper's labels, such as f1, or names, such as sphere"
    )
    add("--variants", nargs="+", metavar="NAME", help="for jumping-rate, gno2de and grouped")
    add("--dimensions", nargs="+", type=int, metavar="D", help="for all but jumping-rate")
    add(
        "--pop-sizes",
        nargs="+",
        type=int,
        metavar="N",
        help="for initialization, grouped and parameter-study",
    )
    for name in ("F", "CR"):
        add(f"--{name}", nargs="+", type=float, help="for initialization and parameter-study")

    add = parser.add_argument_group("other readings of a paper").add_argument
    add(
        "--repair",
        choices=[*REPAIRS, "none"],
        help="bound handling; none is for jumping-rate and initialization",
    )
    add(
        "--ask",
        type=int,
        metavar="N",
        help="replace parents after every N trials, not after a generation (slow)",
    )
    add("--either-or", choices=["coordinate", "vector"], help="for grouped: how often strategy 3 chooses")
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> int:
    from joblib import cpu_count, effective_n_jobs

    from askde.benchmarks.papers import EXPERIMENTS
    from askde.benchmarks.papers.cases import estimate, run_cases
    from askde.benchmarks.papers.experiment import Options

    chosen = Options(**{field.name: getattr(args, field.name) for field in dataclasses.fields(Options)})
    runs = runs_from(args)
    # Plan everything first, so that a bad option or a missing extra shows before hours of work.
    plans: list[Any] = []
    for name in [args.name] if args.name else EXPERIMENTS:
        options = EXPERIMENTS[name].settle(chosen, args.quick)
        plans.append((name, options, EXPERIMENTS[name].cases(options)))
    cores = min(effective_n_jobs(args.jobs), cpu_count())
    for name, options, cases in plans:
        left, seconds = estimate(list(cases.values()), options.runs, runs)
        time = f", about {_duration(seconds / cores)} on {cores} core{'s' * (cores > 1)}" if left else ""
        print(f"{name}: {left:,} of {len(cases) * options.runs:,} runs to do{time}", flush=True)
    if args.estimate:
        return 0
    print()
    for name, options, cases in plans:
        _write(EXPERIMENTS[name].report(run_cases(cases, options.runs, runs, name), options), name, args)
    print(f"Written to {args.out}")
    return 0


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _write(report: "Report", paper: str, args: argparse.Namespace) -> None:
    for name, table in report.tables.items():
        if name in report.files_only:
            table.save(args.out, f"{paper}-{name}")
        else:
            show(table, args, f"{paper}-{name}")
    try:
        figures = require("matplotlib.figure", "plot")
    except ImportError as error:
        print(f"askde: no plots: {error}", file=sys.stderr)
        return
    for name, draw in report.plots.items():
        figure = figures.Figure(layout="constrained")
        draw(figure)
        figure.savefig(args.out / f"{paper}-{name}.png")
