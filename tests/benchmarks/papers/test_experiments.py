"""The protocols, and the tables that made-up runs give."""

import csv

import numpy as np
import pytest

from askde.benchmarks.papers import EXPERIMENTS
from askde.benchmarks.papers.cases import Sample
from askde.benchmarks.papers.experiment import Options
from askde.benchmarks.papers.printed import rahnamayan
from askde.variants import DE, GMS


def cases_of(name, **options):
    return EXPERIMENTS[name].cases(EXPERIMENTS[name].settle(Options(**options)))


def tables_of(name, outcome, **options):
    """Each table as dicts, when `outcome(key)` gives the calls and the errors of a case's runs."""
    settled = EXPERIMENTS[name].settle(Options(**options))
    samples = {}
    for key, case in EXPERIMENTS[name].cases(settled).items():
        calls, errors = np.array(outcome(key), dtype=float)
        samples[key] = Sample(case, calls, case.problem.minimum + errors, np.empty(0))
    tables = {part: each for part, each in EXPERIMENTS[name].report(samples, settled) if not callable(each)}
    return {name: list(csv.DictReader(table.csv().splitlines())) for name, table in tables.items()}


def column(rows, name):
    return [float(row[name] or "nan") for row in rows]


def test_the_jumping_rate_papers_own_runs_give_its_totals_and_its_table_of_wins():
    def as_printed(key):
        calls, success_rate = rahnamayan.JUMPING_RATE[key]
        return [calls] * 100, np.arange(100) >= round(100 * success_rate)

    ranking = tables_of("jumping-rate", as_printed)["ranking"]
    assert column(ranking, "total calls") == [2397996, 1670538, 1637634, 2111550, 1729031]
    assert column(ranking, "total SP") == pytest.approx([2567129, 1781973, 1764368, 2364657, 2330339], abs=3)
    # Table III has 33 and 21: it gives TVJR2 three wins over ODE, where Table II shows two (f5 and f10).
    assert column(ranking, "wins") == column(ranking, "paper wins") == [5, 34, 49, 20, 42]


def test_the_interval_of_success_performance_is_the_binomial_one_where_calls_do_not_vary():
    failed = np.arange(100) % 2
    tables = tables_of(
        "jumping-rate", lambda _: (600 + 9000 * failed, failed), functions=["f1"], variants=["de"]
    )
    ends = [column(tables["ranking"], name)[0] for name in ("low", "total SP", "high")]
    assert ends == pytest.approx([600 / 0.6, 600 / 0.5, 600 / 0.4], rel=0.03)


def test_a_function_that_one_variant_never_solves_leaves_everyones_totals():
    tables = tables_of(
        "jumping-rate",
        lambda key: ([100], [key == ("f2", "ode")]),
        functions=["f1", "f2"],
        variants=["de", "ode"],
    )
    assert column(tables["ranking"], "total SP") == [100, 100]
    assert column(tables["ranking"], "paper SP") == [87748, 47716]
    assert column(tables["ranking"], "mean SR") == [1, 0.5]
    assert column(tables["ranking"], "wins") == [1, 0]


def test_the_initialization_papers_own_runs_give_its_second_table():
    groups = tables_of("initialization", lambda key: (rahnamayan.INITIALIZATION[key[1:]], [0]))["dimension"]
    assert column(groups, "functions") == [19, 15, 34]
    assert column(groups, "faster") == column(groups, "paper faster") == [15, 15, 30]
    assert column(groups, "de") == [1133048, 1187997, 2321045]
    assert column(groups, "saved") == pytest.approx([0.147, 0.062, 0.1035], abs=5e-4)
    assert np.isnan(column(groups, "low")).all()


def test_the_interval_of_the_acceleration_is_that_of_normal_theory():
    def outcome(key):
        return [900, 1100] * 50 if key[2] == "de" else [800] * 100, [0] * 100

    (row,) = tables_of("initialization", outcome, functions=["beale"])["calls"]
    # The plain mean is 1000 with a standard error of 10.
    expected = [1 - 800 / mean for mean in (1000, 1000 - 19.6, 1000 + 19.6)]
    assert [float(row[name]) for name in ("saved", "low", "high")] == pytest.approx(expected, abs=0.002)


