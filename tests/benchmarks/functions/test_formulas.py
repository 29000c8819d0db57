"""Each formula against its published minimum, and against a value worked out apart from it."""

from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest

from askde.benchmarks.functions import FUNCTIONS, problem

OURS = [name for name in FUNCTIONS if not name.startswith("cec2013")]

# name: (published minimizer, published minimum, tolerance that its printed digits allow)
PUBLISHED = {
    **dict.fromkeys(
        [
            "sphere",
            "ellipsoid",
            "schwefel_1_2",
            "schwefel_2_21",
            "schwefel_2_22",
            "step",
            "quartic",
            "different_powers",
            "zakharov",
            "rastrigin",
            "griewank",
            "ackley",
            "alpine",
            "salomon",
            "pathological",
        ],
        ([0] * 5, 0, 0),
    ),
    **dict.fromkeys(["rosenbrock", "levy", "levy_montalvo_2", "penalized_2", "whitley"], ([1] * 5, 0, 1e-30)),
    **dict.fromkeys(["levy_montalvo_1", "penalized_1"], ([-1] * 5, 0, 1e-30)),
    "whitley_swapped": ([1] * 5, 0, 0),
    "noisy_quartic": ([0] * 5, 0, 1),
    "exponential": ([0] * 5, -1, 0),
    "neumaier_3": ([j * (31 - j) for j in range(1, 31)], -4930, 0),
    "dixon_price": ([2 ** -((2**j - 2) / 2**j) for j in range(1, 6)], 0, 1e-28),
    "schwefel_2_26": ([420.9687] * 30, -12569.487, 1e-3),
    "normalized_schwefel": ([420.9687] * 5, -418.983, 1e-3),
    "michalewicz": ([2.2029, 1.5708], -1.8013, 1e-4),
    "perm": ([1, 2, 3, 4], 0, 0),
    "inverted_cosine": ([0] * 5, -4, 0),
    "rana": ([-514.04168] * 10, -512.7531624, 1e-7),
    "eggholder": ([512, 404.2319], -959.6407, 1e-4),
    "beale": ([3, 0.5], 0, 0),
    "colville": ([1] * 4, 0, 0),
    "easom": ([pi, pi], -1, 0),
    "matyas": ([0, 0], 0, 0),
    "six_hump_camel": ([-0.0898, 0.7126], -1.0316285, 1e-7),
    "branin": ([9.42478, 2.475], 0.397887, 1e-6),
    "goldstein_price": ([0, -1], 3, 0),
    "tripod": ([0, -50], 0, 0),
    "schaffer_6": ([0, 0], 0, 0),
    "foxholes": ([-31.95, -31.95], 0.998004, 1e-6),
    "kowalik": ([0.1928, 0.1908, 0.1231, 0.1358], 3.075e-4, 1e-7),
    "hartmann_3": ([0.114614, 0.555649, 0.852547], -3.86278, 1e-6),
    "hartmann_6": ([0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], -3.32237, 1e-5),
    "shekel_5": ([4] * 4, -10.1532, 1e-4),
    "shekel_7": ([4] * 4, -10.4029, 2e-4),
    "shekel_10": ([4] * 4, -10.5364, 2e-4),
}


def griewank_of(valley):
    return valley**2 / 4000 - cos(valley) + 1


def rana_term(x, following):
    a, b = sqrt(abs(following + 1 - x)), sqrt(abs(following + 1 + x))
    return x * sin(a) * cos(b) + (following + 1) * cos(a) * sin(b)


def hartmann_of(*exponents):
    return -sum(c * exp(-exponent) for c, exponent in zip((1, 1.2, 3, 3.2), exponents, strict=True))


def weighted_squares(weights, gaps):
    return sum(weight * gap**2 for weight, gap in zip(weights, gaps, strict=True))


# Squared distance from (1, 2, 3, 4) to each well, plus its c.
SHEKEL_TERMS = [1 / d for d in (14.1, 14.2, 126.2, 54.4, 38.4, 76.6, 26.3, 84.7, 38.5, 55.22)]
KOWALIK_DATA = zip(
    (0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246),
    (4, 2, 1, 1 / 2, 1 / 4, 1 / 6, 1 / 8, 1 / 10, 1 / 12, 1 / 14, 1 / 16),
    strict=True,
)
HOLES = [(a, b) for b in (-32, -16, 0, 16, 32) for a in (-32, -16, 0, 16, 32)]

