"""Turns variables and outputs into what the optimizer is told. It runs nothing, and reads no file."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from askde import checks
from askde.formulas import Formula, FormulaError
from askde.results import Outcome, Residuals
from askde.simulator import settings
from askde.simulator.curves import Curve, curve_of
from askde.simulator.quantities import Quantities

Entry = Outcome | tuple[Outcome, list[float]]
FIT_NAME = "sum of squares"


class Margin(NamedTuple):
    """One limit. `value` is an array's worst element, and `excess` at most 0 where the limit holds."""

    name: str
    side: str
    limit: float
    value: float
    excess: float


@dataclass(frozen=True, eq=False)
class Objective:
    """What to optimize or fit, and the limits as ``{name: {"min": ..., "max": ...}}``.

    `names` has a name or a formula for each objective, and `maximize` a flag for each if there are several.
    """

    names: tuple[str, ...]
    maximize: Any
    limits: dict[str, dict[str, float]]
    fit: tuple[str, ...] = ()
    known: Quantities = field(default_factory=Quantities)

    def __post_init__(self) -> None:
        names = (self.names,) if isinstance(self.names, str) else tuple(self.names)
        flags = tuple(np.broadcast_to(self.maximize, len(names)).tolist())
        vars(self).update(names=names, maximize=flags if len(names) > 1 else flags[0], fit=tuple(self.fit))
        if not self.known.names:  # with nothing declared, each name is an output
            vars(self).update(known=Quantities(measured=self.texts))

    @classmethod
    def parse(
        cls, names: object, maximize: Any, constraints: object, fit: object, known: Quantities
    ) -> "Objective":
        formulas = [] if fit is None else settings.texts("objective.fit", fit)
        goals = [FIT_NAME] if formulas and names is None else settings.texts("objective", names)
        if fit is not None and (not formulas or names is not None or np.any(maximize)):
            raise ValueError("objective: 'fit' takes one or more formulas, and no 'minimize' or 'maximize'")
        if not goals or len(set(goals)) < len(goals):
            raise checks.bad_input("objective", "one or more different names or formulas", names)
        given = list(maximize) if isinstance(maximize, list | tuple | np.ndarray) else [maximize] * len(goals)
        if len(given) != len(goals):
            raise checks.bad_input(
                "maximize", f"one flag, or one for each of {len(goals)} objectives", maximize
            )
        entries = settings.table("constraints", {} if constraints is None else constraints)
        limits = {
            settings.text("constraints", name): _limits(f"constraints.{name}", entry, known)
            for name, entry in entries.items()
        }
        return cls(
            tuple(goals), [checks.flag("maximize", flag) for flag in given], limits, tuple(formulas), known
        )

    @classmethod
    def from_note(cls, note: Mapping[str, Any]) -> "Objective":
        known = Quantities(**note.get("known", {}))
        return cls(
            note.get("names") or note["name"], note["maximize"], note["limits"], note.get("fit", ()), known
        )

    def note(self) -> dict[str, Any]:
        """All of it, as JSON can hold it."""
        maximize = list(self.maximize) if len(self.names) > 1 else self.maximize
        facts = {
            "names": list(self.names),
            "maximize": maximize,
            "limits": self.limits,
            "fit": list(self.fit),
        }
        return facts | {
            "known": {key.name: getattr(self.known, key.name) for key in dataclasses.fields(self.known)}
        }

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def derived(self) -> dict[str, Any]:
        return self.known.derived

    @property
    def arrays(self) -> list[str]:
        return self.known.arrays

    @property
    def texts(self) -> list[str]:
        """The names and formulas that are optimized, fitted or limited."""
        return list(dict.fromkeys([*(self.fit or self.names), *self.limits]))

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        parsed = {}
        for text in self.texts:
            with settings.within(self._place(text)):
                parsed[text] = Formula(text, self.known.names)
        return parsed

    @cached_property
    def needs(self) -> list[str]:
        """Every name that the result depends on."""
        return self.known.needs(name for formula in self.formulas.values() for name in formula.names)

    @cached_property
    def outputs(self) -> list[str]:
        """What a row of a table must have. A number that is computed from arrays is told in their place."""
        known, columns = self.known, dict[str, None]()
        everything = known.definitions | {
            text: f for text, f in self.formulas.items() if text not in known.names
        }
        waiting = self.texts
        for name in waiting:
            if name in known.measured:
                columns[name] = None
            elif formula := everything.get(name):
                arrays = [n for n in formula.names if n in known.array_names]
                if set(known.needs(arrays)) & set(known.arrays) and not formula.is_array(known.array_names):
                    columns[name] = None
                else:
                    waiting += [n for n in formula.names if n not in waiting]
        return list(columns)

    def over(self, variables: Iterable[str]) -> "Objective":
        """The same for these variables, once every name in it has been found."""
        objective = dataclasses.replace(
            self, known=dataclasses.replace(self.known, variables=list(variables))
        )
        objective.known.check()
        objective.check(objective.texts)
        return objective

    def check(self, texts: Iterable[str]) -> None:
        for text in texts:
            formula, names = self.formulas[text], self.known.names
            with settings.within(self._place(text)):
                if formula.names == (text,) and text not in names:
                    raise ValueError(f"{text!r} is not an output{settings.suggestion(text, names)}")
                formula.check(names)
                if text in self.names and formula.is_array(self.known.array_names):
                    raise ValueError(f"{text!r} is an array; make it one number with max, mean, rms or [-1]")

    def quantities(self, params: Mapping[str, Any], outputs: Mapping[str, Any]) -> dict[str, Any]:
        """Every name, objective and limited formula that can be computed. Raises FormulaError."""
        values = self.known.compute({**params, **outputs})
        for text, formula in self.formulas.items():
            if text not in self.known.names and all(name in values for name in formula.names):
                with settings.within(self._place(text)):
                    values[text] = formula(values)
        return values

    def entry(
        self,
        outputs: Mapping[str, Any],
        error: str | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        **details: Any,
    ) -> Entry:
        """One evaluation as `tell` takes it. Raises KeyError for an output that it needs and lacks."""
        if error:
            return Outcome(None, error=error, outputs=dict(outputs), **details)
        try:
            values = self.quantities(params or {}, outputs)
        except FormulaError as failure:
            return Outcome(None, error=str(failure), outputs=dict(outputs), **details)
        if any(text not in values for text in self.texts):
            absent = (
                name for name in self.needs if name not in values and name not in self.known.definitions
            )
            raise KeyError(next(absent))
        details["outputs"] = self._recorded(outputs, values)
        if self.fit:
            residuals = np.concatenate([np.ravel(values[text]) for text in self.fit])
            outcome: Outcome = Residuals(residuals, **details)
        else:
            results = [values[name] for name in self.names]
            outcome = Outcome(results if len(results) > 1 else results[0], **details)
        return (outcome, [margin.excess for margin in self._margins(values)]) if self.limits else outcome

    def rescore(self, params: Mapping[str, Any], outputs: Mapping[str, Any]) -> Entry:
        """As `entry`, from outputs that were recorded under other formulas, so that only those read count."""
        known = self.known
        kept = {name: outputs[name] for name in outputs if name not in known.names or name in known.measured}
        told = {name: kept[text] for name, text in known.formulas.items() if text in kept}
        return self.entry(kept | told, params=params)

    def margins(self, params: Mapping[str, Any], outputs: Mapping[str, Any]) -> list[Margin]:
        """In the order of the constraints, which the order of the limits in a file does not change."""
        return self._margins(self.quantities(params, outputs))

    def curves(self, params: Mapping[str, Any], outputs: Mapping[str, Any]) -> list[Curve]:
        values = self.quantities(params, outputs)
        return [curve_of(self.formulas[text], self.known, values) for text in self.fit if text in values]

    def rank(self, entry: Entry) -> tuple[float, ...] | None:
        """The violation, then the objectives, so that lower is better; None for a failure."""
        outcome, constraints = entry if isinstance(entry, tuple) else (entry, [])
        if math.isnan(outcome):
            return None
        values = [float(outcome)] if outcome.objectives is None else outcome.objectives
        signed = np.where(self.maximize, np.negative(values), values).tolist()
        return math.fsum(max(0.0, g) for g in constraints), *signed

    def describe_limits(self, name: str, value: Any = None) -> str:
        """The limits on a name in words, and whether `value` meets them."""
        limits = self.limits.get(name, {})
        words = ", ".join(f"{side} {limit:.10g}" for side, limit in limits.items())
        if not limits or value is None:
            return words
        broken = any(_margin(name, side, limit, value).excess > 0 for side, limit in limits.items())
        return f"{words}: {'NOT met' if broken else 'met'}"

    def differences(self, earlier: "Objective") -> list[str]:
        """In words, all that would give a recorded evaluation another result."""
        if (self.names, self.maximize, self.fit, self.limits) != (
            earlier.names,
            earlier.maximize,
            earlier.fit,
            earlier.limits,
        ):
            return [f"its objective is to {earlier}, not to {self}"]
        now, then = (known.derived | known.formulas | known.data for known in (self.known, earlier.known))
        changed = [name for name in [*self.texts, *self.needs] if now.get(name) != then.get(name)]
        return [f"{self.known.place(name)} has changed" for name in dict.fromkeys(changed)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Objective) and not self.differences(other)

    def __hash__(self) -> int:
        return hash(self.names)

    def __str__(self) -> str:
        flags = np.broadcast_to(self.maximize, len(self.names))
        goals = [
            f"{'maximize' if flag else 'minimize'} {name}"
            for name, flag in zip(self.names, flags, strict=True)
        ]
        goal = f"fit {' and '.join(self.fit)}" if self.fit else " and ".join(goals)
        limits = [f"{name} {self.describe_limits(name)}" for name in sorted(self.limits)]
        return f"{goal} with {'; '.join(limits)}" if limits else goal

    def _place(self, text: str) -> str:
        return "objective.fit" if text in self.fit else "objective" if text in self.names else "constraints"

    def _margins(self, values: Mapping[str, Any]) -> list[Margin]:
        return [
            _margin(name, side, limit, values[name])
            for name in sorted(self.limits)
            if name in values
            for side, limit in self.limits[name].items()
        ]

    def _recorded(self, outputs: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
        """The outputs, and each number that was computed. Computed arrays can be computed again."""
        known = self.known
        computed = [
            *known.formulas,
            *(text for text in self.texts if text not in known.names and text not in self.fit),
        ]
        computed += [name for name in known.derived if name not in known.constants]
        recorded = {**outputs, **{n: values[n] for n in computed if n in values and not np.ndim(values[n])}}
        for name, text in known.formulas.items():
            if name in outputs and not all(n in values for n in known.definitions[name].names):
                recorded[text] = outputs[name]  # it was told, and holds for as long as its formula stays
        return recorded


def _margin(name: str, side: str, limit: float, value: float | Sequence[float]) -> Margin:
    worst = float(np.min(value) if side == "min" else np.max(value))
    # Relative to the limit, so that a stress in pascals does not drown a deflection in metres.
    excess = (limit - worst if side == "min" else worst - limit) / (abs(limit) or 1.0)
    return Margin(name, side, limit, worst, excess)


def _limits(name: str, entry: object, known: Quantities) -> dict[str, float]:
    entry = settings.table(name, entry, ("min", "max"))
    limits = {side: _limit(f"{name}.{side}", entry[side], known) for side in sorted(entry, reverse=True)}
    if not limits or limits.get("min", -math.inf) > limits.get("max", math.inf):
        raise checks.bad_input(name, "min, max or both, with min <= max", entry)
    return limits


def _limit(name: str, value: object, known: Quantities) -> float:
    if isinstance(value, str):
        with settings.within(name):
            formula = Formula(value, known.names)
            formula.check(known.names)
            if varying := [n for n in formula.names if n not in known.constants]:
                example = f'"x - ({value})" = {{ max = 0 }}'
                raise ValueError(f"{varying[0]!r} is not a constant; limit a difference, as in {example}")
            value = formula(known.constants)
    return checks.number(name, value)
