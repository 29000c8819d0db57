import csv
import itertools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from askde.benchmarks.measures.clocks import ChargedWorkers, VirtualWorkers, busy_share
from askde.cli import main
from askde.engine import Engine
from askde.problem import Problem
from askde.variants import DE

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_busy_time_is_counted_until_the_last_job_starts():
    jobs = np.array([[1.0, 2.0], [1.0, 9.0], [4.0, 5.0]])
    assert busy_share(jobs, workers=2, since=0) == (1 + 3) / 8
    assert busy_share(jobs, workers=2, since=2) == 2 / 4


@pytest.mark.parametrize(("asynchronous", "low", "high"), [(True, 0.999, 1.001), (False, 0.19, 0.29)])
def test_on_a_virtual_clock_batches_of_16_waste_three_quarters_of_the_time(asynchronous, low, high):
    virtual = VirtualWorkers(sum, 16, np.random.default_rng(0))
    virtual.drive(Engine(Problem.checked([(0, 1)], DE(pop_size=16), budget=1600, seed=0)), asynchronous)
    assert low < busy_share(np.array(virtual.jobs), 16, since=0) < high


def test_a_slow_coordinator_leaves_charged_workers_idle(monkeypatch):
    monkeypatch.setattr("time.perf_counter", itertools.count().__next__)  # each look at the clock costs 1 s
    virtual = ChargedWorkers(sum, 16, np.random.default_rng(0))
    virtual.drive(Engine(Problem.checked([(0, 1)], "de", budget=200, seed=0)), asynchronous=True)
    assert len(virtual.log) == 200
    assert busy_share(np.array(virtual.jobs), 16, since=0) < 0.2


def test_the_benchmark_writes_its_tables(tmp_path):
    pytest.importorskip("ioh")
    small = "--workers 1 --rounds 6 --median-ms 2 --evaluations 40 --virtual-workers 9 --variant de --jobs 1"
    tasks = "--cells 2x10 --instances 1 --functions f1"
    assert main(["bench", "workers", *small.split(), *tasks.split(), "--out", str(tmp_path)]) == 0
    for name, count in [("utilisation", 3), ("score-2x10", 3), ("coordinator", 2)]:
        assert len(list(csv.DictReader((tmp_path / f"workers-{name}.csv").read_text().splitlines()))) == count


def output_of(example):
    return subprocess.run(
        [sys.executable, EXAMPLES / example], capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.manual
def test_the_killed_example_loses_nothing():
    printed = output_of("kill_and_resume.py")
    assert 40 <= int(re.search(r"Killed with (\d+) results", printed)[1]) < 120
    assert "Resumed to 120 results; 0 of the first run's were lost or repeated." in printed


@pytest.mark.manual
def test_the_dask_example_fits_its_oscillation():
    pytest.importorskip("distributed")
    misfit = float(re.search(r"Misfit (\S+) after 200 evaluations", output_of("dask_cluster.py"))[1])
    assert misfit < 0.15  # a flat line gives 0.33
