"""`askde bench`: a command for each declared benchmark."""

import argparse
from functools import partial
from typing import Any

_AS_WRITTEN = argparse.RawDescriptionHelpFormatter


def register(commands: Any) -> None:
    """Add `bench` to an argparse set of subparsers."""
    parser = commands.add_parser(
        "bench",
        help="reproduce the papers and measure askde beside its peers",
        description="Reproduce the papers and measure askde beside its peers.",
        epilog="example:\n  askde bench papers jumping-rate --quick",
        formatter_class=_AS_WRITTEN,
    )

    def parse_known_args(*args: Any) -> Any:
        # Only now are the benchmarks imported, so that the other commands start without them.
        del parser.parse_known_args
        _add_benchmarks(parser.add_subparsers(dest="benchmark", metavar="BENCHMARK", required=True))
        return parser.parse_known_args(*args)

    parser.parse_known_args = parse_known_args


def _add_benchmarks(commands: Any) -> None:
    from askde.benchmarks.declared import benchmarks

    for name, benchmark in benchmarks().items():
        parser = commands.add_parser(
            name,
            help=benchmark.summary,
            description=f"Measure {benchmark.summary}.",
            epilog=f"example:\n  askde bench {name} {benchmark.example}",
            formatter_class=_AS_WRITTEN,
        )
        parser.set_defaults(handler=partial(_run, benchmark))
        for option in benchmark.all_options():
            parser.add_argument(option.flag, **_keywords(option))


def _keywords(option: Any) -> dict[str, Any]:
    if option.default is False:
        return {"action": "store_true", "help": option.help}
    default, text = option.default, option.help
    if default is not None:
        text += f" (default: {default or 'none'})"
        default = [option.parse(word) for word in default.split()] if option.nargs else option.parse(default)
    return {
        "default": default,
        "help": text,
        "type": option.parse,
        "nargs": option.nargs,
        "choices": option.choices,
    }


def _run(benchmark: Any, options: argparse.Namespace) -> int:
    benchmark.run(options)
    return 0
