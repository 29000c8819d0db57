"""Turns named outputs into the value and the constraints that the optimizer is told."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from askde import checks
from askde.results import Outcome
from askde.simulator import settings

Entry = Outcome | tuple[Outcome, list[float]]


@dataclass(frozen=True)
class Objective:
    """The output to optimize, and the limits on outputs as ``{name: {"min": ..., "max": ...}}``."""

    name: str
    maximize: bool
    limits: dict[str, dict[str, float]]

    @classmethod
    def parse(cls, name: object, maximize: object, constraints: object) -> "Objective":
        entries = settings.table("constraints", {} if constraints is None else constraints)
        limits = {output: _limits(f"constraints.{output}", entry) for output, entry in entries.items()}
        return cls(settings.text("objective", name), checks.flag("maximize", maximize), limits)

    @property
    def outputs(self) -> list[str]:
        """The outputs that a result cannot do without."""
        return list(dict.fromkeys([self.name, *self.limits]))

    def check(self, known: Collection[str]) -> None:
        for name in self.outputs:
            if name not in known:
                place = "objective" if name == self.name else "constraints"
                raise ValueError(f"{place}: {name!r} is not an output{settings.suggestion(name, known)}")

    def constraints(self, outputs: Mapping[str, float]) -> list[float]:
        """One value a limit, at most 0 where it holds. The order of the limits in a file does not matter."""
        return [
            _excess(side, limit, outputs[name])
            for name in sorted(self.limits)
            for side, limit in self.limits[name].items()
        ]

    def rank(self, outputs: Mapping[str, float]) -> tuple[float, float]:
        """Lower is better, in the optimizer's order."""
        violation = math.fsum(max(0.0, g) for g in self.constraints(outputs))
        return violation, -outputs[self.name] if self.maximize else outputs[self.name]

    def entry(self, outputs: dict[str, float], error: str | None = None, **details: Any) -> Entry:
        """One evaluation as `tell` takes it."""
        outcome = Outcome(None if error else outputs[self.name], error=error, outputs=outputs, **details)
        return (outcome, self.constraints(outputs)) if self.limits and not error else outcome

    def describe_limits(self, name: str, value: float | None = None) -> str:
        """The limits on an output in words, and whether `value` meets them."""
        limits = self.limits.get(name, {})
        words = ", ".join(f"{side} {limit:.10g}" for side, limit in limits.items())
        if not limits or value is None:
            return words
        broken = any(_excess(side, limit, value) > 0 for side, limit in limits.items())
        return f"{words}: {'NOT met' if broken else 'met'}"

    def __str__(self) -> str:
        limits = [f"{name} {self.describe_limits(name)}" for name in sorted(self.limits)]
        goal = f"{'maximize' if self.maximize else 'minimize'} {self.name}"
        return f"{goal} with {'; '.join(limits)}" if limits else goal


def _excess(side: str, limit: float, value: float) -> float:
    # Relative to the limit, so that a stress in pascals does not drown a deflection in metres.
    return (limit - value if side == "min" else value - limit) / (abs(limit) or 1.0)


def _limits(name: str, entry: object) -> dict[str, float]:
    entry = settings.table(name, entry, ("min", "max"))
    limits = {side: checks.number(f"{name}.{side}", entry[side]) for side in sorted(entry, reverse=True)}
    if not limits or limits.get("min", -math.inf) > limits.get("max", math.inf):
        raise checks.bad_input(name, "min, max or both, with min <= max", entry)
    return limits
