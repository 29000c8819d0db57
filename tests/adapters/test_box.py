import numpy as np
import pytest

from askde.adapters._box import Box


def line(low=-np.inf, high=np.inf, start=5.0, scale=2.0):
    return Box(*(np.array([value]) for value in (low, high, start, scale, False)))


def test_an_unbounded_variable_is_close_to_linear_near_its_start():
    assert line().to_host(np.array([0.0])) == 5
    assert line().to_host(np.array([-1.0])) == pytest.approx(5 - 1, abs=0.02)


@pytest.mark.parametrize("value", [-1e4, -75.0, 5.1, 85.0])
def test_a_value_survives_the_round_trip(value):
    assert line().to_host(line().to_search(np.array([value]))) == pytest.approx(value, rel=1e-8)


def test_the_ends_of_the_box_are_finite_and_far():
    (variable,) = line().variables()
    ends = [line().to_host(np.array([end]))[0] for end in (variable.low, variable.high)]
    assert ends == pytest.approx([-2e7, 2e7], rel=0.01)


def test_any_value_maps_into_the_box_and_back_inside_its_bound():
    rng = np.random.default_rng(0)
    for low in rng.normal(size=100) * 10.0 ** rng.integers(-3, 12, size=100):
        box = line(low=low, start=low + abs(low) * rng.random())
        (variable,) = box.variables()
        for value in (-1e300, low, np.nextafter(low, np.inf), np.inf):
            x = box.to_search(np.array([value]))
            assert variable.low <= x[0] <= variable.high
            assert low <= box.to_host(x)[0] < np.inf