# name: (point, value), term by term from the papers' formulas
WORKED = {
    "sphere": ([1, -2, 3], 14),
    "ellipsoid": ([1, -2, 3], 1 + 2 * 4 + 3 * 9),
    "schwefel_1_2": ([1, -2, 3], 1 + 1 + 4),
    "schwefel_2_21": ([1, -4, 3], 4),
    "schwefel_2_22": ([1, -2, 4], 7 + 8),
    "rosenbrock": ([2, 1, 3], 100 * 9 + 1 + 100 * 4 + 0),
    "step": ([0.5, -0.5, -1.6], 1 + 0 + 4),
    "quartic": ([1, -2, 3], 1 + 2 * 16 + 3 * 81),
    "noisy_quartic": ([1, -2, 3], 276.5),
    "different_powers": ([0.5, -0.5, 0.1], 0.25 + 0.125 + 0.0001),
    "zakharov": ([1, -2, 3], 14 + 3**2 + 3**4),
    "exponential": ([1, -1, 0.5], -exp(-1.125)),
    "neumaier_3": ([1, -2, 3], 0 + 9 + 4 + 2 + 6),
    "dixon_price": ([3, -2, 1], 4 + 2 * 5**2 + 3 * 4**2),
    "rastrigin": ([0.5, 1, -0.25], 20.25 + 1 + 10.0625),
    "griewank": ([pi, 2 * pi * sqrt(2)], 9 * pi**2 / 4000 + 2),
    "ackley": ([0.5, -1.5], -20 * exp(-0.2 * sqrt(1.25)) - exp(-1) + 20 + e),
    "alpine": ([pi / 2, -pi / 2, pi], 1.1 * pi / 2 + 0.9 * pi / 2 + 0.1 * pi),
    "salomon": ([0.3, -0.4], 2.05),
    "levy": ([0.5, 2, 0.25], 1 + 0.25 * 1 + 1 * 1.5 + 0.5625 * 2),
    "levy_montalvo_1": ([1, 3, 0], pi / 3 * (10 + 0.25 * 1 + 1 * 6 + 0.0625)),
    "levy_montalvo_2": ([0.5, 2, 0.25], 0.3875),
    "penalized_1": ([-13, 1], pi / 2 * (0 + 9 * 11 + 0.25) + 100 * 3**4),
    "penalized_2": ([7, -6], 0.1 * (36 + 49) + 100 * 2**4 + 100),
    "schwefel_2_26": ([pi**2 / 4, -9 * pi**2 / 4], -10 * pi**2 / 4),
    "normalized_schwefel": ([pi**2 / 4, -9 * pi**2 / 4], -5 * pi**2 / 4),
    "michalewicz": ([pi / 2, pi / 2, pi / 2], -(2**-10) - 1 - 2**-10),
    "perm": ([2, -1], (1.5 * 1 + 2.5 * -1.5) ** 2 + (1.5 * 3 + 4.5 * -0.75) ** 2),
    "pathological": ([1, 3, 0], 1 + (sin(sqrt(109)) ** 2 - 0.5) / 1.016 + (sin(30) ** 2 - 0.5) / 1.081),
    "inverted_cosine": ([1, 2, 0], -exp(-6 / 8) * cos(4 * sqrt(6)) - exp(-4 / 8) * cos(8)),
    "whitley": ([0, 3], sum(map(griewank_of, (1, 8104, 901, 3604)))),
    "whitley_swapped": ([0, 3], sum(map(griewank_of, (1, 8101, 904, 3604)))),
    "rana": ([10, -200, 35], (rana_term(10, -200) + rana_term(-200, 35) + rana_term(35, 10)) / 3),
    "eggholder": ([2, 1, -47], -48 * sin(7) - 2 * sin(sqrt(46)) - 0 - sin(1)),
    "beale": ([1, 2], 2.5**2 + 5.25**2 + 9.625**2),
    "colville": ([2, 3, -1, 0], 100 + 1 + 90 + 4 + 10.1 * 5 - 19.8 * 2),
    "easom": ([pi, 0], exp(-(pi**2))),
    "matyas": ([1, 2], 1.3 - 0.96),
    "six_hump_camel": ([2, -0.5], 16 - 33.6 + 64 / 3 - 1 - 1 + 0.25),
    "branin": ([2 * pi, 1], (1 - 5.1 + 10 - 6) ** 2 + 20 - 10 / (8 * pi)),
    "goldstein_price": ([1.8, 0.2], 84),  # One of its published local minima.
    "tripod": ([10, 20], 2 + 40 + 30),
    "schaffer_6": ([3, 4], 0.5 + (sin(5) ** 2 - 0.5) / 7.25),
    "foxholes": (
        [15, -30],
        1 / (0.002 + sum(1 / (j + (15 - a) ** 6 + (-30 - b) ** 6) for j, (a, b) in enumerate(HOLES, 1))),
    ),
    "kowalik": ([1, 2, 3, 4], sum((a - (b * b + 2 * b) / (b * b + 3 * b + 4)) ** 2 for a, b in KOWALIK_DATA)),
    "hartmann_3": (
        [0.5] * 3,
        hartmann_of(
            weighted_squares((3, 10, 30), (0.1311, 0.383, 0.2327)),
            weighted_squares((0.1, 10, 35), (0.0301, 0.0613, 0.247)),
            weighted_squares((3, 10, 30), (0.3909, 0.3732, 0.0547)),
            weighted_squares((0.1, 10, 35), (0.4619, 0.0743, 0.3828)),
        ),
    ),
    "hartmann_6": (
        [0.5] * 6,
        hartmann_of(
            weighted_squares((10, 3, 17, 3.5, 1.7, 8), (0.3688, 0.3304, 0.0569, 0.4876, 0.3283, 0.0886)),
            weighted_squares((0.05, 10, 17, 0.1, 8, 14), (0.2671, 0.0865, 0.3307, 0.1264, 0.3996, 0.4991)),
            weighted_squares((3, 3.5, 1.7, 10, 17, 8), (0.2652, 0.3549, 0.1478, 0.2117, 0.1953, 0.165)),
            weighted_squares((17, 8, 0.05, 10, 0.1, 14), (0.0953, 0.3828, 0.3732, 0.0743, 0.3909, 0.4619)),
        ),
    ),
    **{f"shekel_{wells}": ([1, 2, 3, 4], -sum(SHEKEL_TERMS[:wells])) for wells in (5, 7, 10)},
}


