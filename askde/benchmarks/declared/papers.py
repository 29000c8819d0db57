"""A paper's experiment by its own protocol, with our figures beside its own."""

import dataclasses

from joblib import cpu_count, effective_n_jobs

from askde.benchmarks.benchmark import Bench, Benchmark, Outputs
from askde.benchmarks.options import JOBS, REUSE, Option
from askde.benchmarks.papers import EXPERIMENTS
from askde.benchmarks.papers.cases import estimate, run_cases
from askde.benchmarks.papers.experiment import Options
from askde.operators.repair import REPAIRS


def _measure(bench: Bench) -> Outputs:
    given = bench.options
    chosen = Options(**{field.name: getattr(given, field.name) for field in dataclasses.fields(Options)})
    # Plan everything first, so that a bad option or a missing extra shows before hours of work.
    settled = {
        name: each.settle(chosen, given.quick)
        for name, each in EXPERIMENTS.items()
        if given.name in (None, name)
    }
    plans = [(name, options, EXPERIMENTS[name].cases(options)) for name, options in settled.items()]
    cores = min(effective_n_jobs(given.jobs), cpu_count())
    for name, options, cases in plans:
        left, seconds = estimate(list(cases.values()), options.runs, bench.runs)
        time = f", about {_duration(seconds / cores)} on {cores} core{'s' * (cores > 1)}" if left else ""
        print(f"{name}: {left:,} of {len(cases) * options.runs:,} runs to do{time}", flush=True)
    if given.estimate:
        return
    print()
    for name, options, cases in plans:
        for part, output in EXPERIMENTS[name].report(
            run_cases(cases, options.runs, bench.runs, name), options
        ):
            yield f"{name}-{part}", output
    print(f"Written to {given.out}")


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


BENCHMARK = Benchmark(
    "the papers' experiments, beside their own tables",
    "grouped --dimensions 10 --pop-sizes 100 --functions RN EG --runs 20",
    _measure,
    options=[
        Option("name", None, "by default all, and each by its paper's protocol", str, "?", list(EXPERIMENTS)),
        Option("--quick", False, "a part of the protocol that takes under five minutes a paper"),
        Option("--estimate", False, "print the time estimate and stop"),
        Option("--runs", None, "runs for each figure", int),
        Option("--functions", None, "the paper's labels, such as f1, or names, such as sphere", str, "+"),
        Option("--variants", None, "for jumping-rate, gno2de and grouped", str, "+"),
        Option("--dimensions", None, "for all but jumping-rate", int, "+"),
        Option("--pop-sizes", None, "for initialization, grouped and parameter-study", int, "+"),
        Option("--F", None, "for initialization and parameter-study", float, "+"),
        Option("--CR", None, "for initialization and parameter-study", float, "+"),
        Option(
            "--repair", None, "none is for jumping-rate and initialization", str, choices=[*REPAIRS, "none"]
        ),
        Option("--ask", None, "replace parents after so many trials, not after a generation (slow)", int),
        Option(
            "--either-or", None, "for grouped: how strategy 3 chooses", str, choices=["coordinate", "vector"]
        ),
        *(JOBS, REUSE),
    ],
)
