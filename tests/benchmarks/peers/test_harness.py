import importlib.metadata
import os

import numpy as np
import pytest

from askde import DEOptimizer
from askde.benchmarks.peers import contenders, harness, reports
from askde.benchmarks.peers.conditions import CONDITIONS
from askde.benchmarks.peers.contenders import PEERS, Contender, peer, variant
from askde.benchmarks.peers.harness import measure, run_once
from askde.benchmarks.peers.problems import Task
from askde.benchmarks.peers.variants import spacings
from askde.benchmarks.runs import Runs
from askde.variants import DE

RUGGED = Task("bbob", "f23", 2, 1, 37)
SMALL_DE = Contender("small de", DE(pop_size=8))


@pytest.mark.parametrize("name", [*PEERS, "pymoo:PSO", "nevergrad:OnePlusOne"])
def test_a_peer_spends_exactly_the_budget_repeatably_and_silently(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, second = (run_once(peer(name), RUGGED) for _ in range(2))
    assert first["evaluations"] == 37
    assert first["error"] == second["error"]
    assert not capsys.readouterr().out and not list(tmp_path.iterdir())


def test_slsqp_restarts_until_it_is_cut_off():
    assert run_once(peer("slsqp"), Task("bbob", "f7", 2, 1, 100))["evaluations"] == 100  # a step function


def test_a_solved_run_ends_early_with_the_full_score():
    record = run_once(peer("slsqp"), Task("bbob", "f1", 2, 1, 1000))
    assert record["score"] == 1 and record["evaluations"] < 50


@pytest.mark.parametrize("name", ["scipy-de", "nevergrad:TwoPointsDE", "de"])
@pytest.mark.parametrize(
    "task",
    [
        Task("bbob-integer", "f1", 3, 1, 12),
        Task("bbob-choice", "f1", 3, 1, 12),
        Task("constrained", "g4", 5, 1, 30),
    ],
    ids=lambda task: task.suite,
)
def test_integers_choices_and_constraints_reach_the_optimizers(name, task):
    record = run_once(SMALL_DE if name == "de" else peer(name), task)
    assert record["evaluations"] == task.budget
    assert 0 <= record["error"] < np.inf


@pytest.mark.parametrize("condition", CONDITIONS)
def test_a_variant_spends_exactly_the_budget_under_each_condition(condition):
    assert run_once(SMALL_DE, RUGGED, condition)["evaluations"] == 37


@pytest.mark.parametrize(("condition", "out"), [("batches", [16, 16]), ("asynchronous", [16] * 22)])
def test_parallel_conditions_keep_sixteen_candidates_out(condition, out, monkeypatch):
    seen, tell = [], DEOptimizer.tell
    monkeypatch.setattr(
        DEOptimizer, "tell", lambda self, *told: (seen.append(len(self.pending)), tell(self, *told))
    )
    run_once(SMALL_DE, RUGGED, condition)
    assert seen[: len(out)] == out


def test_a_warm_start_beats_a_cold_one():
    task = Task("bbob", "f1", 2, 1, 160)
    assert run_once(SMALL_DE, task, "warm-start")["error"] < run_once(SMALL_DE, task, "cold-start")["error"]


def test_spacing_is_the_nearest_neighbours_distance_over_the_reach():
    points = np.array([[2.0, 0], [2, 0], [-1, 0]])
    assert spacings(points, np.zeros(2)).tolist() == [0, 0, 1.5]


def test_a_missing_peer_is_reported_and_not_scored(monkeypatch):
    def absent(package):
        raise importlib.metadata.PackageNotFoundError(package)

    monkeypatch.setattr(importlib.metadata, "version", absent)
    entries = [measure(each, [RUGGED], Runs(n_jobs=1)) for each in (peer("cma-es"), variant("de"))]
    table = reports.score_table("", entries, [RUGGED])
    assert table.rows[1][:2] == ["cma-es", "missing"]
    assert "cma-es: not installed (cma comes with the 'bench' extra)" in table.notes


def test_a_crash_is_reported_not_scored_and_not_kept(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(contenders.PEERS, "slsqp", ("scipy", lambda meter, rng: 1 / 0))
        entry = measure(peer("slsqp"), [RUGGED], Runs(tmp_path, 1))
    table = reports.score_table("", [entry], [RUGGED])
    assert table.rows[0][:2] == ["slsqp", "crashed"]
    assert "on f23: ZeroDivisionError" in table.notes[-1]
    assert measure(peer("slsqp"), [RUGGED], Runs(tmp_path, 1)).records


def test_a_peer_that_kills_its_process_is_reported(monkeypatch):
    monkeypatch.setattr(harness, "run_once", lambda **job: os._exit(1))
    assert "worker process" in measure(peer("slsqp"), [RUGGED], Runs(n_jobs=2)).trouble
