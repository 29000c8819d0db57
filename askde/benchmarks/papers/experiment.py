"""What the five experiments have in common: their options."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from askde import checks
from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.functions import Problem
from askde.benchmarks.papers.cases import Case, Sample

UNBOUNDED = "none"


@dataclass(frozen=True)
class Options:
    """How much of an experiment to run. None leaves the choice to its protocol."""

    runs: int | None = None
    functions: Sequence[str] | None = None
    variants: Sequence[str] | None = None
    dimensions: Sequence[int] | None = None
    pop_sizes: Sequence[int] | None = None
    F: Sequence[float] | None = None
    CR: Sequence[float] | None = None
    repair: str | None = None
    ask: int | None = None
    either_or: str | None = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Experiment:
    """A paper's experiment."""

    name: str
    protocol: Options
    quick: Options  # what --quick changes in the protocol
    takes: Sequence[str]  # the options that mean something here, besides those that every experiment takes
    plan: Callable[[Any], Mapping[Any, Case]]
    report: Callable[[Mapping[Any, Sample], Any], Outputs]
    variants: Sequence[str] = ()  # the names that --variants may choose from
    may_be_unbounded: bool = False

    def settle(self, options: Options, quick: bool = False) -> Any:
        """The protocol, then its quick form, then the user's choices."""
        given = options.given()
        takes = ["runs", "functions", "repair", "ask", *self.takes, *(["variants"] if self.variants else [])]
        for name, value in given.items():
            flag = "--" + name.replace("_", "-")
            if name not in takes:
                raise ValueError(f"{flag} does not apply to {self.name}")
            if name in ("runs", "ask"):
                checks.count(flag, value)
            elif not isinstance(value, str):
                given[name] = tuple(dict.fromkeys(value))
        for variant in options.variants or ():
            checks.one_of("--variants", variant, self.variants)
        if options.repair == UNBOUNDED and not self.may_be_unbounded:
            raise ValueError(f"--repair {UNBOUNDED} does not apply to {self.name}")
        return replace(self.protocol, **{**(self.quick.given() if quick else {}), **given})

    def cases(self, options: Options) -> dict[Any, Case]:
        """The cases of settled options, under the reading of the paper that they choose."""
        return {key: _read(case, options) for key, case in self.plan(options).items()}


def _read(case: Case, options: Options) -> Case:
    variant: Any = case.variant
    if options.repair not in (None, UNBOUNDED):
        variant = replace(variant, repair=options.repair)
    if options.either_or and hasattr(variant, "either_or"):
        variant = replace(variant, either_or=options.either_or)
    if options.ask and hasattr(variant, "updating"):
        variant = replace(variant, updating="immediate")
    return replace(case, variant=variant, ask=options.ask, bounded=options.repair != UNBOUNDED)


def select(problems: Mapping[str, Problem], wanted: Sequence[str] | None) -> dict[str, Problem]:
    """The problems that are wanted by label or by name, in the paper's order."""
    if wanted is None:
        return dict(problems)
    labels = {text.lower(): label for label, problem in problems.items() for text in (label, problem.name)}
    for text in wanted:
        if text.lower() not in labels:
            known = ", ".join(f"{label} ({problem.name})" for label, problem in problems.items())
            raise ValueError(f"--functions: expected labels or names among {known}; got {text!r}")
    chosen = {labels[text.lower()] for text in wanted}
    return {label: problem for label, problem in problems.items() if label in chosen}


def method_note(options: Options, protocol: Options) -> str:
    """The runs behind a table, and any reading that is not the default."""
    parts = [f"Runs behind each figure: {options.runs} (the paper: {protocol.runs})."]
    if options.repair:
        parts.append(f"Bound handling: {options.repair}.")
    if options.either_or:
        parts.append(f"Either-or is drawn once a {options.either_or}.")
    if options.ask:
        parts.append(f"Parents are replaced after every {options.ask} trials.")
    return " ".join(parts)
