import csv

import pytest

from askde.benchmarks.problems.calibrations import CALIBRATIONS, calibration
from askde.benchmarks.problems.more_wild import design_tasks
from askde.benchmarks.problems.task import Task
from askde.cli import main


def test_each_box_holds_its_start_and_its_minimizer():
    tasks = design_tasks([1], 10)
    assert len(tasks) == 53
    for problem in (task.build() for task in tasks):
        for x in (problem.x0, problem.minimizer):
            assert ((problem.lower < x) & (x < problem.upper)).all()
        assert problem.function(problem.minimizer) - problem.minimum < problem.targets[-1]


@pytest.mark.parametrize("name", ["epidemic", "impedance", "ring-down", "plasticity", "integer", "choice"])
def test_a_true_model_leaves_only_the_noise(name):
    case = CALIBRATIONS[name]
    problem = calibration(Task(calibration, name, len(case.box), 1, 1))
    assert 0.5 < problem.minimum / len(problem.function(problem.upper).residuals) < 1.5


def test_the_command_compares_with_dfo_ls_and_saves_each_table(tmp_path):
    options = "--functions bard box_3d --runs 1 --most 10 --peers dfo-ls scipy-ls --residuals 30 --length 4"
    assert main(["bench", "fits", *options.split(), "--jobs", "1", "--out", str(tmp_path)]) == 0
    tables = {
        path.stem: {row[0]: row[1:] for row in csv.reader(path.read_text().splitlines())}
        for path in tmp_path.glob("*.csv")
    }
    assert set(tables) == {"fits-nothing", "fits-conditions-auto", "fits-design", "fits-size"}
    counts, shares = (list(map(float, tables["fits-nothing"][row])) for row in ("bard", "mean share"))
    assert shares == pytest.approx([count / counts[1] for count in counts])
    assert float(tables["fits-design"]["dfo-ls"][-1]) == 1
