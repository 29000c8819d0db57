import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

from askde.benchmarks.lynx_hare import BOUNDS, MINIMUM, misfit, populations

BEST = {"a": 0.540, "b": 0.0272, "c": 0.796, "d": 0.0237, "H": 34.6, "L": 5.84}


@pytest.mark.parametrize(
    ("p", "tolerance"), [(BEST, 1e-6), ({"a": 2, "b": 0.1, "c": 2, "d": 0.1, "H": 100, "L": 1}, 1e-2)]
)
def test_the_populations_agree_with_an_adaptive_solver(p, tolerance):
    def rates(_, y):
        return p["a"] * y[0] - p["b"] * y[0] * y[1], p["d"] * y[0] * y[1] - p["c"] * y[1]

    exact = solve_ivp(rates, (0, 20), [p["H"], p["L"]], "DOP853", np.arange(21), rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(populations(p), exact.y.T, rtol=tolerance)


def test_a_local_search_ends_at_the_stated_minimum():
    found = minimize(lambda x: misfit(dict(zip(BOUNDS, np.exp(x), strict=True))), np.log([*BEST.values()]))
    assert found.fun == pytest.approx(MINIMUM, abs=1e-5)
