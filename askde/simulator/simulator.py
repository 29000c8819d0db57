"""An external program as a function of named variables."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from askde import checks
from askde.simulator import process, settings, text
from askde.simulator.folders import RunFolders
from askde.simulator.inputs import Inputs
from askde.simulator.objective import Entry, Objective
from askde.simulator.outputs import Output, read_outputs
from askde.space import Space
from askde.variables import Choice

PathLike = str | os.PathLike[str]


class Simulator:
    r"""Fills in a program's inputs, runs it in a folder of its own, and reads numbers from its output.

    Call it with a dict of variables, or with an array, whose elements are ``{{x0}}``, ``{{x1}}`` and so on.
    It returns an `askde.Outcome` that holds every output and the folder, or ``(outcome, constraints)``
    if there are constraints. A failed evaluation is an Outcome of NaN with the reason as its `error`.

    Parameters
    ----------
    command : list of str
        The program and its arguments; there is no shell. They may hold ``{{name}}``, ``{{name:12.5e}}``,
        ``{{python}}`` (this interpreter) and ``{{here}}`` (`base`).
    outputs : dict
        For each name, ``{"pattern": regex}`` or ``{"key": json_key}``, with an optional ``"file"``
        in place of standard output.
    objective : str, optional
        The output to return. Needed if there are several.
    maximize : bool
        Whether the best folder is the one with the largest objective. The value is returned as it was
        read, so give the optimizer ``maximize=True`` too.
    constraints : dict, optional
        For each limited output, ``{"min": low}``, ``{"max": high}`` or both.
    templates : list of paths
        Copied to each run folder with the variables filled in.
    files : list of paths
        Files and folders that are copied as they are.
    stdin : path, optional
        The template or file to give the program as standard input.
    timeout : float, optional
        Seconds after which the program's whole process group is ended.
    runs : path
        Where the run folders go.
    keep : {"all", "failed-and-best"}
        Which run folders stay.
    base : path
        What the other paths are relative to.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as runs:
    ...     simulator = Simulator(
    ...         ["{{python}}", "-c", "print('area =', {{width}} * {{height}})"],
    ...         outputs={"area": {"pattern": r"area = (\S+)"}},
    ...         runs=runs,
    ...     )
    ...     simulator({"width": 2, "height": 3.5})
    7.0
    """

    def __init__(
        self,
        command: Sequence[PathLike],
        *,
        outputs: Mapping[str, Mapping[str, str]],
        objective: str | None = None,
        maximize: bool = False,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
        stdin: PathLike | None = None,
        timeout: float | None = None,
        runs: PathLike = "askde.runs",
        keep: str = "all",
        base: PathLike = ".",
    ) -> None:
        entries = settings.table("outputs", outputs)
        if not entries:
            raise checks.bad_input("outputs", "at least one output", outputs)
        self._outputs = {name: Output.parse(f"outputs.{name}", entry) for name, entry in entries.items()}
        only_output = next(iter(entries)) if len(entries) == 1 else None
        self._objective = Objective.parse(objective or only_output, maximize, constraints)
        self._objective.check(entries)
        self._timeout = None if timeout is None else checks.number("timeout", timeout)
        if self._timeout is not None and self._timeout <= 0:
            raise checks.bad_input("timeout", "a positive number of seconds", timeout)
        folder = Path(os.path.abspath(settings.text("base", base)))
        root = Path(os.path.abspath(folder / os.path.expanduser(settings.text("runs", runs))))
        self._inputs = Inputs(command, templates, files, stdin, folder)
        self._folders = RunFolders(root, keep)
        self._check_paths()

    def __call__(self, point: Any) -> Entry:
        command, contents = self._inputs.fill(_by_name(point))
        started = time.time()
        folder = self._folders.create()
        self._inputs.write(folder, contents, {output.file for output in self._outputs.values()})
        stdin = folder / self._inputs.stdin if self._inputs.stdin else None
        failure = process.run(command, folder, stdin, self._timeout)
        outputs: dict[str, float] = {}
        if failure:
            failure = ": ".join([failure, *map(text.shorten, _last_words(folder))])
        else:
            outputs, problems = read_outputs(self._outputs, folder)
            failure = "; ".join(f"output {name}: {problem}" for name, problem in problems.items())
        if failure and (mistake := self._inputs.likely_mistake(command, folder)):
            failure += f" ({mistake})"
        self._folders.finish(folder, None if failure else self._objective.rank(outputs))
        details = {"folder": str(folder), "started": started, "finished": time.time()}
        return self._objective.entry(outputs, failure or None, **details)

    def check(self, space: Any) -> None:
        """Find, without running anything, the mistakes that would fail every evaluation over `space`.

        Raises
        ------
        ValueError
            For an unknown ``{{name}}``, a variable that is used nowhere, a format that does not fit a
            variable's bounds, or a missing program.
        """
        points = list(_extreme_points(Space(space)))
        for params in points:
            self._inputs.fill(params)
        used = self._inputs.names
        for name in points[0]:
            if name not in used:
                advice = f"write {{{{{name}}}}} in the command or in a file listed under templates"
                raise ValueError(f"the variable {name!r} is used nowhere; {advice}")

    def __repr__(self) -> str:
        return f"Simulator({[argument.source for argument in self._inputs.arguments]}, {self._objective})"

    def _check_paths(self) -> None:
        for name, output in self._outputs.items():
            if output.file in (*self._inputs.templates, self._inputs.stdin):
                problem = "is an input too, so its old content could pass for a result"
                raise ValueError(f"outputs.{name}: {output.file} {problem}; write results to another file")
        for path in self._inputs.files.values():
            if self._folders.root.resolve().is_relative_to(path.resolve()):
                raise ValueError(f"files: {path} holds the run folders, so it would be copied into itself")


def _by_name(point: Any) -> Mapping[str, Any]:
    if isinstance(point, Mapping):
        return point
    x = np.asarray(point)
    if x.ndim != 1 or x.dtype.kind not in "fiu":
        raise checks.bad_input("point", "a dict of variables or a 1-D array", point)
    return {f"x{i}": value for i, value in enumerate(x.tolist())}


def _extreme_points(space: Space) -> Iterator[Mapping[str, Any]]:
    """Points that hold both bounds of every number, and every choice."""
    choices = np.array([isinstance(variable, Choice) for variable in space.variables])
    for step in range(max(2, int(space.high[choices].max(initial=0)) + 1)):
        x = np.where(choices, np.minimum(step, space.high), space.high if step else space.low)
        yield space.params(x) or _by_name(x)


def _last_words(folder: Path) -> list[str]:
    """The line that most likely says why the program stopped, if it printed any."""
    for name in (process.STDERR, process.STDOUT):
        if (folder / name).is_file() and (lines := text.last_lines(folder / name)[-20:]):
            errors = [line for line in lines if name == process.STDERR and "error" in line.lower()]
            return (errors or lines)[-1:]
    return []