@pytest.mark.parametrize("name", OURS)
def test_a_function_has_its_published_minimum_at_the_published_point(name):
    point, minimum, tolerance = PUBLISHED[name]
    function = problem(name, len(point))
    assert function(point) == pytest.approx(minimum, abs=tolerance, rel=0)
    assert function.minimum == pytest.approx(minimum, abs=tolerance, rel=0)
    assert function(function.minimizer) == pytest.approx(minimum, abs=tolerance, rel=0)


@pytest.mark.parametrize("name", OURS)
def test_a_function_has_the_value_worked_out_at_another_point(name):
    point, value = WORKED[name]
    noise = 0.5 if name == "noisy_quartic" else 0
    assert problem(name, len(point))(point) == pytest.approx(value, rel=1e-12, abs=noise)


@pytest.mark.parametrize("name", OURS)
def test_a_batch_gives_the_values_of_its_points_and_is_left_alone(name):
    function = problem(name, len(WORKED[name][0]))
    points = np.random.default_rng(0).uniform(function.lower, function.upper, (7, function.dimension))
    points.flags.writeable = False
    one_by_one = function.seeded(0)
    assert function(points) == pytest.approx([one_by_one(point) for point in points], rel=1e-12)
    assert function(points[:0]).shape == (0,)


@pytest.mark.parametrize("name", OURS)
def test_no_point_near_the_minimizer_is_lower_by_as_much_as_the_papers_resolve(name):
    function = problem(name, len(PUBLISHED[name][0]))
    steps = np.concatenate([size * np.eye(function.dimension) for size in np.logspace(-7, -1, 7)])
    near = np.clip(function.minimizer + np.concatenate([steps, -steps]), function.lower, function.upper)
    assert function(near).min() > function.minimum - 1e-9


@pytest.mark.parametrize(
    ("name", "dimension", "minimum", "tolerance"),
    [
        ("michalewicz", 5, -4.687658, 1e-6),
        ("michalewicz", 10, -9.66015, 1e-5),
        ("eggholder", 10, -8291.2, 0.05),
    ],
)
def test_a_computed_minimum_is_the_published_one(name, dimension, minimum, tolerance):
    assert problem(name, dimension).minimum == pytest.approx(minimum, abs=tolerance)


def test_a_pole_of_kowalik_is_infinite_and_not_a_failure():
    assert problem("kowalik")([[1, 1, -5, 4], [0, 1, -5, 4]]).tolist() == [np.inf, np.inf]
