import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    minimize,
)

from askde import VARIANTS, DEOptimizer, Residuals
from askde.adapters.scipy import askde_method
from askde.variants import DE

BOX = [(-5, 5)] * 2


def bowl(x, centre=1.0):
    return float(np.sum((x - centre) ** 2))


def solve(fun=bowl, x0=(0, 0), bounds=BOX, options=(), **keywords):
    options = {"variant": DE(pop_size=15, F=0.7), "seed": 0, "maxfev": 900, **dict(options)}
    return minimize(fun, x0, method=askde_method, bounds=bounds, options=options, **keywords)


@pytest.mark.parametrize("name", VARIANTS)
def test_each_variant_evaluates_the_points_of_the_bare_loop(name):
    budget, seen = 77 if name == "auto" else 277, []
    result = solve(lambda x: bowl(seen.append(x) or x), options={"variant": name, "maxfev": budget})

    bare, expected = DEOptimizer(BOX, name, budget=budget, seed=0, x0=[0, 0]), []
    while not bare.done:
        expected.extend((batch := bare.ask()).x)
        bare.tell(batch, [bowl(x) for x in batch.x])

    assert np.array_equal(seen, expected)
    assert isinstance(result, OptimizeResult)
    assert (result.x.tolist(), result.fun) == (bare.result.x.tolist(), bare.result.fun)
    assert (result.nfev, result.success, result.status, result.maxcv) == (budget, True, 0, 0)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ([(2, 5), (-5, 0)], [2, 0]),
        (np.array([[2, 5], [0, 0]]), [2, 0]),
        (Bounds([2, -5], [5, 0]), [2, 0]),
        (Bounds(0, 5), [1, 1]),
        ([(np.array([2]), np.array([5])), (None, 0)], [2, 0]),
        ([(2, None), (None, 0)], [2, 0]),
        (Bounds([2, -np.inf], np.inf), [2, 1]),
        (None, [1, 1]),
    ],
)
def test_bounds_come_in_every_form(bounds, expected):
    assert solve(x0=[3, 0], bounds=bounds).x == pytest.approx(expected, abs=0.01)


def test_the_default_finds_an_unbounded_optimum_far_from_x0():
    options = {"seed": 0, "target": 1e-6}
    result = minimize(bowl, [0, 0], args=(40.0,), method=askde_method, options=options)
    assert result.message == "The target is reached."
    assert result.x == pytest.approx([40, 40], abs=1e-3)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        ({"type": "ineq", "fun": lambda x, least: x[0] - least, "args": (2,)}, [2, 1]),
        ([{"type": "INEQ", "fun": lambda x: x - [2, 3]}], [2, 3]),
        ({"type": "eq", "fun": lambda x: x[0] - 3}, [3, 1]),
        (LinearConstraint([[1, 1]], 4, 6), [2, 2]),
        (LinearConstraint(sparse.csr_array([[1.0, 1]]), -6, -2), [-1, -1]),
        (NonlinearConstraint(lambda x: x, [-3, 2], [0, np.inf]), [0, 2]),
        ((NonlinearConstraint(lambda x: x @ x, 8, 9), LinearConstraint([1, 0], lb=0)), [2, 2]),
        (NonlinearConstraint(lambda x: x, -np.inf, np.inf), [1, 1]),
    ],
)
def test_constraints_come_in_every_form(constraints, expected):
    result = solve(constraints=constraints, options={"maxfev": 1500, "eq_tol": 0.01})
    assert result.success
    assert result.x == pytest.approx(expected, abs=0.05)


def test_an_equality_holds_within_eq_tol_and_maxcv_is_its_true_violation():
    def start_only(eq_tol):
        equality = NonlinearConstraint(lambda x: x[0], 3, 3)
        return solve(x0=[3.001, 0], constraints=equality, options={"maxfev": 1, "eq_tol": eq_tol})

    met, missed = start_only(1e-2), start_only(1e-4)
    assert (met.success, met.status, missed.success, missed.status) == (True, 0, False, 1)
    assert [met.maxcv, missed.maxcv] == pytest.approx([0.001, 0.001])
    assert "No feasible point" in missed.message


