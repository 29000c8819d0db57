"""`askde check`."""

import argparse
import math
import shlex
from itertools import islice
from typing import Any

from askde import checks, studyfile
from askde.cli import exits
from askde.report import summary
from askde.simulator import Simulator, settings
from askde.simulator.numbers import read_number
from askde.simulator.templates import write_value
from askde.space import Space
from askde.variables import Choice, Integer, Variable

_MOST_LINES = 50


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    simulator = None if file.simulator_settings is None else file.simulator()
    params = _point(file, args.at)
    if file.db.exists():
        file.open_study(update=False).close()
    print(f"{file.path}: {summary.plural(len(params), 'variable')}; {file.objective}.")
    if simulator is None:
        print(f"There is no [simulator]. 'askde tell' will read the columns id, {', '.join(file.outputs)}.")
        return exits.SUCCESS

    print("Variables:", *summary.aligned(summary.variable_rows(params)), sep="\n")
    print(*_inputs(simulator, params), sep="\n", flush=True)
    simulator._folders.keep = "all"
    entry = simulator(params)
    outcome = entry[0] if isinstance(entry, tuple) else entry
    if outcome.outputs:
        print("Outputs:", *summary.aligned(summary.output_rows(file.objective, outcome.outputs)), sep="\n")
    print(f"Folder: {outcome.folder}", flush=True)
    if outcome.error:
        raise ValueError(f"the evaluation failed: {outcome.error}")
    seconds = (outcome.finished or 0) - (outcome.started or 0)
    print(f"The evaluation took {summary.duration(seconds)}, and is not part of the study.")
    return exits.SUCCESS


def _inputs(simulator: Simulator, params: dict[str, Any]) -> list[str]:
    inputs = simulator._inputs
    stdin = f" (standard input from {inputs.stdin})" if inputs.stdin else ""
    lines = ["Command:", f"  {shlex.join(inputs.fill(params)[0])}{stdin}"]
    for name, template in inputs.templates.items():
        filled = template.filled_lines(inputs.values(params))
        rows = [[f"line {number}", line] for number, line in islice(filled, _MOST_LINES)]
        lines += [f"Filled in {name}:", *(summary.aligned(rows) or ["  nothing"])]
        lines += ["  and more"] if next(filled, None) else []
    return lines


def _point(file: studyfile.StudyFile, assignments: list[str]) -> dict[str, Any]:
    params = dict(file.start or {name: _middle(variable) for name, variable in file.variables.items()})
    given = (assignment.partition("=") for assignment in assignments)
    for name, text in settings.table("--at", {name: text for name, _, text in given}, params).items():
        if isinstance(variable := file.variables[name], Choice):
            options = {write_value(option): option for option in variable.options}
            params[name] = options[checks.one_of(f"--at {name}", text, options)]
        else:
            params[name] = text if (number := read_number(text)) is None else number
    space = Space(file.variables)
    return space.params(space.read("--at", params)[0]) or {}


def _middle(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        return variable.options[0]
    if isinstance(variable, Integer):
        return (variable.low + variable.high) // 2
    low, high = variable.low, variable.high
    middle = math.sqrt(low) * math.sqrt(high) if variable.log else (low + high) / 2
    return min(max(middle, low), high)
