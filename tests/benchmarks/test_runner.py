import importlib.metadata
import os

import numpy as np
import pytest

from askde import DEOptimizer
from askde.benchmarks import runner
from askde.benchmarks.contenders import PEERS, Contender, peer, variant
from askde.benchmarks.contenders.variants import spacings
from askde.benchmarks.measures import scores
from askde.benchmarks.problems.cells import bbob, cell_tasks
from askde.benchmarks.problems.conditions import CONDITIONS
from askde.benchmarks.problems.constrained import constrained
from askde.benchmarks.problems.task import Problem, Task
from askde.benchmarks.runner import measure
from askde.benchmarks.runs import Runs
from askde.variants import DE

RUGGED = Task(bbob, "f23", 2, 1, 37)
SMALL_DE = variant("small de", DE(pop_size=8))


def run_once(contender, task, condition="plain"):
    return runner.run_once(contender.search, task, CONDITIONS[condition])


@pytest.mark.parametrize("name", [*PEERS, "pymoo:PSO", "nevergrad:OnePlusOne"])
def test_a_peer_spends_exactly_the_budget_repeatably_and_silently(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first, second = (run_once(peer(name), RUGGED) for _ in range(2))
    assert first["evaluations"] == 37
    assert first["error"] == second["error"]
    assert not capsys.readouterr().out and not list(tmp_path.iterdir())


def test_slsqp_restarts_until_it_is_cut_off():
    assert run_once(peer("slsqp"), Task(bbob, "f7", 2, 1, 100))["evaluations"] == 100  # a step function


def test_a_solved_run_ends_early_with_the_full_score():
    record = run_once(peer("slsqp"), Task(bbob, "f1", 2, 1, 1000))
    assert record["score"] == 1 and record["evaluations"] < 50


@pytest.mark.parametrize("name", ["scipy-de", "nevergrad:TwoPointsDE", "de"])
@pytest.mark.parametrize(
    "task",
    [
        *cell_tasks("bbob-integer", (3, 4), [1], ["f1"]),
        *cell_tasks("bbob-choice", (3, 4), [1], ["f1"]),
        Task(constrained, "g4", 5, 1, 30),
    ],
    ids=["integer", "choice", "constrained"],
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
    task = Task(bbob, "f1", 2, 1, 160)
    assert run_once(SMALL_DE, task, "warm-start")["error"] < run_once(SMALL_DE, task, "cold-start")["error"]


def test_spacing_is_the_nearest_neighbours_distance_over_the_reach():
    points = np.array([[2.0, 0], [2, 0], [-1, 0]])
    assert spacings(points, np.zeros(2)).tolist() == [0, 0, 1.5]


def test_a_missing_peer_is_reported_and_not_scored(monkeypatch):
    def absent(package):
        raise importlib.metadata.PackageNotFoundError(package)

    monkeypatch.setattr(importlib.metadata, "version", absent)
    entries = [measure(each, [RUGGED], Runs(n_jobs=1)) for each in (peer("cma-es"), variant("de"))]
    table = scores.score_table("", entries)
    assert table.rows[1][:2] == ["cma-es", "missing"]
    assert "cma-es: not installed (cma comes with the 'bench' extra)" in table.notes


def dividing_by_zero(meter, rng):
    return 1 / 0


def test_a_crash_is_reported_not_scored_and_not_kept(tmp_path, monkeypatch):
    broken = Contender("broken", dividing_by_zero, "scipy")
    table = scores.score_table("", [measure(broken, [RUGGED], Runs(tmp_path, 1))])
    assert table.rows[0][:2] == ["broken", "crashed"]
    assert "on f23: ZeroDivisionError" in table.notes[-1]
    monkeypatch.setattr(dividing_by_zero, "__code__", (lambda meter, rng: None).__code__)
    assert measure(broken, [RUGGED], Runs(tmp_path, 1)).records


def judged(task):
    def judge(meter):
        return {"first": meter.log[0][0].tolist(), "logged": len(meter.log), "answer": meter.answer}

    return Problem(lambda x: x @ x, np.zeros(2), np.full(2, 8.0), x0=np.array([1.0, 6]), judge=judge)


@pytest.mark.parametrize("contender", [SMALL_DE, peer("slsqp"), peer("scipy-de")], ids=lambda each: each.name)
def test_without_a_minimum_a_run_goes_from_its_start_to_the_budget_and_is_judged(contender):
    record = run_once(contender, Task(judged, "sphere", 2, 1, 20))
    assert record["first"] == pytest.approx([1, 6])
    assert (record["logged"], record["hits"]) == (20, [])
    if contender.is_variant:
        assert (record["answer"].nfev, record["answer"].fun) == (20, record["best"])


def test_a_peer_that_kills_its_process_is_reported(monkeypatch):
    monkeypatch.setattr(runner, "run_once", lambda **job: os._exit(1))
    assert "worker process" in measure(peer("slsqp"), [RUGGED], Runs(n_jobs=2)).trouble
