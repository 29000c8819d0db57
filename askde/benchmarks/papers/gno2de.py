"""Ao and Chi (2012): GNO2DE and its three reduced forms, with the optimum in place and shifted."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from askde import VARIANTS
from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.papers.cases import Case, Sample
from askde.benchmarks.papers.experiment import Experiment, Options, method_note, select
from askde.benchmarks.papers.printed.ao_chi import STATISTICS
from askde.benchmarks.suites import suite
from askde.benchmarks.sweep import STATISTIC_NAMES, statistics
from askde.benchmarks.tables import Table, panels


class Key(NamedTuple):
    dimension: int
    label: str
    variant: str
    shifted: bool


_FORMS = ("gno2de", "gnode", "gno2de-a", "gno2de-b")
_USUAL_DIMENSION = 30
# Tables 2 to 4: for up to 30 variables, and for more.
BUDGETS = {f"f{n}": 100_000 for n in range(1, 24)} | {"f5": 1_000_000, "f8": 300_000}
_LARGE_BUDGETS = dict.fromkeys(BUDGETS, 500_000) | {"f5": 5_000_000, "f8": 3_000_000}
_SCALES = {"f5": 0.6}
_CHECKPOINTS = 50
_PROTOCOL = Options(runs=30, dimensions=(_USUAL_DIMENSION, 100))
_PRINTED_NAMES = ("best", "median", "worst", "mean", "std")
_PLOT_FLOOR = 1e-32


def plan(options: Any) -> dict[Key, Case]:
    cases = {}
    for dimension in options.dimensions:
        large = dimension > _USUAL_DIMENSION
        for label, problem in select(suite("gno2de", dimension), options.functions).items():
            if not problem.scalable and dimension != options.dimensions[0]:
                continue
            budget = (_LARGE_BUDGETS if large else BUDGETS)[label]
            # A run that reaches exactly 0 can stop, as its result is final.
            precision = 0.0 if problem.minimum == 0 else None
            for name in options.variants or (_FORMS[:1] if large else _FORMS):
                settings: Any = VARIANTS[name]
                variant = replace(settings, F=_SCALES.get(label, settings.F))
                for shifted in (False, True):
                    key = Key(dimension if problem.scalable else _USUAL_DIMENSION, label, name, shifted)
                    cases[key] = Case(problem, variant, budget, precision, budget, shifted, _CHECKPOINTS)
    return cases


def report(samples: Mapping[Key, Sample], options: Any) -> Outputs:
    shift = "Shifted: each run moves the optimum by up to a quarter of the range."
    notes = [shift, method_note(options, _PROTOCOL)]
    yield "values", _values(samples, notes)
    yield "shift", _shift(samples, notes)
    for size in dict.fromkeys(key.dimension for key in samples):
        yield f"convergence-{size}", partial(_plot, {k: s for k, s in samples.items() if k.dimension == size})


def _values(samples: Mapping[Key, Sample], notes: list[str]) -> Table:
    rows = []
    for key, sample in samples.items():
        printed = STATISTICS.get(key.dimension, {}).get((key.label, key.variant))
        start = [key.label, sample.case.problem.dimension, key.variant]
        if printed and not key.shifted:
            figures = dict(zip(_PRINTED_NAMES, printed, strict=True))
            rows.append([*start, "paper", *(figures[name] for name in STATISTIC_NAMES)])
        rows.append([*start, "askde, shifted" if key.shifted else "askde", *statistics(sample.best)])
    columns = ["f", "D", "variant", "source", *STATISTIC_NAMES]
    return Table("GNO2DE: final values (Tables 5 to 8 and 11)", columns, rows, notes, ".7g")


def _shift(samples: Mapping[Key, Sample], notes: list[str]) -> Table:
    names = list(dict.fromkeys(key.variant for key in samples))
    problems = {(key.dimension, key.label): sample.case.problem for key, sample in samples.items()}
    rows = []
    for (dimension, label), problem in problems.items():
        found = [
            samples.get(Key(dimension, label, name, shifted)) for name in names for shifted in (False, True)
        ]
        errors = [None if sample is None else max(float(np.median(sample.errors)), 0.0) for sample in found]
        rows.append([label, problem.name, problem.dimension, *errors])
    columns = ["f", "function", "D", *(name + suffix for name in names for suffix in ("", " shifted"))]
    return Table("GNO2DE: median error, in place and shifted", columns, rows, notes, number_format=".2g")


def _plot(samples: Mapping[Key, Sample], figure: Any) -> None:
    labels = list(dict.fromkeys(key.label for key in samples))
    axes = dict(zip(labels, panels(figure, len(labels), 4, (2.8, 2.3)), strict=True))
    for key, sample in samples.items():
        problem = sample.case.problem
        errors = np.median(sample.curves, axis=0) - problem.minimum
        axes[key.label].semilogy(
            np.linspace(0, sample.case.budget / 1000, _CHECKPOINTS + 1)[1:],
            np.maximum(errors, _PLOT_FLOOR),
            color=f"C{_FORMS.index(key.variant)}",
            linestyle="--" if key.shifted else "-",
            label=key.variant + (", shifted" if key.shifted else ""),
        )
        axes[key.label].set(title=f"{key.label} {problem.name}", xlabel="thousands of calls")
    figure.supylabel(f"median error (at least {_PLOT_FLOOR:g})", fontsize="medium")
    figure.legend(*axes[labels[0]].get_legend_handles_labels(), loc="outside upper center", ncols=4)


EXPERIMENT = Experiment(
    "gno2de",
    _PROTOCOL,
    Options(runs=1, dimensions=(_USUAL_DIMENSION,)),
    ["dimensions"],
    plan,
    report,
    variants=_FORMS,
)
