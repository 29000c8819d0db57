"""`askde check`."""

import argparse
import re
import shlex
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from askde import checks, studyfile
from askde.cli import exits
from askde.formulas import FormulaError
from askde.problem import Problem
from askde.report import summary
from askde.simulator import settings
from askde.simulator.advice import advice
from askde.simulator.inputs import Inputs
from askde.simulator.numbers import read_number
from askde.simulator.objective import Objective
from askde.simulator.outputs import Reading
from askde.simulator.templates import write_value
from askde.studyfile.variables import in_file_words
from askde.variables import Choice

_MOST_LINES = 50


def main(args: argparse.Namespace) -> int:
    file = studyfile.load(args.study, args.db)
    simulator = None if file.simulator_settings is None else file.simulator()
    objective, known, params = file.objective, file.objective.known, _point(file, args.at)
    notes = [*file.notes, *(advice(simulator.inputs, file.variables, known) if simulator else ())]
    if file.db.exists():
        with file.open_study(update=False) as study:
            if simulator and (changed := study.drift(simulator.fingerprint())):
                notes.append(
                    f"since the results in {file.db} were made, this has changed: {', '.join(changed)}."
                )
    print(f"{file.path}: {summary.plural(len(params), 'variable')}; {objective}.")
    _section("Rules", [[rule] for rule in file.require])
    _section("Data", [[name, _shown(values)] for name, values in known.data.items()])
    print("".join(f"Note: {note}\n" for note in notes), end="")
    if simulator is None:
        print(f"There is no [simulator]. 'askde tell' will read the columns id, {', '.join(file.outputs)}.")
        return exits.SUCCESS

    try:
        values = known.compute(params)
        _section("Variables", _rows(objective, {name: values[name] for name in [*params, *known.derived]}))
        _show_inputs(simulator.inputs, values)
    except FormulaError as error:
        raise ValueError(f"the evaluation failed: {error}\nChoose another point with --at.") from None
    simulator.folders.keep = "all"
    entry, reading = simulator.evaluate(params, read_anyway=True)
    outcome = entry[0] if isinstance(entry, tuple) else entry
    given = {*params, *known.derived, *known.data}
    results = reading.values if outcome.error else objective.quantities(params, reading.values)
    results = {name: value for name, value in results.items() if name not in given}
    if objective.fit and not outcome.error:
        results[objective.name] = float(outcome)
    _section("Outputs", _rows(objective, results))
    _section("Patterns", _match_counts(reading, known.arrays))
    print(f"Folder: {outcome.folder}", flush=True)
    if outcome.error:
        if not reading.problems and (code := re.match(r"exit code (\d+)", outcome.error)):
            print(
                f"Note: every output was written. If this was a good run, write exit_codes = [0, {code[1]}]."
            )
        raise ValueError(f"the evaluation failed: {outcome.error}")
    seconds = (outcome.finished or 0) - (outcome.started or 0)
    print(f"The evaluation took {summary.duration(seconds)}, and is not part of the study.")
    return exits.SUCCESS


def _section(title: str, rows: list[list[str]]) -> None:
    if rows:
        print(f"{title}:", *summary.aligned(rows), sep="\n", flush=True)


def _shown(value: Any) -> str:
    if not np.ndim(value):
        return write_value(value)
    return f"{summary.plural(len(value), 'value')}, from {np.min(value):.6g} to {np.max(value):.6g}"


def _rows(objective: Objective, values: Mapping[str, Any]) -> list[list[str]]:
    """Each value with its part in the objective."""
    flags = np.atleast_1d(objective.maximize)
    goals = {
        name: "maximize" if flag else "minimize" for name, flag in zip(objective.names, flags, strict=True)
    }
    goals |= dict.fromkeys(objective.fit, "fit")
    rows = []
    for name, value in values.items():
        roles = [goals.get(name), objective.describe_limits(name, value)]
        rows.append([name, _shown(value), "; ".join(filter(None, roles))])
    return rows


def _match_counts(reading: Reading, arrays: list[str]) -> list[list[str]]:
    rows = []
    for name, count in reading.matches.items():
        lost = count > 1 and name not in arrays
        advice = "; only the last is read, and all = true would read them all" * lost
        rows.append([name, f"matched {summary.plural(count, 'time')}{advice}"])
    return rows


def _show_inputs(inputs: Inputs, values: dict[str, Any]) -> None:
    commands, env, _ = inputs.fill(values)
    stdin = f" (standard input from {inputs.stdin})" if inputs.stdin else ""
    print(f"Command{'s' * (len(commands) > 1)}:", *(f"  {shlex.join(c)}{stdin}" for c in commands), sep="\n")
    _section("Environment", [[name, value] for name, value in env.items()])
    for name, template in inputs.templates.items():
        filled = template.filled_lines(inputs.values(values))
        rows = [[f"line {number}", line] for number, line in islice(filled, _MOST_LINES)]
        rows += [["and more", ""]] if next(filled, None) else []
        _section(f"Filled in {name}", rows or [["nothing"]])


def _point(file: studyfile.StudyFile, assignments: list[str]) -> dict[str, Any]:
    """The optimizer fills in what is not given, as it does for a start."""
    params = dict(file.start or {})
    given = {name: text for name, _, text in (assignment.partition("=") for assignment in assignments)}
    for name in set(given) & set(file.objective.derived):
        raise ValueError(f"--at: {name} is a constant or a formula; change it in the study file")
    for name, text in settings.table("--at", given, file.variables).items():
        if isinstance(variable := file.variables[name], Choice):
            options = {write_value(option): option for option in variable.options}
            params[name] = options[checks.one_of(f"--at {name}", text, options)]
        else:
            params[name] = text if (number := read_number(text)) is None else number
    with in_file_words("--at {}", "--at"):
        problem = Problem.checked(file.variables, x0=[params], require=file.require, seed=0)
    return problem.space.params(problem.x0[0]) or {}
