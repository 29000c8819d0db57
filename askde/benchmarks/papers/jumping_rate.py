"""Rahnamayan, Tizhoosh and Salama (2007): DE against opposition-based DE with four jumping rates."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from askde import VARIANTS
from askde.benchmarks.benchmark import Outputs
from askde.benchmarks.measures.statistics import RESAMPLES
from askde.benchmarks.papers.cases import Case, Sample, count, gap, percent
from askde.benchmarks.papers.experiment import Experiment, Options, method_note, select
from askde.benchmarks.papers.printed.rahnamayan import JUMPING_RATE
from askde.benchmarks.suites import suite
from askde.benchmarks.tables import Table
from askde.variants import ODE

Samples = Mapping[tuple[str, str], Sample]

_VARIANTS = {name: VARIANTS[name] for name in ("de", "ode", "ode-tvjr1", "ode-tvjr2")}
_VARIANTS["ode-0.6"] = ODE(jumping_rate=0.6)
_PRECISION = 1e-8
BUDGETS = {
    **dict.fromkeys(["f1", "f2", "f3", "f5", "f7", "f8", "f11"], 200_000),
    **dict.fromkeys(["f4", "f9", "f10", "f13"], 500_000),
    **dict.fromkeys(["f6", "f12", "f14", "f15"], 50_000),
}
_PROTOCOL = Options(runs=50, variants=tuple(_VARIANTS))


def plan(options: Any) -> dict[tuple[str, str], Case]:
    return {
        (label, name): Case(problem, _VARIANTS[name], BUDGETS[label], _PRECISION, _printed_sp(label, name))
        for label, problem in select(suite("jumping-rate"), options.functions).items()
        for name in options.variants
    }


def _printed_sp(label: str, name: str) -> float:
    calls, success_rate = JUMPING_RATE[label, name]
    return calls / success_rate


def report(samples: Samples, options: Any) -> Outputs:
    note = method_note(options, _PROTOCOL)
    yield "calls", _calls(samples, note)
    yield "ranking", _ranking(samples, options.variants, note)
    yield "calls", partial(_plot, samples)


def _calls(samples: Samples, note: str) -> Table:
    rows = []
    for (label, name), sample in samples.items():
        calls, success_rate = JUMPING_RATE[label, name]
        rows.append([label, sample.case.problem.name, name, count(sample.calls_to_solve), count(calls)])
        rows[-1] += gap(sample.calls_to_solve, calls), percent(sample.success_rate), percent(success_rate)
        rows[-1] += count(sample.success_performance), count(_printed_sp(label, name))
    columns = ["f", "function", "variant", "calls", "paper calls", "gap", "SR", "paper SR", "SP", "paper SP"]
    notes = ["Calls are the mean of the successful runs. SR is the success rate, and SP is calls / SR.", note]
    return Table("Jumping rate: calls to an error of 1e-8 (the paper's Table II)", columns, rows, notes)


def _ranking(samples: Samples, names: list[str], note: str) -> Table:
    labels = np.array(list(dict.fromkeys(label for label, _ in samples)))

    def grid(figure: Any) -> Any:
        return np.array([[figure(label, name) for label in labels] for name in names])

    ours = grid(lambda *key: samples[key].success_performance)
    printed = grid(_printed_sp)
    shared = np.isfinite(ours).all(axis=0)
    rng = np.random.default_rng(0)
    totals = grid(lambda *key: _resampled_sp(samples[key], rng))[:, shared].sum(axis=1)
    low, high = np.quantile(totals, [0.025, 0.975], axis=1, method="nearest")
    columns = {
        "total calls": (count, grid(lambda *key: samples[key].calls_to_solve)[:, shared].sum(axis=1)),
        "paper calls": (count, grid(lambda *key: JUMPING_RATE[key][0])[:, shared].sum(axis=1)),
        "total SP": (count, ours[:, shared].sum(axis=1)),
        "low": (count, low),
        "high": (count, high),
        "paper SP": (count, printed[:, shared].sum(axis=1)),
        "mean SR": (percent, grid(lambda *key: samples[key].success_rate).mean(axis=1)),
        "paper SR": (percent, grid(lambda *key: JUMPING_RATE[key][1]).mean(axis=1)),
        "wins": (count, _wins(ours)),
        "paper wins": (count, _wins(printed)),
    }
    notes = [
        "Low and high bound a 95% bootstrap interval of the total SP.",
        "A win is a lower SP than one other variant on one function.",
    ]
    if not shared.all():
        notes.append(f"The totals leave out {', '.join(labels[~shared])}, which some variant never solved.")
    rows = [
        [name, *(show(values[row]) for show, values in columns.values())] for row, name in enumerate(names)
    ]
    return Table("Jumping rate: ranking (Tables II and III)", ["variant", *columns], rows, [*notes, note])


def _resampled_sp(sample: Sample, rng: np.random.Generator) -> Any:
    runs = len(sample.calls)
    if runs < 2:
        return np.full(RESAMPLES, np.nan)
    drawn = rng.integers(runs, size=(RESAMPLES, runs))
    solved, calls = sample.solved[drawn].sum(axis=1), (sample.calls * sample.solved)[drawn].sum(axis=1)
    return np.where(solved, calls * runs / np.maximum(solved, 1) ** 2, np.inf)


def _wins(performance: Any) -> Any:
    return (performance[:, None, :] < performance[None, :, :]).sum(axis=(1, 2))


def _plot(samples: Samples, figure: Any) -> None:
    axes = figure.subplots()
    for name in dict.fromkeys(name for _, name in samples):
        keys = [key for key in samples if key[1] == name]
        printed = [JUMPING_RATE[key][0] for key in keys]
        axes.scatter(printed, [samples[key].calls_to_solve for key in keys], s=20, label=name)
    ends = np.array([4e3, 6e5])
    axes.fill_between(ends, 0.85 * ends, 1.15 * ends, color="0.9", zorder=0, label="within 15%")
    axes.set(xscale="log", yscale="log", xlabel="calls in the paper", ylabel="calls with askde")
    axes.set_title("Calls to an error of 1e-8, one point a function")
    axes.legend()


EXPERIMENT = Experiment(
    "jumping-rate", _PROTOCOL, Options(runs=2), [], plan, report, tuple(_VARIANTS), may_be_unbounded=True
)
