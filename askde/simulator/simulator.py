"""An external program as a function of named variables."""

import os
import time
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from askde import checks, labels
from askde.formulas import FormulaError, names_in
from askde.simulator import settings
from askde.simulator.data import read_data
from askde.simulator.endings import Endings, error_line
from askde.simulator.fingerprint import fingerprint
from askde.simulator.folders import RunFolders
from askde.simulator.inputs import Inputs
from askde.simulator.objective import Entry, Objective
from askde.simulator.outputs import Reading, parse_outputs, read_outputs, stamps
from askde.simulator.quantities import Quantities, read_derived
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
        The program and its arguments; there is no shell. They may hold ``{{name}}``, ``{{a / 2:12.5e}}``,
        ``{{python}}`` (this interpreter) and ``{{here}}`` (`base`).
    commands : list of commands
        In place of `command`: several, run in turn in one folder.
    outputs : dict
        For each name, a formula, or ``{"pattern": regex}``, ``{"key": json_key}`` or ``{"column": header
        or number}``, with an optional ``"file"`` in place of standard output. A column is an array, from
        the blocks ``"after"`` a pattern if one is given; ``"all": True`` makes the others arrays.
    objective : str or list of str, optional
        The name or formula to return, or several. Needed if there are several outputs and no `fit`.
    maximize : bool or list of bool
        Whether the best folder is the one with the largest objective. The value is returned as it was
        read, so give the optimizer the same `maximize`.
    fit : str or list of str, optional
        Formulas of the residuals, which are returned as `askde.Residuals`.
    constraints : dict, optional
        For each limited name or formula, ``{"min": low}``, ``{"max": high}`` or both.
    derived : dict, optional
        Constants, and formulas of the variables, by name.
    data : dict, optional
        Measurements by name: an array, or ``{"file": path, "column": header or number}``; or a data frame.
        A row with NaN is left out of all columns of its file, or of all arrays of its length.
    noisy : bool
        Whether results are noisy, so that any folder may turn out to be the best.
    templates : list of paths
        Copied to each run folder with the variables filled in.
    files : list of paths
        Files and folders that are copied as they are.
    links : list of paths
        Files and folders that are linked, not copied.
    env : dict, optional
        Environment variables to add. They may hold placeholders.
    exit_codes : list of int or str
        The exit codes and signals, such as "SIGFPE", that count as success.
    fail_on : str or list of str, optional
        A pattern that fails the evaluation if standard output or error matches it.
    stdin : path, optional
        The template or file to give each command as standard input.
    timeout : float or str, optional
        Seconds, for all commands together, after which the program's whole process group is ended.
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
        command: Sequence[PathLike] | None = None,
        *,
        outputs: Mapping[str, Any],
        commands: Sequence[Sequence[PathLike]] | None = None,
        objective: str | Sequence[str] | Objective | None = None,
        maximize: bool | Sequence[bool] = False,
        fit: str | Sequence[str] | None = None,
        constraints: Mapping[str, Mapping[str, float | str]] | None = None,
        derived: Mapping[str, Any] | None = None,
        data: Mapping[str, Any] | None = None,
        noisy: bool = False,
        templates: Sequence[PathLike] = (),
        files: Sequence[PathLike] = (),
        links: Sequence[PathLike] = (),
        env: Mapping[str, Any] | None = None,
        exit_codes: Sequence[int | str] = (0,),
        fail_on: str | Sequence[str] = (),
        stdin: PathLike | None = None,
        timeout: float | str | None = None,
        runs: PathLike = "askde.runs",
        keep: str = "all",
        base: PathLike = ".",
    ) -> None:
        folder = Path(os.path.abspath(settings.text("base", base)))
        root = Path(os.path.abspath(folder / os.path.expanduser(settings.text("runs", runs))))
        self._outputs, declared = parse_outputs(outputs)
        if not self._outputs:
            raise checks.bad_input("outputs", "at least one that is read from the program's output", outputs)
        self._endings = Endings(timeout, exit_codes, fail_on)
        sources = {"templates": templates, "files": files, "links": links, "stdin": stdin}
        self.inputs = Inputs(_commands(command, commands), folder, env={} if env is None else env, **sources)
        self.folders = RunFolders(root, keep)
        self._noisy = checks.flag("noisy", noisy)
        if not isinstance(objective, Objective):
            measurements, notes = read_data({} if data is None else data, folder)
            for note in notes:
                warnings.warn(note, stacklevel=2)
            known = Quantities([], read_derived({} if derived is None else derived), measurements, **declared)
            only_output = next(iter(outputs)) if len(outputs) == 1 and fit is None else None
            objective = Objective.parse(objective or only_output, maximize, constraints, fit, known)
            self._check_lone_names(objective)
        self._objective = objective
        self._check_paths()

    def __call__(self, point: Any) -> Entry:
        return self.evaluate(point)[0]

    def evaluate(self, point: Any, *, read_anyway: bool = False) -> tuple[Entry, Reading]:
        """What a call returns, and how the outputs were read; if `read_anyway`, after a failed run too."""
        params = _by_name(point)
        objective, started = self._objective.over(params), time.time()
        try:
            commands, env, contents = self.inputs.fill(objective.known.compute(params))
        except FormulaError as error:
            return objective.entry({}, str(error), started=started, finished=time.time()), Reading()
        folder = self.folders.create()
        self.inputs.write(folder, contents, {output.file for output in self._outputs.values()})
        stale = stamps(self._outputs, folder)
        stdin = folder / self.inputs.stdin if self.inputs.stdin else None
        failure = self._endings.run(commands, folder, stdin, env)
        reading = Reading() if failure and not read_anyway else read_outputs(self._outputs, folder, stale)
        if reading.problems and not failure:
            failure = _unread(reading.problems, error_line(folder))
        if failure and (mistake := self.inputs.likely_mistake(commands, folder)):
            failure += f" ({mistake})"
        details = {"folder": str(folder), "started": started, "finished": time.time()}
        entry = objective.entry(reading.values, failure, params=params, **details)
        rank = objective.rank(entry)
        self.folders.finish(folder, (0.0,) if rank and self._noisy else rank)
        return entry, reading

    def check(self, space: Any, *, in_rules: Collection[str] = ()) -> None:
        """Find, without running anything, the mistakes that would fail every evaluation over `space`.

        Variables `in_rules` count as used.

        Raises
        ------
        ValueError
            For an unknown name, a variable that is used nowhere, a format that does not fit a variable's
            bounds, or a missing program.
        """
        points = list(_extreme_points(Space(space)))
        objective = self._objective.over(points[0])
        known = objective.known
        names = self.inputs.values(dict.fromkeys([*known.variables, *known.derived, *known.data]))
        for params in points:
            values = {**params, **known.constants}
            with suppress(FormulaError):  # that fails this point alone, and a rule may exclude it
                values = known.compute(params)
                self.inputs.fill(values)
            for template in self.inputs.texts:
                template.check(names, self.inputs.values(values), [*params, *known.constants])
        used = {
            *self.given_to_program(objective),
            *objective.needs,
            *known.needs([*known.formulas, *in_rules]),
        }
        for name in points[0]:
            if name not in used:
                advice = f"write {{{{{name}}}}} in the command or in a file listed under templates"
                raise ValueError(f"the variable {name!r} is used nowhere; {advice}")

    def given_to_program(self, objective: Objective | None = None) -> list[str]:
        """The names that placeholders hold, and all that those are computed from."""
        known = (objective or self._objective).known
        placeholders = (found for text in self.inputs.texts for found in text.placeholders(known.names))
        return known.needs(name for placeholder in placeholders for name in placeholder.formula.names)

    def fingerprint(self) -> dict[str, str]:
        """A digest of each thing that decides what a run gives, by its name in words."""
        known = self._objective.known
        typed = known.derived | known.data
        given = {known.place(name): typed[name] for name in self.given_to_program() if name in typed}
        return fingerprint(self.inputs, self._endings, self._outputs, given)

    def __repr__(self) -> str:
        commands = [[argument.source for argument in command] for command in self.inputs.commands]
        return f"Simulator({commands if len(commands) > 1 else commands[0]}, {self._objective})"

    def _check_lone_names(self, objective: Objective) -> None:
        """The variables are not known yet, but a name that appears nowhere else cannot be one."""
        known = objective.known
        braces = [braces for text in self.inputs.texts for braces in text.braces()]
        lone = [text for text in objective.texts if text not in braces and names_in(text) in ((), (text,))]
        others = [*braces, *(formula.text for formula in known.definitions.values()), *objective.texts]
        elsewhere = {name for text in others if text not in lone for name in names_in(text, known.names)}
        objective.check(text for text in lone if text not in elsewhere)

    def _check_paths(self) -> None:
        for name, output in self._outputs.items():
            if output.file in (*self.inputs.templates, self.inputs.stdin):
                problem = "is an input too, so its old content could pass for a result"
                raise ValueError(f"outputs.{name}: {output.file} {problem}; write results to another file")
            if link := self.inputs.link_over(output.file):
                problem = f"{link} is linked, so all evaluations would share {output.file}"
                raise ValueError(f"outputs.{name}: {problem}; list it under files instead")
        for path in self.inputs.files.values():
            if self.folders.root.resolve().is_relative_to(path.resolve()):
                raise ValueError(f"files: {path} holds the run folders, so it would be copied into itself")


def _commands(command: object, commands: object) -> Sequence[object]:
    if (command is None) == (commands is None):
        raise ValueError("simulator: expected either 'command' or 'commands'")
    if commands is None:
        return [command]
    if not isinstance(commands, list | tuple) or not any(isinstance(c, list | tuple) for c in commands):
        raise checks.bad_input(
            "commands", 'a list of lists, such as [["mesh", "a.geo"], ["solve"]]', commands
        )
    return commands


def _unread(problems: Mapping[str, str], cause: str | None) -> str:
    """Outputs that fail for one reason, such as a missing file, are named together."""
    names: dict[str, list[str]] = {}
    for name, problem in problems.items():
        names.setdefault(problem, []).append(name)
    failure = "; ".join(f"output {', '.join(group)}: {problem}" for problem, group in names.items())
    return f"{failure}; the program said: {cause}" if cause else failure


def _by_name(point: Any) -> Mapping[str, Any]:
    if isinstance(row := labels.read_row("point", point), dict):
        return row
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
