"""The answer with several objectives: the front, its compromise, its bound, and patience."""

import math

import numpy as np
import pytest

from askde import DEOptimizer
from askde.goals import front


def told(values, constraints=None, **options):
    """An optimizer that got these results one by one."""
    opt = DEOptimizer([(0, 1)] * 2, "gde3", seed=0, n_objectives=len(values[0]), **options)
    for row, candidate in enumerate(opt.ask(len(values))):
        opt.tell(candidate, values[row] if constraints is None else (values[row], constraints[row]))
    return opt


def test_the_front_holds_the_feasible_results_that_none_beats_and_their_ties():
    values = [(3, 1), (1, 3), (3, 2), (0, 0), (1, 3), (math.nan, -9), (-9, math.nan)]
    result = told(values, [[0], [-1], [0], [1], [-2], [0], [0]]).result
    assert result.front.ids.tolist() == [1, 4, 0]
    assert result.front.fun.tolist() == [[1, 3], [1, 3], [3, 1]]
    assert result.front.constraints.tolist() == [[-1], [-2], [0]]
    assert result.n_failed == 2


def test_a_result_that_is_added_twice_is_on_the_front_once():
    opt = DEOptimizer({"a": (0, 1)}, n_objectives=2)
    for _ in range(2):
        opt.add([{"a": 0.25}, {"a": 0.5}], [[1, 2], [2, 1]])
    assert (opt.result.front.params, opt.result.front.ids.tolist()) == ([{"a": 0.25}, {"a": 0.5}], [-1, -1])


def test_with_nothing_feasible_the_front_is_empty_and_x_violates_least():
    result = told([(0, 0), (5, 5), (1, 1)], [[3], [1], [2]]).result
    assert (len(result.front), result.fun.tolist(), result.feasible) == (0, [5, 5], False)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-30, 0), (1e3, -1e9), (-7, 100)])
def test_the_compromise_has_the_best_worst_objective_in_any_units(scale, shift):
    values = np.array([(0, 10), (1, 6), (4, 5), (7, 0.5), (10, 0)]) * [1, scale] + [0, shift]
    result = told(values, maximize=[False, scale < 0]).result
    assert (result.id, len(result.front)) == (2, 5)
    np.testing.assert_array_equal(result.fun, values[2])


def test_the_front_is_exact_up_to_its_size_and_thinned_evenly_beyond():
    opt = DEOptimizer([(0, 1)], "gde3", n_objectives=2)
    crowd = np.random.default_rng(0).uniform(0.5, 0.51, front.LARGEST_FRONT - 1001)
    x = np.append(np.linspace(0, 1, 1001), crowd)[:, None]
    opt.add(x[-100:], np.hstack([x, 1 - x])[-100:])
    opt.add(x[:-100], np.hstack([x, 1 - x])[:-100])
    assert len(opt.result.front) == front.LARGEST_FRONT == 5000
    opt.add([0.50505], [0.50505, 1 - 0.50505])
    kept = opt.result.front.x[:, 0]
    assert len(kept) == front.THINNED_FRONT == 4000
    np.testing.assert_array_equal(kept[(kept < 0.5) | (kept > 0.51)], np.delete(x[:1001, 0], range(500, 511)))


@pytest.mark.parametrize("unit", [1, 1e-9])
@pytest.mark.parametrize(
    ("later", "done"),
    [
        ([(0.6, 0.6)] * 3, True),
        ([(0.5 - step, 0.5) for step in (1e-4, 2e-4, 3e-4)], True),  # each joins the front, and adds 5e-5
        ([(0.5 - step, 0.5) for step in (8e-4, 16e-4, 24e-4)], False),  # three times 4e-4 is a real gain
        ([(0.6, 0.6), (0.6, 0.6), (0.2, 0.8)], False),
        ([(0.6, 0.6), (0.6, 0.6), (-0.5, 1.5)], False),  # a wider front
    ],
)
def test_patience_goes_by_hypervolume(later, done, unit):
    result = (opt := told(np.array([(0, 1), (1, 0), (0.5, 0.5), *later]) * [unit, 1], patience=3)).result
    assert opt.done == done
    assert result.message.startswith("Patience ran out") == done


def test_until_something_is_feasible_patience_goes_by_violation():
    values = [(row, -row) for row in range(4)]
    assert not told(values, [[4], [3], [2], [1]], patience=3).done
    assert told(values, [[4]] * 4, patience=3).done


def test_the_hypervolume_curve_is_a_share_of_the_final_fronts_box():
    values = np.array([(np.nan, np.nan), (10, 300), (40, 400), (20, 100), (15, 200)])
    counts, volumes = front.hypervolume_curve(values)
    assert counts.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(volumes * 1.21, [0, 0.11, 0.11, 0.21, 0.46])
