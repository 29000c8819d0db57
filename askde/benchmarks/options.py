"""A benchmark's options, and those that several share."""

import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


def count(text: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]*", text):
        raise ArgumentTypeError(f"expected a whole number of at least 1, got {text!r}")
    return int(text)


def cell(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]+)x([0-9]+)", text)
    if not match or int(match[1]) < 2 or int(match[2]) < 1:
        raise ArgumentTypeError(
            f"expected a dimension of at least 2 by a count, such as 10x100, got {text!r}"
        )
    return int(match[1]), int(match[2])


def numbers(text: str) -> list[int]:
    found: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]+)(?:-([0-9]+))?", part.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]):
            raise ArgumentTypeError(f"expected numbers from 1, such as 1-5 or 1,3, got {text!r}")
        found.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(found)


@dataclass(frozen=True)
class Option:
    """A command-line option. Its `default` is written as it would be typed; False makes it a switch."""

    flag: str
    default: str | bool | None
    help: str
    parse: Callable[[str], Any] = count
    nargs: str | None = None
    choices: Sequence[str] | None = None


def cells(default: str) -> Option:
    return Option("--cells", default, "dimension x evaluations per dimension", cell, "+")


def instances(default: str = "6-10") -> Option:
    return Option("--instances", default, "such as 1-5 or 1,3; each gives one run on each function", numbers)


def runs(default: int) -> Option:
    return Option("--runs", str(default), "runs on each function")


def lengths(default: str) -> Option:
    return Option("--lengths", default, "compare time and memory in runs of these lengths", nargs="*")


FUNCTIONS = Option("--functions", None, "only these functions", str, "+")
OUT = Option("--out", "askde-bench", "the folder for tables, plots and askde's finished runs", Path)
SEED = Option("--seed", "0", "gives other runs on the same problems", int)
CACHE = Option("--cache", None, "the folder for peers' finished runs (default: ~/.cache/askde)", Path)
JOBS = Option("--jobs", "-1", "processes; -1 is one a core", int)
REUSE = Option("--reuse", False, "go on using runs that were kept before askde's code changed")
