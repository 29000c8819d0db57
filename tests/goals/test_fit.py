"""A fit's answer: its residuals, and how well they determine the variables."""

import math
import pickle

import numpy as np
import pytest

from askde import Choice, DEOptimizer, Integer, Real, Residuals, minimize
from askde.benchmarks.problems.more_wild import data_fit
from askde.benchmarks.problems.task import Task

pytestmark = pytest.mark.filterwarnings("error")

T = np.linspace(0, 4, 30)
DATA = 3 * np.exp(-0.8 * T) + 0.5 + 0.02 * np.random.default_rng(0).standard_normal(len(T))
BOX = [(0.1, 10), (0.1, 5), (-2, 2)]


def decay(x):
    return Residuals(x[0] * np.exp(-x[1] * T) + x[2] - DATA)


def fit(function, space, budget=40, seed=0, **keywords):
    return minimize(function, space, budget=budget, seed=seed, progress=False, **keywords)


def exact_covariance(function, x):
    """From central differences."""
    steps = np.diag(1e-6 * np.abs(x))
    jacobian = np.array(
        [(function(x + h).residuals - function(x - h).residuals) / 2 / h.sum() for h in steps]
    )
    return np.linalg.inv(jacobian @ jacobian.T) * function(x) / (jacobian.shape[1] - len(x))


def exact_errors(function, x):
    return np.sqrt(exact_covariance(function, x).diagonal())


@pytest.mark.parametrize("name", ["kowalik-osborne", "osborne-1"])
def test_the_errors_are_those_of_the_exact_jacobian(name):
    problem = data_fit(Task(data_fit, name, 0, 0, 0))
    result = fit(problem.function, list(zip(problem.lower, problem.upper, strict=True)), budget=80)
    np.testing.assert_allclose(result.x_error, exact_errors(problem.function, problem.minimizer), rtol=0.1)


def test_the_covariance_is_in_the_users_units_on_any_scale():
    result = fit(decay, [Real(0.1, 10, log=True), Real(1e-3, 1e2, log=True), (-2, 2)])
    np.testing.assert_allclose(result.covariance, exact_covariance(decay, result.x), rtol=0.02)
    np.testing.assert_array_equal(result.residuals, decay(result.x).residuals)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).x_error, result.x_error)


def test_printed_residuals_give_the_same_errors():
    result = fit(lambda x: Residuals((decay(x).residuals + DATA).round(4) - DATA), BOX, budget=100)
    np.testing.assert_allclose(result.x_error, exact_errors(decay, result.x), rtol=0.05)


def test_a_papers_variant_takes_the_sum_and_still_gives_errors():
    result, plain = (fit(f, BOX, 900, variant="lshade") for f in (decay, lambda x: float(decay(x))))
    np.testing.assert_array_equal(result.x, plain.x)
    np.testing.assert_allclose(result.x_error, exact_errors(decay, result.x), rtol=0.05)
    assert (plain.residuals, plain.covariance, plain.x_error) == (None, None, None)


@pytest.mark.parametrize("seed", range(8))
def test_variables_that_act_only_as_a_product_or_not_at_all_are_undetermined(seed):
    result = fit(lambda x: decay([x[0] * x[3], *x[1:3]]), [*BOX, (0.5, 2), (0, 1)], budget=80, seed=seed)
    assert np.isinf(result.x_error).tolist() == [True, False, False, True, True]
    merged = np.array([result.x[0] * result.x[3], *result.x[1:3]])
    np.testing.assert_allclose(result.x_error[1:3], exact_errors(decay, merged)[1:], rtol=0.05)


def test_a_variable_that_is_fixed_discrete_or_on_a_bound_has_no_error():
    space = {
        "a": (0.1, 10),
        "k": (0.1, 5),
        "c": (-2, 0.4),
        "f": (1, 1),
        "n": Integer(0, 3),
        "s": Choice([0, 1]),
    }
    result = fit(lambda p: decay([p["a"], p["k"], p["c"] - (p["n"] - 2) ** 2 - p["s"]]), space, budget=120)
    assert result.x[2:].tolist() == [0.4, 1, 2, 0]
    assert np.isnan(result.x_error[2:]).all()
    expected = exact_errors(lambda x: decay([*x, 0.4]), result.x[:2])
    np.testing.assert_allclose(result.x_error[:2], expected, rtol=0.02)


def test_there_is_no_covariance_without_points_or_residuals_to_spare():
    assert fit(decay, BOX, budget=3).covariance is None
    assert fit(lambda x: Residuals(x - 1), BOX, budget=15).covariance is None


def test_a_nan_among_the_residuals_fails_that_evaluation():
    result = fit(lambda x: Residuals([x[0], math.nan if x[0] < 0.5 else 1]), [(0, 1)], budget=12)
    assert result.x[0] >= 0.5
    assert list(result.errors.values()) == ["Residual 1 is NaN."] * result.n_failed != []


def test_another_number_of_residuals_is_refused_and_changes_nothing():
    opt = DEOptimizer(BOX, budget=20, seed=0)
    batch = opt.ask(3)
    opt.tell(batch[0], decay(batch.x[0]))
    before = pickle.dumps(opt)
    with pytest.raises(ValueError, match=r"values\[1\]: expected 30 residuals.*got 2"):
        opt.tell(batch[1:], [decay(batch.x[1]), Residuals([0, 0])])
    assert pickle.dumps(opt) == before


def test_a_plain_number_among_residuals_counts_as_a_sum():
    opt = DEOptimizer(BOX, budget=50, seed=0)
    while len(batch := opt.ask(1)):
        opt.tell(batch, decay(batch.x[0]) if batch.ids[0] % 4 else float(decay(batch.x[0])))
    assert opt.result.fun == pytest.approx(fit(decay, BOX).fun, rel=1e-6)
    opt.add([1, 1, 1], 0.0)
    assert (opt.result.fun, opt.result.residuals, opt.result.x_error) == (0, None, None)


@pytest.mark.parametrize(
    ("r", "message"),
    [
        (np.broadcast_to(1.0, 10**10), "at most 1,000,000 residuals, got 10,000,000,000"),
        ([], "at least one residual"),
        ([1j], "the real and the imaginary parts apart"),
        ([[1, 2], [3]], "np.concatenate"),
    ],
    ids=["too many", "none", "complex", "ragged"],
)
def test_what_cannot_be_residuals_is_refused(r, message):
    with pytest.raises(ValueError, match=message):
        Residuals(r)