def test_a_callback_gets_the_best_point_or_the_result_after_each_generation():
    points, results = [], []
    last = solve(callback=points.append, options={"maxiter": 5})
    solve(callback=lambda intermediate_result: results.append(intermediate_result), options={"maxiter": 5})
    assert [result.nfev for result in results] == [15, 30, 45, 60, 75]
    assert np.array_equal(points, [result.x for result in results])
    assert (last.nit, last.message) == (5, "The last of 5 generations is complete.")


def test_a_callback_stops_the_run_as_in_scipys_own_methods():
    def stop(x):
        raise StopIteration

    result, own = solve(callback=stop), minimize(bowl, [0, 0], method="Nelder-Mead", callback=stop)
    assert (result.success, result.status, result.message) == (own.success, own.status, own.message)
    assert result.nfev == 15


def test_a_callback_of_two_arguments_gets_the_state_and_stops_with_true_as_in_trust_constr():
    result = solve(callback=lambda x, state: state.nit == 2 and state.fun == bowl(x))
    assert (result.nit, result.status) == (2, 99)


def test_tol_ends_a_run_that_gains_no_more():
    result = solve(lambda x: 1.0, tol=1e-6)
    assert (result.nit, result.success) == (31, True)
    assert solve(lambda x: 1.0).nfev == 900


def test_the_budget_is_a_thousand_a_variable_unless_an_option_sets_it():
    assert solve(options={"maxfev": None}).nfev == 2000
    assert solve(options={"maxfev": None, "budget": 33}).nfev == 33
    assert solve(options={"maxfev": None, "maxiter": 4, "variant": "gno2de"}).nfev == 400


@pytest.mark.parametrize(
    ("options", "nfev", "nit"),
    [
        ({"maxiter": np.inf, "maxfev": 30}, 30, 2),
        ({"maxiter": 2.0, "maxfev": np.inf}, 30, 2),
        ({"maxiter": 1e30, "maxfev": 20.5}, 20, 2),
        ({"maxiter": 0}, 1, 0),
        ({"maxfev": 0}, 0, 0),
        ({"maxfun": np.int64(30), "f_target": -np.inf, "disp": 0}, 30, 2),
        ({"maxfev": 30, "seed": np.random.RandomState(0), "tol": np.inf}, 30, 2),
        ({"maxfev": 30, "seed": None, "rng": np.random.default_rng(0), "integrality": None}, 30, 2),
    ],
)
@pytest.mark.filterwarnings("error")
def test_options_take_the_values_that_scipys_own_methods_take(options, nfev, nit):
    result = solve(options=options)
    assert (result.nfev, result.nit, result.success) == (nfev, nit, nfev > 0)


@pytest.mark.parametrize("options", [{"maxfev": np.inf}, {"maxfev": None, "maxiter": 10**9}])
def test_a_run_with_no_real_limit_ends_when_it_gains_nothing_more(options):
    result = solve(lambda x: 1 + bowl(x), options=options)
    assert (result.nfev, result.message) == (2010, "The best value gained nothing in 30 generations.")


@pytest.mark.parametrize("max_nfev", [None, 150])
def test_lmfit_gets_the_best_parameters_within_its_own_limit(max_nfev):
    lmfit = pytest.importorskip("lmfit")
    parameters = lmfit.create_params(a={"value": 1, "min": 0, "max": 5})
    fitter = lmfit.Minimizer(lambda p: (p["a"] - 2) * np.arange(4.0), parameters)
    result = fitter.scalar_minimize(method=askde_method, max_nfev=max_nfev)
    assert (result.success, result.aborted) == (True, False)
    assert result.params["a"].value == pytest.approx(2, abs=1e-3)


def test_nothing_but_infinite_values_is_no_success():
    result = solve(lambda x: np.inf, options={"maxfev": 30})
    assert (result.success, result.status) == (False, 1)
    assert solve(lambda x: np.inf if x[0] else 1, options={"maxfev": 30}).success


