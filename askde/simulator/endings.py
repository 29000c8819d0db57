"""Runs an evaluation's commands in turn, judges how each one ended, and finds the line that says why."""

import re
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from askde import checks
from askde.simulator import process, settings, text
from askde.simulator.patterns import find_matches
from askde.simulator.process import STDERR, STDOUT

_SIGNALS = {name: member.value for name, member in signal.Signals.__members__.items()}

# In standard output, a lower-case "error" is more often a residual than a complaint.
_LOUD = re.compile(r"ERROR|FATAL|Error\b|Fatal\b|\berror ?:|Exception\b|panicked|received signal")
_QUIET = re.compile(r"error|fatal|exception|segmentation|assert|abort", re.IGNORECASE)
_PYTHON_EXCEPTION = re.compile(r"^(?:\w+\.)*[A-Z]\w+(?:: |$)")
_NO_CAUSE = re.compile(
    r"""^\W*$ | ^\#\d+\s | ^at\s\S+\( | backtrace | ^traceback | ^stack\strace | ^error\stermination
    | ^make\S*:\s\*\*\* | mpi_abort | foam\s(?:exiting|aborting) | exceptions\sare\ssignalling
    | \b(?:no|0)\serrors?\b | errors?\s*[=:]?\s*[-+]?\d*\.\d | errors\s*[=:]\s*0$ | ^\W*warning\b""",
    re.IGNORECASE | re.VERBOSE,
)
_LAST_LINES = 200


class Endings:
    """What counts as a successful run."""

    def __init__(self, timeout: object, exit_codes: object, fail_on: object) -> None:
        self.timeout = None if timeout is None else settings.seconds("timeout", timeout)
        codes = exit_codes if isinstance(exit_codes, list | tuple) else [exit_codes]
        if not codes:
            raise checks.bad_input("exit_codes", "at least one, such as [0, 1]", exit_codes)
        self.codes = sorted(set(map(_exit_code, codes)))
        self.fail_on = [settings.pattern("fail_on", source) for source in settings.texts("fail_on", fail_on)]
        for pattern in self.fail_on:
            if pattern.search(""):
                raise ValueError(f"fail_on: '{pattern.pattern}' matches empty text, so every run would fail")

    def run(
        self, commands: Sequence[Sequence[str]], folder: Path, stdin: Path | None, env: Mapping[str, str]
    ) -> str | None:
        """Return why the first command that failed did so, or None."""
        started = time.monotonic()
        for number, command in enumerate(commands, 1):
            program = Path(command[0]).name
            which = f" in command {number} ({program})" if len(commands) > 1 else ""
            starts = {name: (folder / name).stat().st_size for name in _streams(folder)}
            left = None if self.timeout is None else self.timeout - (time.monotonic() - started)
            try:
                code = process.run(command, folder, stdin, left, env)
            except OSError as error:
                return f"could not start {program}: {error.strerror}"
            except subprocess.TimeoutExpired:
                ending = f"timed out after {self.timeout:g} s"
            else:
                ending = "" if code in self.codes else _describe_exit(code)
            if line := self._forbidden_line(folder):
                return f"{ending or 'fail_on matched'}{which}: {line}"
            if ending:
                cause = error_line(folder, starts) or _last_line(folder, starts)
                return f"{ending}{which}: {cause}" if cause else ending + which
        return None

    def _forbidden_line(self, folder: Path) -> str | None:
        patterns = {pattern.pattern: pattern for pattern in self.fail_on}
        for name in _streams(folder) if patterns else ():
            for _, match in find_matches(patterns, map(text.without_colour, text.read_chunks(folder / name))):
                before = match.string[max(0, match.start() - 80) : match.start()].rpartition("\n")[2]
                after, *following = match.string[match.end() : match.end() + 200].split("\n")
                return _with_sequel(before + match[0] + after, following[:2]) or "a blank line"
        return None


def error_line(folder: Path, starts: Mapping[str, int] | None = None) -> str | None:
    """The last line that reports an error, with the lines that go on from it."""
    said = {name: _telling_lines(folder, name, starts or {}) for name in (STDERR, STDOUT)}
    searches = [(STDERR, _LOUD), (STDERR, _QUIET), (STDOUT, _LOUD)]
    if any(line.lstrip().startswith('File "') for line in said[STDERR]):
        searches.insert(0, (STDERR, _PYTHON_EXCEPTION))
    for name, pattern in searches:
        lines = said[name]
        if hits := [i for i, line in enumerate(lines) if pattern.search(line.lstrip())]:
            # CalculiX reads on after an error, so its later ones are only consequences.
            i = hits[0] if lines[hits[0]].lstrip().startswith("*ERROR") else hits[-1]
            return _with_sequel(lines[i], lines[i + 1 : i + 3])
    return None


def _with_sequel(line: str, following: list[str]) -> str:
    """A message goes on in lines that are indented under it, or in any if it only announces an error."""
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    sequel = list(takewhile(lambda other: other.startswith(indent), following))
    announces = re.search(r"(:|\berror\W*|: \(\S+\))$", line[-300:], re.IGNORECASE)
    return text.shorten(" ".join(" ".join([line, *(sequel or (following if announces else ()))]).split()))


def _last_line(folder: Path, starts: Mapping[str, int]) -> str | None:
    lines = _telling_lines(folder, STDERR, starts) or _telling_lines(folder, STDOUT, starts)
    lines = lines or [
        line for name in _streams(folder) for line in text.last_lines(folder / name, starts.get(name, 0))
    ]
    return text.shorten(lines[-1].lstrip()) if lines else None


def _telling_lines(folder: Path, name: str, starts: Mapping[str, int]) -> list[str]:
    lines = text.last_lines(folder / name, starts.get(name, 0)) if name in _streams(folder) else []
    return [line for line in lines[-_LAST_LINES:] if not _NO_CAUSE.search(line.lstrip()[:300])]


def _streams(folder: Path) -> list[str]:
    return [name for name in (STDOUT, STDERR) if (folder / name).is_file()]


def _exit_code(code: object) -> int:
    """As `process.run` returns it."""
    if not isinstance(code, str):
        return checks.count("exit_codes", code, least=0, why=', or a signal such as "SIGFPE"')
    if code not in _SIGNALS:
        hint = "; write a number without quotes" if code.isdigit() else settings.suggestion(code, _SIGNALS)
        raise ValueError(f"exit_codes: {code!r} is not a signal{hint}")
    return -_SIGNALS[code]


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    names = {member.value: member.name for member in signal.Signals}
    return f"killed by {names.get(-code, f'signal {-code}')}"
