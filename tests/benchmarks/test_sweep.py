import numpy as np
import pytest

from askde import DEOptimizer, Real
from askde.benchmarks import Sweep, problem, sweep
from askde.variants import DE, ODE

BOX = [(-5, 5)] * 2
SMALL = {"budget": 30, "pop_size": [5, 10], "F": 0.5, "CR": [0.1, 0.9], "runs": 2}


def sphere(x):
    return float(x @ x)


def made_up(values, calls, **options):
    shape = (len(values), 1, 1, -1)
    sizes = [10 * (index + 1) for index in range(len(values))]
    return Sweep(sizes, [0.5], [0.9], np.reshape(values, shape), np.reshape(calls, shape), **options)


def test_each_value_is_the_run_of_its_setting_and_seed():
    found = sweep(sphere, BOX, "ode", **SMALL, seed=7)
    optimizer = DEOptimizer(BOX, ODE(pop_size=10, F=0.5, CR=0.1), budget=30, seed=8)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [sphere(x) for x in batch.x])
    assert found.values.shape == (2, 1, 2, 2)
    assert found.values[1, 0, 0, 1] == optimizer.result.fun
    assert (found.calls == 30).all()
    assert isinstance(found.best, ODE)


def test_a_lambda_on_a_named_space_gives_the_same_in_two_processes():
    arguments = (lambda p: (p["r"] - 10) ** 2, {"r": Real(1, 100, log=True)})
    assert (sweep(*arguments, **SMALL, n_jobs=2).values == sweep(*arguments, **SMALL).values).all()


@pytest.mark.filterwarnings("ignore:One point gave different values")
def test_a_noisy_problem_gives_a_run_the_same_noise_whatever_ran_before():
    noisy = problem("noisy_quartic", 2)
    first, second = (sweep(noisy, noisy.bounds, **SMALL, vectorized=True) for _ in range(2))
    assert (first.values == second.values).all()


def test_the_table_has_the_statistics_of_each_setting():
    table = made_up([[1.0, 2, 6], [0, 0, 3]], [[9, 9, 9], [2, 4, 9]], target=0.5).table()
    assert table.csv().splitlines() == [
        "pop_size,F,CR,best,worst,median,mean,std,calls,solved",
        f"10,0.5,0.9,1.0,6.0,2.0,3.0,{7**0.5},9.0,0.0",
        f"20,0.5,0.9,0.0,3.0,0.0,1.0,{3**0.5},5.0,{2 / 3}",
    ]


def test_among_settings_that_reach_the_target_the_quickest_is_best():
    found = made_up([[0.001], [0.09], [5.0]], [[900], [300], [100]], target=0.1)
    assert found.best == DE(pop_size=20)


def test_maximizing_makes_the_highest_value_best():
    found = made_up([[1.0, 2], [3, 4]], [[1, 1], [1, 1]], maximize=True)
    assert found.best.pop_size == 20
    assert found.table().rows[0][3:5] == [2, 1]


@pytest.mark.parametrize(("maximize", "worst"), [(False, np.inf), (True, -np.inf)])
def test_a_run_with_nothing_feasible_has_the_worst_value(maximize, worst):
    found = sweep(lambda x: (0.0, [1.0]), BOX, **SMALL, maximize=maximize)
    assert (found.values == worst).all()
    assert "inf" in str(found)


def test_kept_runs_serve_only_the_same_objective_and_space(tmp_path):
    points = []

    def cost(name, space, runs):
        points.clear()
        sweep(lambda x: points.append(x) or 0.0, space, **{**SMALL, "runs": runs}, folder=tmp_path, name=name)
        return len(points)

    assert [cost("a", BOX, 1), cost("a", BOX, 1), cost("a", BOX, 2)] == [120, 0, 120]
    assert [cost("b", BOX, 1), cost("a", [(-5, 5), (-5, 6)], 1)] == [120, 120]


def test_the_heat_map_has_a_column_for_each_population_size():
    from matplotlib.figure import Figure

    found = sweep(sphere, BOX, **{**SMALL, "pop_size": [5, 6, 7]})
    axes = found.plot(Figure().subplots())
    assert axes.images[0].get_array()[1, 2] == found.values[2, 0, 1].mean()
    assert [label.get_text() for label in axes.get_yticklabels()] == ["F 0.5, CR 0.1", "F 0.5, CR 0.9"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variant": "lshade"}, "variant: expected one with pop_size, F and CR"),
        ({"pop_size": []}, "pop_size: expected at least one value"),
        ({"pop_size": [10, 3]}, "pop_size: expected .*got 3"),
        ({"CR": [0.5, 2]}, "CR: expected .*got 2"),
        ({"F": "0.5"}, "F: expected .*got '0.5'"),
        ({"runs": 0}, "runs: expected"),
        ({"folder": "kept"}, "name: expected a name for the objective"),
    ],
)
def test_bad_input_is_refused_before_any_evaluation(change, message):
    points = []
    with pytest.raises(ValueError, match=message):
        sweep(points.append, BOX, **{**SMALL, **change})
    assert not points
