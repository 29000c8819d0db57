"""Functions of two to six variables. The constants are those of Ao and Chi (2012), less their misprints."""

import numpy as np
from numpy import pi

from .catalog import Array, define, row_sum
from .unimodal import sphere


@define((-4.5, 4.5), (3, 0.5))
def beale(x: Array) -> Array:
    a, b = x.T
    return (1.5 - a * (1 - b)) ** 2 + (2.25 - a * (1 - b * b)) ** 2 + (2.625 - a * (1 - b * b * b)) ** 2


@define((-10, 10), (1, 1, 1, 1))
def colville(x: Array) -> Array:
    a, b, c, d = x.T
    valleys = 100 * (b - a * a) ** 2 + (1 - a) ** 2 + 90 * (d - c * c) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


@define((-40, 40), (pi, pi), -1.0)
def easom(x: Array) -> Array:
    return -np.cos(x[:, 0]) * np.cos(x[:, 1]) * np.exp(-sphere(x - pi))


@define((-10, 10), (0, 0))
def matyas(x: Array) -> Array:
    return 0.26 * sphere(x) - 0.48 * x[:, 0] * x[:, 1]


@define((-5, 5), (0.0898420131, -0.7126564030), None, multimodal=True)
def six_hump_camel(x: Array) -> Array:
    a, b = (x * x).T
    return a * (4 - 2.1 * a + a * a / 3) + x[:, 0] * x[:, 1] + 4 * b * (b - 1)


@define([(-5, 10), (0, 15)], (pi, 2.275), None, multimodal=True)
def branin(x: Array) -> Array:
    a, b = x.T
    return (b - 5.1 / (4 * pi**2) * a * a + 5 / pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * np.cos(a) + 10


@define((-2, 2), (0, -1), 3.0, multimodal=True)
def goldstein_price(x: Array) -> Array:
    a, b = x.T
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a * a - 14 * b + 6 * a * b + 3 * b * b)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a * a + 48 * b - 36 * a * b + 27 * b * b)
    return first * second


@define((-100, 100), (0, -50), multimodal=True)
def tripod(x: Array) -> Array:
    a, b = x.T
    right, upper = (x >= 0).astype(float).T
    return upper * (1 + right) + np.abs(a + 50 * upper * (1 - 2 * right)) + np.abs(b + 50 * (1 - 2 * upper))


@define((-10, 10), (0, 0), multimodal=True)
def schaffer_6(x: Array) -> Array:
    # The denominator is that of Rahnamayan et al. (2007); others use (1 + 0.001 r^2)^2.
    square = sphere(x)
    return 0.5 + (np.sin(np.sqrt(square)) ** 2 - 0.5) / (1 + 0.01 * square * square)


_FOXHOLE_LINES = np.array([-32.0, -16, 0, 16, 32])
_FOXHOLE_DEPTHS = np.arange(1.0, 26).reshape(5, 5)


@define((-65.54, 65.54), (-31.97833, -31.97834), None, multimodal=True)
def foxholes(x: Array) -> Array:
    square = (x[:, :, None] - _FOXHOLE_LINES) ** 2
    sixth = square * square * square
    holes = 1 / (_FOXHOLE_DEPTHS + sixth[:, 0, None, :] + sixth[:, 1, :, None])
    return 1 / (0.002 + np.einsum("nij->n", holes))


_KOWALIK_A = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])


@define((-5, 5), (0.19283345, 0.19083624, 0.12311729, 0.13576599), None, multimodal=True)
def kowalik(x: Array) -> Array:
    x1, x2, x3, x4 = x.T[:, :, None]
    b = _KOWALIK_B
    # A pole, which a point clipped to the bounds can hit exactly, is an infinite value.
    with np.errstate(divide="ignore", invalid="ignore"):
        values = sphere(_KOWALIK_A - x1 * b * (b + x2) / (b * (b + x3) + x4))
    values[np.isnan(values)] = np.inf
    return values


_HARTMANN_C = np.array([1, 1.2, 3, 3.2])
_HARTMANN_3_A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMANN_3_P = (
    np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4
)
_HARTMANN_6_A = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMANN_6_P = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def _hartmann(x: Array, a: Array, p: Array) -> Array:
    return -row_sum(_HARTMANN_C * np.exp(-np.einsum("nij,ij->ni", (x[:, None, :] - p) ** 2, a)))


@define((0, 1), (0.11458888, 0.5556489, 0.85254698), None, multimodal=True)
def hartmann_3(x: Array) -> Array:
    return _hartmann(x, _HARTMANN_3_A, _HARTMANN_3_P)


@define(
    (0, 1), (0.20168951, 0.1500107, 0.47687398, 0.27533243, 0.31165162, 0.65730053), None, multimodal=True
)
def hartmann_6(x: Array) -> Array:
    return _hartmann(x, _HARTMANN_6_A, _HARTMANN_6_P)


_SHEKEL_A = np.array(
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
)
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def _shekel(x: Array, wells: int) -> Array:
    gap = x[:, :, None] - _SHEKEL_A[:, :wells]
    return -row_sum(1 / (np.einsum("nji,nji->ni", gap, gap) + _SHEKEL_C[:wells]))


@define((0, 10), (4.00003715, 4.00013328, 4.00003715, 4.00013328), None, multimodal=True)
def shekel_5(x: Array) -> Array:
    return _shekel(x, 5)


@define((0, 10), (4.00057292, 4.00068937, 3.99948971, 3.99960616), None, multimodal=True)
def shekel_7(x: Array) -> Array:
    return _shekel(x, 7)


@define((0, 10), (4.00074653, 4.00059294, 3.99966339, 3.9995098), None, multimodal=True)
def shekel_10(x: Array) -> Array:
    return _shekel(x, 10)
