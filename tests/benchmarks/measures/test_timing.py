import time

import numpy as np
import pytest

from askde.benchmarks.contenders import loops, variant
from askde.benchmarks.declared import overhead
from askde.benchmarks.functions import Problem
from askde.benchmarks.measures import timing
from askde.benchmarks.tables import Cell
from askde.variants import DE


def test_the_bare_loop_draws_every_triple_of_distinct_donors_equally_often():
    rng, rows = np.random.default_rng(0), np.arange(5)
    donors = np.array([loops.distinct_donors(rng, rows)[:, 2] for _ in range(2400)])
    triples, counts = np.unique(donors, axis=0, return_counts=True)
    assert len(triples) == 24 and all(len({2, *triple}) == 4 for triple in triples)
    assert counts.min() > 60 and counts.max() < 140


def test_the_bare_loop_is_a_working_de():
    assert loops.bare_de(3, 30, 100).max() < 1e-8


@pytest.mark.parametrize("loop", [loops.bare, loops.scipy_de, loops.pymoo_de])
def test_a_loop_returns_the_evaluations_that_it_made(loop, monkeypatch):
    sizes, sphere = [], loops.sphere
    monkeypatch.setattr(loops, "sphere", lambda points: (sizes.append(len(points)), sphere(points))[1])
    assert loop(3, 10, 40) == sum(sizes) == 40


def test_a_machine_that_slows_down_steadily_does_not_move_the_ratio(monkeypatch):
    spent = []

    def work(cost):
        spent.append(cost * (len(spent) + 1))
        return 1

    monkeypatch.setattr(time, "process_time", lambda: sum(spent))
    times = timing.paired_times({"a": lambda: work(1), "b": lambda: work(5)}, "a", 3, "")
    assert times == {"a": (4e6, Cell(1, "1.00")), "b": (20e6, Cell(5, "5.00"))}


def test_own_time_leaves_out_the_objective(monkeypatch):
    calls = []  # each takes a second, and nothing else takes any time
    monkeypatch.setattr(time, "process_time", lambda: len(calls))
    monkeypatch.setattr(Problem, "__call__", lambda self, x: calls.append(x) or 1.0)
    assert overhead.own_time(variant("de", DE(pop_size=5)), "rastrigin", 2, 12) == (0, 12)


def test_peak_memory_sees_an_array_that_is_gone_by_the_end():
    assert timing.peak_memory(lambda: len(np.ones(125_000))) == pytest.approx(1e6, rel=0.05)
