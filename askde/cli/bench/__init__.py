"""`askde bench`: each module of this package is one benchmark command."""

import argparse
import importlib
import pkgutil
from typing import Any


def register(commands: Any) -> None:
    """Add `bench` and its subcommands to an argparse set of subparsers."""
    parser = commands.add_parser(
        "bench",
        help="reproduce the papers and measure askde beside its peers",
        description="Reproduce the papers and measure askde beside its peers.",
        epilog="example:\n  askde bench papers jumping-rate --quick",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    benchmarks = parser.add_subparsers(dest="benchmark", metavar="BENCHMARK", required=True)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__name__}.{module.name}").register(benchmarks)
