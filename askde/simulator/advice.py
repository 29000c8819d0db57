"""Things in a simulator's templates that are allowed, but probably not meant."""

import math
import re
from collections.abc import Iterator, Mapping

from askde.formulas import names_in
from askde.simulator import settings
from askde.simulator.inputs import Inputs
from askde.simulator.quantities import Quantities
from askde.simulator.templates import Placeholder
from askde.variables import Real, Variable

_COARSE = 10_000  # values in a variable's range; with fewer, a search that closes in repeats its runs
_ROUNDING = re.compile(r"(?:\.(\d+))?([fFeEgG%])$|\.(\d+)$")


def advice(inputs: Inputs, variables: Mapping[str, Variable], known: Quantities) -> Iterator[str]:
    placeholders = [found for text in inputs.texts for found in text.placeholders(known.names)]
    for name, variable in variables.items():
        uses = [found for found in placeholders if found.formula.is_name and found.formula.names == (name,)]
        if isinstance(variable, Real) and uses and variable.low < variable.high:
            yield from _rounding(name, variable, uses)
    declared = inputs.values(known.names)
    for text in inputs.texts:
        for braces in text.braces():
            if unknown := [name for name in names_in(braces, declared) if name not in declared]:
                cause = f"{unknown[0]!r} is not declared{settings.suggestion(unknown[0], known.names)}"
                yield f"{text.label}: {{{{{braces}}}}} stays as it is, as {cause}"


def _rounding(name: str, variable: Real, uses: list[Placeholder]) -> Iterator[str]:
    low, high = variable.low, variable.high
    finest = min(uses, key=lambda use: _resolution(use.spec, max(abs(low), abs(high))))
    if not (step := _resolution(finest.spec, max(abs(low), abs(high)))):
        return
    rounds = f"{finest.text} rounds {name} to multiples of {step:g}"
    first = math.ceil(round(low / step, 6)) * step
    aligned = math.isclose(first, low, abs_tol=1e-6 * step)
    if variable.step:
        if not aligned or not math.isclose(round(variable.step / step) * step, variable.step):
            yield f"{rounds}, so the program does not get the values of its steps. Write more digits."
    elif variable.log:
        if (smallest := _resolution(finest.spec, low)) * _COARSE >= low * math.log(high / low):
            rounds = f"{finest.text} rounds {name} by up to {smallest / low / 2:.2%}"
            yield f"{rounds}, so runs may repeat. Write more digits."
    elif (high - low) / step <= _COARSE:
        keys = f"step = {step:g}" + ("" if aligned else f" and low = {first:.12g}")
        yield f"{rounds}, so runs may repeat. Give {name} {keys}, or write more digits."


def _resolution(spec: str, size: float) -> float:
    """The last place that a format writes of a number of this size, or 0 if it writes all."""
    if not (match := _ROUNDING.search(spec)):
        return 0.0
    digits, kind = int(match[1] or match[3] or 6), (match[2] or "g").lower()
    magnitude = math.ceil(math.log10(size))
    return (
        10.0 ** {"f": -digits, "%": -digits - 2, "e": magnitude - 1 - digits, "g": magnitude - digits}[kind]
    )
