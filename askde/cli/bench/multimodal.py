"""`askde bench multimodal`: a paper's multimodal functions, shifted, at the paper's budget."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared

# Ao and Chi compare at 100,000 evaluations, but for f8; CEC 2013 allows 10,000 a variable.
_BUDGETS = {"gno2de": 100_000, "jumping-rate": 1_000_000, "initialization": 1_000_000, "cec2013": 100_000}
_EXCEPTIONS = {("gno2de", "f8"): 300_000}


def register(benchmarks: Any) -> None:
    parser = shared.add_command(
        benchmarks,
        "multimodal",
        "errors on a paper's multimodal functions, shifted",
        "--functions f9 f21 --runs 3",
        run,
    )
    parser.add_argument("--suite", choices=_BUDGETS, default="gno2de", help="the paper (default: gno2de)")
    parser.add_argument("--budget", type=shared.count, metavar="N", help="in place of the paper's")
    shared.add_runs_option(parser, 5)
    shared.add_functions_option(parser)
    shared.add_contender_options(parser, [], ["auto", "de"])


def run(args: argparse.Namespace) -> int:
    from askde.benchmarks.peers.problems import Task, chosen
    from askde.benchmarks.suites import suite

    problems = {label: problem for label, problem in suite(args.suite).items() if problem.multimodal}
    tasks = []
    for label in chosen(args.functions, list(problems)):
        budget = args.budget or _EXCEPTIONS.get((args.suite, label), _BUDGETS[args.suite])
        size = problems[label].dimension
        tasks += [
            Task(args.suite, label, size, number, budget, args.seed) for number in range(1, args.runs + 1)
        ]
    title = f"the multimodal functions of {args.suite}, shifted"
    shared.compare_functions(args, title, f"multimodal-{args.suite}", tasks)
    return 0
