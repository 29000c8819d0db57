"""Turns text into a program: its numbers, names and operations in postfix order.

Python's own parser would refuse names such as `lambda` and `in`, which are common in science.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from askde.formulas import operations
from askde.formulas.hints import suggestion
from askde.formulas.operations import FUNCTIONS, MOST_ARGUMENTS

MOST_CHARACTERS = 10_000
MOST_NESTING = 50
MOST_STEPS = 20_000  # with the definitions of a rule written out
COMPARISONS = ("<=", "<", ">=", ">", "==", "!=")

_TOKEN = re.compile(
    r"""\s*(?: (?P<number> (?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+) (?:[eE][+-]?[0-9]+)? )
             | (?P<name> [^\W\d]\w* | `[^`]+` )
             | (?P<symbol> \*\* | [<>=!]= | \S ) )""",
    re.VERBOSE,
)
_ADVICE = {
    "^": "write a power as **",
    "=": "write == for equality, or <= or >=",
    "and": "write two rules",
    "\N{MINUS SIGN}": "write a plain -",
    "\N{EN DASH}": "write a plain -",
    "\N{MULTIPLICATION SIGN}": "write *",
    ",": "write decimals with a point",
    ".": "put a name with other characters than letters, digits and _ in `backquotes`",
}


class Step(NamedTuple):
    """A number, a name, or an operation on the last so many values."""

    kind: str
    what: str
    arguments: int = 0


Program = tuple[Step, ...]


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise ValueError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
        self._text = text = text.rstrip()
        self._tokens = [
            _Token(kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(text)
            if (kind := match.lastgroup)
        ] + [_Token("end", "", len(text))]
        self._position = self._depth = 0
        self._steps: list[Step] = []

    def formula(self) -> tuple[str, Program]:
        """The next formula's text and program."""
        start, self._steps = self._next.start, []
        self._sum()
        return self._text[start : self._next.start].strip(), tuple(self._steps)

    def take(self, *texts: str) -> str | None:
        """The next token if it is one of `texts`."""
        if (text := self._next.text) not in texts:
            return None
        self._position += 1
        return text

    def expect(self, *texts: str) -> str:
        """As `take`, where "" is the end."""
        if (text := self.take(*texts)) is None:
            raise self._unexpected(" or ".join(repr(text) if text else "an operator" for text in texts))
        return text

    def name(self) -> str:
        if (token := self._next).kind != "name":
            raise self._unexpected("a number, a name or '('")
        self._position += 1
        return token.text.strip("`")

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _unexpected(self, expected: str) -> ValueError:
        token = self._next
        if token.kind == "end":
            return ValueError(f"expected {expected} at its end")
        advice = f"; {_ADVICE[token.text]}" if token.text in _ADVICE else ""
        return ValueError(f"expected {expected} at column {token.start + 1}, got {token.text[:40]!r}{advice}")

    def _sum(self) -> None:
        self._product()
        while operator := self.take("+", "-"):
            self._product()
            self._emit(operator, 2)

    def _product(self) -> None:
        self._factor()
        while operator := self.take("*", "/", "%"):
            self._factor()
            self._emit(operator, 2)

    def _factor(self) -> None:
        if self._depth > MOST_NESTING:
            raise ValueError(f"it is nested deeper than the limit of {MOST_NESTING}")
        self._depth += 1
        if sign := self.take("+", "-"):
            self._factor()
            if sign == "-":
                self._emit("negative", 1)
        else:
            self._atom()
            while self.take("["):
                self._sum()
                self.expect("]")
                self._emit("element", 2)
            if self.take("**"):
                self._factor()
                self._emit("**", 2)
        self._depth -= 1

    def _atom(self) -> None:
        if (token := self._next).kind == "number":
            if math.isinf(float(token.text)):
                raise ValueError(f"the number at column {token.start + 1} is too large")
            self._position += 1
            whole = token.text.replace("_", "").isdigit()
            self._steps.append(Step("whole" if whole else "real", token.text))
        elif self.take("("):
            self._sum()
            self.expect(")")
        elif self.take("["):
            self._emit("list", self._arguments("]"))
        else:
            name = self.name()
            if self.take("("):
                self._call(name)
            else:
                self._steps.append(Step("name", name))

    def _call(self, name: str) -> None:
        if name not in FUNCTIONS:
            raise ValueError(f"unknown function {name[:40]!r}{suggestion(name, FUNCTIONS)}")
        count, function = self._arguments(")"), FUNCTIONS[name]
        if not function.least <= count <= function.most:
            bound = function.least if count < function.least else function.most
            words = "" if function.least == function.most else "at least " if count < bound else "at most "
            raise ValueError(f"{name} takes {words}{bound} argument{'s' * (bound > 1)}, got {count}")
        self._emit(name, count)

    def _arguments(self, closing: str) -> int:
        for count in range(1, MOST_ARGUMENTS + 1):
            self._sum()
            if self.expect(",", closing) == closing:
                return count
        raise ValueError(f"it has a list longer than the limit of {MOST_ARGUMENTS:,}")

    def _emit(self, name: str, count: int) -> None:
        """Numbers alone are computed now, so that 9**9**9 is refused once rather than failing every point."""
        arguments = self._steps[-count:]
        if name == "list" or any(step.kind not in ("whole", "real") for step in arguments):
            self._steps.append(Step("operation", name, count))
            return
        values = [np.array([float(step.what)]) for step in arguments]
        value, whole = operations.apply(name, values, [step.kind == "whole" for step in arguments], True)
        self._steps[-count:] = [Step("whole" if whole else "real", repr(value.item()))]
