"""The `askde` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from askde import __version__
from askde.cli import bench, commands, exits

__all__ = ["main"]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(exits.USAGE, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="askde",
        description="Optimize an expensive simulator or experiment with Differential Evolution.",
        epilog="example:\n  askde init demo\n  askde run demo/study.toml",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"askde {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    commands.register(subparsers)
    bench.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    try:
        args = _parser().parse_args(_unambiguous(sys.argv[1:] if argv is None else argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not be an error
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = args.handler(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return exits.BROKEN_PIPE
    except (ValueError, OSError, ImportError) as error:
        print(f"askde: {_describe(error)}", file=sys.stderr)
        return exits.FAILURE
    except KeyboardInterrupt:
        print("askde: interrupted", file=sys.stderr)
        return exits.INTERRUPTED
    return code


def _unambiguous(words: Sequence[str]) -> list[str]:
    """In `run --report study.toml`, the option's FILE is left out."""
    pairs = zip(words, [*words[1:], ""], strict=False)
    return [f"{word}=" if word == "--report" and after.endswith(".toml") else word for word, after in pairs]


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    text = str(message).replace("noisy=True", "noisy = true in [objective]")
    print(f"askde: warning: {text}", file=sys.stderr)


def _describe(error: Exception) -> str:
    from askde.study import ChangedStudy

    if isinstance(error, ChangedStudy):
        advice = "To carry its results over, use 'askde revise'. To start anew, give --db another file."
        return f"{error.path} holds another study: {'; '.join(error.changes[:10])}.\n{advice}"
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)
