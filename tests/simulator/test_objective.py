import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import askde
from askde.simulator.objective import Objective
from askde.simulator.quantities import Quantities

KNOWN = Quantities(
    variables=["d", "wall"],
    derived={"load": 1200, "bore": "d - 2 * wall"},
    data={"t_seen": [0.5, 2.0], "y_seen": [1.0, 4.0], "sigma": [0.5, 2.0]},
    measured=["mass", "t", "y"],
    arrays=["t", "y"],
    formulas={"peak": "max(abs(y))", "model": "interp(t_seen, t, y)", "per_kg": "load / mass"},
)
PARAMS = {"d": 20.0, "wall": 4.0}
OUTPUTS = {"mass": 3.0, "t": np.array([0.0, 1, 2]), "y": np.array([-5.0, 9, 6])}


def objective(names=None, maximize=False, constraints=None, fit=None, known=KNOWN):
    made = Objective.parse(names, maximize, constraints, fit, known)
    return Objective.from_note(json.loads(json.dumps(made.note())))


def test_variables_formulas_and_arrays_can_be_optimized_and_limited():
    limits = {"y": {"min": -4, "max": 10}, "bore": {"min": "load / 100"}, "wall / d": {"max": 0.25}}
    outcome, constraints = objective(["d", "peak / mass"], [False, True], limits).entry(
        OUTPUTS, params=PARAMS
    )
    assert outcome.objectives.tolist() == [20, 3]
    assert constraints == pytest.approx([0, -0.2, 0.25, -0.1])
    numbers = {name: value for name, value in outcome.outputs.items() if not np.ndim(value)}
    assert numbers == {"mass": 3, "peak": 9, "per_kg": 400, "bore": 12, "peak / mass": 3, "wall / d": 0.2}


def test_a_fit_gives_its_residuals_end_to_end():
    outcome = objective(fit=["(model - y_seen) / sigma", "mass - 1"]).entry(OUTPUTS, params=PARAMS)
    assert isinstance(outcome, askde.Residuals)
    assert (outcome, outcome.residuals.tolist()) == (9, [2, 1, 2])


@pytest.mark.parametrize(
    "fit", ["(model - y_seen) / sigma", "y_seen - model", "model / y_seen - 1", "log(model) - log(y_seen)"]
)
def test_the_curve_and_the_data_are_found_in_the_formula_of_a_fit(fit):
    (curve,) = objective(fit=fit).curves(PARAMS, OUTPUTS)
    assert (curve.x_name, curve.measured_name) == ("t_seen", "y_seen")
    assert [curve.x.tolist(), curve.measured.tolist(), curve.model.tolist()] == [[0.5, 2], [1, 4], [2, 6]]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"mass": 0.0}, "outputs.per_kg: 'load / mass': division by zero"),
        ({"t": np.array([0, 1, 1.5])}, "2 is outside the range of interp, 0 to 1.5"),
    ],
)
def test_a_formula_without_a_value_fails_the_evaluation_and_keeps_what_was_read(change, error):
    outcome = objective("mass", constraints={"peak": {"max": 1}}).entry(OUTPUTS | change, params=PARAMS)
    assert math.isnan(outcome)
    assert outcome.error.endswith(error)
    assert list(outcome.outputs) == list(OUTPUTS)


def test_a_recorded_result_is_computed_anew_and_never_from_another_formulas_value():
    recorded = objective("peak").entry(OUTPUTS, params=PARAMS).outputs
    lowest = Quantities(measured=["y"], arrays=["y"], formulas={"peak": "min(y)"})
    assert objective("peak", known=lowest).rescore(PARAMS, recorded) == -5
    other = Quantities(measured=["z"], arrays=["z"], formulas={"peak": "max(z)"})
    with pytest.raises(KeyError, match="z"):
        objective("peak", known=other).rescore(PARAMS, recorded)


def test_a_number_that_comes_from_arrays_is_told_in_their_place():
    goal = objective("peak * per_kg")
    assert goal.outputs == ["peak", "mass"]
    recorded = goal.entry({"peak": 2.0, "mass": 600.0}, params=PARAMS).outputs
    assert goal.rescore(PARAMS, recorded) == 4


def test_only_what_the_result_depends_on_makes_another_objective():
    def with_load(load, name):
        return objective(
            name, known=Quantities(derived={"load": load}, measured=["m"], formulas={"f": "m / load"})
        )

    assert with_load(1, "m") == with_load(2, "m")
    assert with_load(1, "f").differences(with_load(2, "f")) == ["variables.load has changed"]
    assert Objective.from_note({"name": "m", "maximize": False, "limits": {}}) == with_load(1, "m")


def test_a_simulator_fits_a_model_to_measurements_in_a_file(shell_simulator, tmp_path):
    (tmp_path / "seen.csv").write_text("t;y\n0,5;2\n1;\n1,5;4\n2;5\n")
    with pytest.warns(UserWarning, match="left out 1 of its 4 rows"):
        simulator = shell_simulator(
            "echo 0 {{b}}; echo 2 {{end}}",
            derived={"end": "b + 2 * slope"},
            outputs={"t": {"column": 1}, "y": {"column": 2}},
            data={name: {"file": "seen.csv", "column": name[0]} for name in ("t_seen", "y_seen")},
            fit="interp(t_seen, t, y) - y_seen",
        )
    space = {"b": (0, 4), "slope": (0, 5)}
    simulator.check(space)
    assert simulator({"b": 0.0, "slope": 2.0}).residuals.tolist() == [-1, -1, -1]
    assert askde.minimize(simulator, space, budget=40, seed=0).x == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_data_and_points_may_come_from_pandas_and_have_gaps(shell_simulator, form):
    data = form({"t": [1, 2, 3], "y": [10, np.nan, 20]})
    with pytest.warns(UserWarning, match="the table of t, y: left out 1 of its 3 rows"):
        simulator = shell_simulator("echo f = {{a}}", data=data, fit="f * t - y")
    assert simulator(pd.Series({"a": 5.0})).residuals.tolist() == [-5, -5]


def test_a_division_by_zero_before_the_run_fails_that_evaluation_alone(shell_simulator):
    simulator = shell_simulator("echo f = {{r}} {{1 / (n - 1)}}", derived={"r": "6 / n"})
    simulator.check({"n": askde.Integer(0, 3)})
    errors = [simulator({"n": n}).error for n in range(3)]
    assert errors[0] == "variables.r: '6 / n': division by zero"
    assert errors[1].endswith("'1 / (n - 1)': division by zero")
    assert errors[2] is None


def test_the_folders_of_a_front_stay(shell_simulator):
    simulator = shell_simulator("echo f = {{a}}", objective=["f", "b - 0"], keep="failed-and-best")
    points = [(2, 2), (1, 3), (3, 3), (3, 1), (2, 1)]
    outcomes = [simulator({"a": a, "b": b}) for a, b in points]
    assert [Path(outcome.folder).exists() for outcome in outcomes] == [False, True, False, False, True]
