import numpy as np
import pytest

from askde.benchmarks.problems.cells import cell_tasks
from askde.benchmarks.problems.constrained import DIMENSIONS, constrained
from askde.benchmarks.problems.task import Task


@pytest.mark.parametrize("suite", ["bbob", "bbob-integer", "bbob-choice", "gno2de"])
def test_each_problem_has_its_minimum_inside_its_box(suite):
    for task in cell_tasks(suite, (5, 10), [2]):
        problem = task.build()
        assert (problem.lower <= problem.minimizer).all() and (problem.minimizer <= problem.upper).all()
        noise = 1 if (suite, task.function) == ("gno2de", "f7") else 1e-8
        assert problem.function(problem.minimizer) == pytest.approx(problem.minimum, abs=noise)
        assert task.budget == 10 * len(problem.lower)


def test_integers_keep_their_order_and_choices_lose_it():
    def falls_then_rises(suite):
        problem = cell_tasks(suite, (5, 2), [1])[0].build()
        assert problem.upper.tolist() == [1, 3, 7, 15, 5]
        values = [problem.function(np.array([0, 0, 0, level, 0.0])) for level in range(16)]
        return (np.diff(values, 2) > 0).all()

    assert falls_then_rises("bbob-integer")
    assert not falls_then_rises("bbob-choice")


def test_instances_of_a_papers_function_are_shifted_apart():
    first, second = (task.build().minimizer for task in cell_tasks("gno2de", (3, 10), [1, 2], ["f9"]))
    assert first.all() and (first != second).all()


def test_constrained_problems_have_the_dimensions_that_set_their_budgets():
    for name, dimension in DIMENSIONS.items():
        problem = Task(constrained, name, dimension, 1, 10).build()
        assert len(problem.lower) == dimension
        assert len(problem.function(problem.upper)[1]) == problem.n_constraints


def test_bbob_has_its_five_groups():
    groups = [task.group for task in cell_tasks("bbob", (2, 1), [1])]
    assert [groups.count(name) for name in dict.fromkeys(groups)] == [5, 4, 5, 5, 5]
