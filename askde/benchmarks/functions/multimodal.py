"""Functions of any dimension with many local minima."""

from functools import cache, partial

import numpy as np
from numpy import pi

from .catalog import Array, ordinals, row_dot, row_sum
from .catalog import define as define_any
from .chain import chain_minimizer
from .unimodal import sphere

define = partial(define_any, multimodal=True)


@define((-5.12, 5.12))
def rastrigin(x: Array) -> Array:
    return row_sum(x * x - 10 * np.cos(2 * pi * x) + 10)


@define((-600, 600))
def griewank(x: Array) -> Array:
    return sphere(x) / 4000 - np.cos(x / np.sqrt(ordinals(x))).prod(axis=1) + 1


@define((-32, 32))
def ackley(x: Array) -> Array:
    dimension = x.shape[1]
    funnel = np.exp(-0.2 * np.sqrt(sphere(x) / dimension))
    ripple = np.exp(row_sum(np.cos(2 * pi * x)) / dimension)
    return 20 * (1 - funnel) + (np.e - ripple)


@define((-10, 10))
def alpine(x: Array) -> Array:
    return row_sum(np.abs(x * (np.sin(x) + 0.1)))


@define((-100, 100))
def salomon(x: Array) -> Array:
    radius = np.sqrt(sphere(x))
    return 1 - np.cos(2 * pi * radius) + 0.1 * radius


@define((-10, 10), minimizer=1.0)
def levy(x: Array) -> Array:
    # Rahnamayan et al. print the last term without its square, which would move the minimum.
    wave, gap = np.sin(3 * pi * x) ** 2, (x - 1) ** 2
    last = gap[:, -1] * (1 + np.sin(2 * pi * x[:, -1]) ** 2)
    return wave[:, 0] + row_dot(gap[:, :-1], 1 + wave[:, 1:]) + last


@define((-10, 10), minimizer=-1.0)
def levy_montalvo_1(x: Array) -> Array:
    y = 1 + (x + 1) / 4
    wave, gap = 10 * np.sin(pi * y) ** 2, (y - 1) ** 2
    return pi / x.shape[1] * (wave[:, 0] + row_dot(gap[:, :-1], 1 + wave[:, 1:]) + gap[:, -1])


@define((-5, 5), minimizer=1.0)
def levy_montalvo_2(x: Array) -> Array:
    return 0.1 * levy(x)


def _penalty(x: Array, free: float) -> Array:
    """The sum of u(x_i, free, 100, 4) in the appendix of Ao and Chi (2012)."""
    return 100 * sphere(np.maximum(np.abs(x) - free, 0) ** 2)


@define((-50, 50), minimizer=-1.0)
def penalized_1(x: Array) -> Array:
    return levy_montalvo_1(x) + _penalty(x, 10)


@define((-50, 50), minimizer=1.0)
def penalized_2(x: Array) -> Array:
    return levy_montalvo_2(x) + _penalty(x, 5)


_SCHWEFEL_MINIMIZER = 420.968746359982


@define((-500, 500), _SCHWEFEL_MINIMIZER, None, lower_outside=True)
def schwefel_2_26(x: Array) -> Array:
    return -row_dot(x, np.sin(np.sqrt(np.abs(x))))


@define((-500, 500), _SCHWEFEL_MINIMIZER, None, lower_outside=True)
def normalized_schwefel(x: Array) -> Array:
    return schwefel_2_26(x) / x.shape[1]


def _michalewicz_terms(x: Array, i: Array) -> Array:
    square = np.sin(x * x * (i / pi)) ** 2
    eighth = (square**2) ** 2  # Squaring is ten times as fast as a general power.
    return -np.sin(x) * (eighth * square) ** 2


@cache
def _michalewicz_minimizer(dimension: int) -> Array:
    """Each coordinate is a problem of its own: search a grid, and narrow it."""
    i = np.arange(1.0, dimension + 1)[:, None]
    best, reach = np.full((dimension, 1), pi / 2), pi / 2
    for points in (200 * dimension, 1000, 1000):
        grid = best + np.linspace(-reach, reach, points + 1)
        best = np.take_along_axis(grid, _michalewicz_terms(grid, i).argmin(axis=1)[:, None], axis=1)
        reach *= 2 / points
    return best[:, 0]


@define((0, pi), _michalewicz_minimizer, None, lower_outside=True)
def michalewicz(x: Array) -> Array:
    return row_sum(_michalewicz_terms(x, ordinals(x)))


@define(lambda dimension: (-dimension, dimension), lambda dimension: np.arange(1.0, dimension + 1))
def perm(x: Array) -> Array:
    i = ordinals(x)
    powers = np.cumprod(np.repeat((x / i)[:, None, :], len(i), axis=1), axis=1)
    return sphere(np.einsum("nki,ki->nk", powers - 1, i ** i[:, None] + 0.5))


@define((-100, 100))
def pathological(x: Array) -> Array:
    a, b = x[:, :-1], x[:, 1:]
    wave = np.sin(np.sqrt(100 * a * a + b * b)) ** 2
    return row_sum(0.5 + (wave - 0.5) / (1 + 0.001 * ((a - b) ** 2) ** 2))


@define((-5, 5), minimum=None)
def inverted_cosine(x: Array) -> Array:
    a, b = x[:, :-1], x[:, 1:]
    form = a * a + b * b + 0.5 * a * b
    return -row_dot(np.exp(-form / 8), np.cos(4 * np.sqrt(form)))


def _whitley(x: Array, pull: Array) -> Array:
    """Griewank's function of Rosenbrock's, for every ordered pair (j, l) of coordinates."""
    valley = 100 * (x[:, :, None] - (x * x)[:, None, :]) ** 2 + pull
    valley = valley.reshape(len(x), x.shape[1] ** 2)
    return sphere(valley) / 4000 + row_sum(1 - np.cos(valley))


@define((-100, 100), minimizer=1.0)
def whitley(x: Array) -> Array:
    return _whitley(x, (1 - x[:, None, :]) ** 2)


@define((-100, 100), minimizer=1.0)
def whitley_swapped(x: Array) -> Array:
    # The other form in circulation, with (1 - x_j)^2 in place of (1 - x_l)^2.
    return _whitley(x, (1 - x[:, :, None]) ** 2)


@define((-520, 520), -514.041684, None, lower_outside=True)
def rana(x: Array) -> Array:
    # The mean over cyclic neighbours, which is what has the minimum that Piotrowski and Napiórkowski print.
    y = np.roll(x, -1, axis=1) + 1
    a, b = np.sqrt(np.abs(y - x)), np.sqrt(np.abs(y + x))
    # x sin(a) cos(b) + y cos(a) sin(b), with two sines in place of four.
    return (row_dot(x + y, np.sin(a + b)) + row_dot(x - y, np.sin(a - b))) / (2 * x.shape[1])


def _eggholder_terms(a: Array, b: Array) -> Array:
    b = b + 47
    return -b * np.sin(np.sqrt(np.abs(b + a / 2))) - a * np.sin(np.sqrt(np.abs(a - b)))


@cache
def _eggholder_minimizer(dimension: int) -> Array:
    return chain_minimizer(_eggholder_terms, (-512, 512), dimension)


@define((-512, 512), _eggholder_minimizer, None, lower_outside=True)
def eggholder(x: Array) -> Array:
    return row_sum(_eggholder_terms(x[:, :-1], x[:, 1:]))