def test_gno2de_has_the_budgets_and_scales_of_its_tables():
    cases = cases_of("gno2de")
    assert len(cases) == 2 * (4 * 23 + 13)
    seen = [
        cases[dimension, label, "gno2de", True] for dimension in (30, 100) for label in ("f1", "f5", "f8")
    ]
    assert [case.budget for case in seen] == [1e5, 1e6, 3e5, 5e5, 5e6, 3e6]
    assert [case.variant.F for case in seen] == [0.5, 0.6, 0.5] * 2
    assert all(case.shifted for case in seen)


def test_gno2de_sets_the_printed_row_above_ours():
    options = {"functions": ["f3"], "variants": ["gnode"], "dimensions": [30]}
    tables = tables_of("gno2de", lambda key: ([1] * 3, [7, 8, 12] if key.shifted else [1, 2, 6]), **options)
    assert [row["source"] for row in tables["values"]] == ["paper", "askde", "askde, shifted"]
    assert column(tables["values"], "worst") == [7.56, 6, 12]
    assert column(tables["values"], "median") == [3.84, 2, 8]
    assert column(tables["shift"], "gnode shifted") == [8]


def test_grouped_de_has_the_papers_ten_sizes_and_its_settings():
    cases = cases_of("grouped", functions=["SA"])
    sizes = [key[:2] for key in cases if key.variant == "de"]
    assert sizes[:7] == [(10, 100), (10, 300), (10, 500), (10, 1000), (30, 300), (30, 500), (30, 1000)]
    assert sizes[7:] == [(50, 500), (50, 1000), (100, 1000)]
    assert cases[30, 500, "SA", "de"].variant == DE(pop_size=500, F=0.5, CR=0.5, patience=500, epsilon=1e-4)
    assert cases[30, 500, "SA", "gms"].variant == GMS(pop_size=500)


def test_grouped_de_prints_a_figure_only_where_the_paper_has_one():
    options = {
        "functions": ["AC", "RN", "EG"],
        "variants": ["gms"],
        "dimensions": [10],
        "pop_sizes": [100, 40],
    }
    rows = tables_of("grouped", lambda key: ([1, 3], [0, 1]), **options)["results"]
    assert column(rows, "SR") == [0.5] * 6
    assert column(rows[:3], "paper SR") == pytest.approx([1, 0, 0.67])
    assert column(rows[:3], "paper calls") == [31_000, 587_000, 626_000]
    assert np.isnan(column(rows[3:], "paper SR")).all()


def test_the_parameter_study_has_ninety_settings_on_28_functions():
    pytest.importorskip("pygmo")
    cases = cases_of("parameter-study", dimensions=[30])
    assert len(cases) == 90 * 28
    assert {case.budget for case in cases.values()} == {300_000}


def test_the_parameter_study_ranks_settings_and_lets_solved_ones_tie():
    pytest.importorskip("pygmo")
    errors = {("F1", 20): 1e-9, ("F1", 30): 5e-9, ("F1", 50): 1, ("F2", 20): 3, ("F2", 30): 1, ("F2", 50): 2}
    options = {
        "functions": ["F1", "F2"],
        "dimensions": [10],
        "pop_sizes": [20, 30, 50],
        "F": [0.5],
        "CR": [0.9],
    }
    tables = tables_of(
        "parameter-study", lambda key: ([key[2][0]], [errors[key[1], key[2][0]]]), runs=1, **options
    )
    assert column(tables["ranking"], "pop_size") == [30, 20, 50]
    assert column(tables["ranking"], "mean rank") == [1.25, 2.25, 2.5]
    assert column(tables["best"], "pop_size") == [20, 30]
    assert column(tables["best"], "mean") == [0, 1]
    assert column(tables["best"], "solving") == [2, 0]


def test_a_reading_reaches_every_variant():
    cases = cases_of("grouped", functions=["WH2"], dimensions=[10], pop_sizes=[100], repair="clip", ask=1)
    assert {(case.problem.name, case.variant.repair, case.ask) for case in cases.values()} == {
        ("whitley_swapped", "clip", 1)
    }
    assert cases[10, 100, "WH2", "de"].variant.updating == "immediate"


def test_either_or_changes_only_the_variants_that_have_that_strategy():
    cases = cases_of("grouped", functions=["RO"], dimensions=[100], either_or="vector")
    assert [getattr(case.variant, "either_or", None) for case in cases.values()] == ["vector", "vector", None]


def test_the_users_options_come_before_the_quick_ones():
    settled = EXPERIMENTS["grouped"].settle(Options(runs=7), quick=True)
    assert (settled.runs, settled.dimensions) == (7, (10,))
