"""Functions of any dimension with one basin, or nearly so."""

import numpy as np

from .catalog import Array, define, ordinals, row_dot, row_sum


@define((-5.12, 5.12))
def sphere(x: Array) -> Array:
    return row_dot(x, x)


@define((-5.12, 5.12))
def ellipsoid(x: Array) -> Array:
    return row_dot(x, x * ordinals(x))


@define((-100, 100))
def schwefel_1_2(x: Array) -> Array:
    return sphere(np.cumsum(x, axis=1))


@define((-100, 100))
def schwefel_2_21(x: Array) -> Array:
    return np.abs(x).max(axis=1)


@define((-10, 10))
def schwefel_2_22(x: Array) -> Array:
    size = np.abs(x)
    return row_sum(size) + size.prod(axis=1)


@define((-30, 30), minimizer=1.0)
def rosenbrock(x: Array) -> Array:
    head = x[:, :-1]
    return 100 * sphere(x[:, 1:] - head * head) + sphere(head - 1)


@define((-100, 100))
def step(x: Array) -> Array:
    return sphere(np.floor(x + 0.5))


@define((-1.28, 1.28))
def quartic(x: Array) -> Array:
    return ellipsoid(x * x)


@define((-1.28, 1.28), noisy=True)
def noisy_quartic(x: Array) -> Array:
    return quartic(x)


@define((-1, 1))
def different_powers(x: Array) -> Array:
    return row_sum(np.abs(x) ** (ordinals(x) + 1))


@define((-5, 10))
def zakharov(x: Array) -> Array:
    square = row_sum(x * (0.5 * ordinals(x))) ** 2
    return sphere(x) + square + square * square


@define((-1, 1), minimum=-1.0)
def exponential(x: Array) -> Array:
    # Rahnamayan et al. print it without the minus sign, which would make the origin its maximum.
    return -np.exp(-0.5 * sphere(x))


def _neumaier_minimizer(dimension: int) -> Array:
    i = np.arange(1.0, dimension + 1)
    return i * (dimension + 1 - i)


@define(lambda dimension: (-(dimension**2), dimension**2), _neumaier_minimizer, None)
def neumaier_3(x: Array) -> Array:
    return sphere(x - 1) - row_dot(x[:, 1:], x[:, :-1])


@define((-10, 10), lambda dimension: 2 ** (2.0 ** -np.arange(dimension) - 1))
def dixon_price(x: Array) -> Array:
    link = 2 * x[:, 1:] ** 2 - x[:, :-1]
    return (x[:, 0] - 1) ** 2 + row_dot(link, link * ordinals(x)[1:])