def test_residuals_reach_the_search():
    def points(fun):
        seen = []
        solve(lambda x: fun(seen.append(x) or x), options={"variant": "auto", "maxfev": 20})
        return np.array(seen)

    def fit(x):
        return Residuals([10 * (x[1] - x[0] ** 2), 1 - x[0]])

    assert not np.array_equal(points(fit), points(lambda x: float(fit(x))))


def test_noisy_gives_an_estimate_and_its_error():
    rng = np.random.default_rng(0)
    result = solve(lambda x: bowl(x) + rng.normal(), options={"noisy": True, "maxfev": 400})
    assert abs(result.fun - bowl(result.x)) < 4 * result.fun_error < 2


def test_integrality_gives_whole_numbers_with_and_without_bounds():
    bounds = [(-5, 5), (None, None), (-5, 5)]
    result = solve(x0=[0, 0, 0], bounds=bounds, args=(2.3,), options={"integrality": [True, True, False]})
    assert result.x.tolist() == [2, 2, pytest.approx(2.3, abs=0.01)]


def test_nan_is_a_failure():
    result = solve(lambda x: np.nan if x[0] > 0 else bowl(x))
    assert result.x == pytest.approx([0, 1], abs=0.02)
    assert result.n_failed > 0
    nothing = solve(lambda x: np.nan, options={"maxfev": 20})
    assert (nothing.success, nothing.x.tolist(), nothing.n_failed) == (False, [0, 0], 20)


def test_a_function_may_change_its_argument_and_return_an_array():
    def careless(x):
        x -= 1
        return np.array([x @ x])

    result = solve(careless, constraints={"type": "ineq", "fun": lambda x: x[0] - 2})
    assert result.x == pytest.approx([2, 1], abs=0.05)


def test_disp_prints_each_generation(capsys):
    solve(options={"maxiter": 2, "disp": True})
    assert capsys.readouterr().out.splitlines()[1].startswith("askde generation 2: 30 evaluations")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"x0": [9, 0]}, "x0 is outside the bounds"),
        ({"jac": np.negative}, "does not use: jac"),
        ({"options": {"maxiter": 1, "popsize": 3}}, "does not use: popsize"),
        ({"constraints": LinearConstraint([1, 0], 0, keep_feasible=True)}, "ignores keep_feasible"),
    ],
)
def test_what_is_not_honoured_gets_a_warning_at_the_callers_line(keywords, message):
    with pytest.warns(OptimizeWarning, match=message) as caught:
        solve(**{"options": {"maxiter": 1}, **keywords})
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"x0": [0, np.nan]}, r"x0\[1\]: expected a finite number"),
        ({"bounds": [(0, 1)] * 3}, "bounds: expected .* for the 2 variables of x0"),
        ({"bounds": [0, 1]}, "bounds: expected Bounds or"),
        ({"bounds": [(0, 1), (1, 0)]}, r"bounds\[1\]: expected low <= high"),
        ({"bounds": [(0.2, 0.8)] * 2, "options": {"integrality": True}}, "expected a whole number between"),
        ({"constraints": [bowl]}, r"constraints\[0\]: expected a dict"),
        ({"constraints": {"type": "less", "fun": bowl}}, "expected one of 'eq', 'ineq'"),
        ({"constraints": {"type": "eq"}}, r"\['fun'\]: expected a function"),
        ({"constraints": NonlinearConstraint(bowl, [0, 0, 0], 1)}, "expected 3 values"),
        ({"constraints": NonlinearConstraint(bowl, 2, 1)}, r"constraints\[0\]: expected lb <= ub"),
        ({"options": {"budget": 5}}, "maxfev or budget"),
        ({"options": {"maxfev": -1}}, "maxfev: expected a number of at least 0"),
        ({"options": {"integrality": [True] * 3}}, "integrality: expected"),
        ({"fun": lambda x: x}, "the result of fun: expected one number"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(**keywords)
