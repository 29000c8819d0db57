"""`askde bench multimodal`: a paper's multimodal functions, shifted, at the paper's budget."""

import argparse
from typing import Any

from askde.cli.bench import _comparison as shared

# The evaluations that each paper allows on its multimodal functions: as a rule, and the exceptions.
_BUDGETS: dict[str, tuple[int, dict[str, int]]] = {
    "gno2de": (100_000, {"f8": 300_000}),
    "jumping-rate": (200_000, {"f4": 500_000, "f9": 500_000, "f13": 500_000, "f15": 50_000}),
    "initialization": (1_000_000, {}),
    "cec2013": (100_000, {}),
}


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
    usual, exceptions = _BUDGETS[args.suite]
    tasks = []
    for label in chosen(args.functions, list(problems)):
        budget = args.budget or exceptions.get(label, usual)
        size = problems[label].dimension
        tasks += [
            Task(args.suite, label, size, number, budget, args.seed) for number in range(1, args.runs + 1)
        ]
    title = f"the multimodal functions of {args.suite}, shifted"
    shared.compare_functions(args, title, f"multimodal-{args.suite}", tasks)
    return 0
