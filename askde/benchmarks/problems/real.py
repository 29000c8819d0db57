"""Design, control and fitting problems, each a small simulation on a box."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from askde.arrays import Floats
from askde.benchmarks.problems.task import Problem, Task
from askde.extras import require


def _on_cube(function: Callable[[Floats], float], size: int, low: float, high: float) -> Problem:
    return Problem(function, np.full(size, float(low)), np.full(size, float(high)))


def cec2011(number: int) -> Problem:
    """One of the real-world problems of Das and Suganthan (2010)."""
    source = require("minionpy", "bench").CEC2011Functions(number)
    return Problem(lambda x: float(source([x.tolist()])[0]), np.array(source.lb), np.array(source.ub))


def coating() -> Problem:
    """The mean reflectance of germanium from 7.7 to 12.3 µm, in percent, under 16 layers of two materials."""
    indices, wavenumbers = np.tile([4.2, 2.2], 8), 2 * np.pi / np.linspace(7.7, 12.3, 24)

    def reflectance(thicknesses: Floats) -> float:
        admittance = np.full(len(wavenumbers), 4.0 + 0j)
        tangents = 1j * np.tan(np.outer(indices * thicknesses, wavenumbers))
        for index, tangent in zip(indices, tangents, strict=True):
            admittance = index * (admittance + index * tangent) / (index + admittance * tangent)
        return float(100 * np.mean(np.abs((1 - admittance) / (1 + admittance)) ** 2))

    return _on_cube(reflectance, len(indices), 0, 1)


def reservoirs() -> Problem:
    """A day's fuel cost beside two dams in series, by their hourly releases. Levels are held by penalties."""
    hours = np.arange(24)
    demand = 900 + 250 * np.sin(np.pi * (hours - 8) / 12) + 90 * np.sin(np.pi * hours / 6)
    inflows = np.array([9 + np.cos(hours / 4), np.full(24, 3.0)])

    def cost(x: Floats) -> float:
        releases = x.reshape(2, 24)
        flows = inflows - releases
        flows[1] += np.roll(releases[0], 2)
        levels = 100 + flows.cumsum(axis=1)
        thermal = demand - (releases * (6 + 0.05 * levels - 0.15 * releases)).sum(axis=0)
        outside = np.maximum(np.abs(levels - 100) - 20, 0).sum() + np.abs(levels[:, -1] - 100).sum()
        return float((19 * thermal + 0.02 * thermal**2).sum() + 1e4 * outside)

    return _on_cube(cost, 48, 4, 20)


def truss() -> Problem:
    """The weight in pounds of the ten-bar cantilever truss, penalized for its worst stress or deflection."""
    nodes = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
    bars = np.array([[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]])
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    ends = np.eye(6)[bars[:, 1]] - np.eye(6)[bars[:, 0]]
    # From the free nodes' displacements to the bars' strains.
    strains = (ends[:, :4, None] * spans[:, None]).reshape(10, 8) / lengths[:, None] ** 2
    loads, modulus = np.array([0, 0, 0, -100.0, 0, 0, 0, -100]), 1e4

    def weight(areas: Floats) -> float:
        moves = np.linalg.solve((strains.T * (modulus * areas * lengths)) @ strains, loads)
        worst = max(np.abs(moves).max() / 2, modulus * np.abs(strains @ moves).max() / 25)
        return float(0.1 * areas @ lengths + 1e5 * max(0, worst - 1))

    return _on_cube(weight, 10, 0.1, 35)


def network() -> Problem:
    """The root mean square error of a network with ten hidden units, on a two-link arm's reach."""
    angles = np.stack(np.meshgrid(*[np.linspace(-1, 1, 8)] * 2)).reshape(2, -1).T
    reach = np.cos(2 * angles[:, 0]) + 0.7 * np.cos(2 * angles.sum(axis=1))

    def error(x: Floats) -> float:
        output = np.tanh(angles @ x[:20].reshape(2, 10) + x[20:30]) @ x[30:40] + x[40]
        return math.sqrt(np.mean((output - reach) ** 2))

    return _on_cube(error, 41, -3, 3)


def charges() -> Problem:
    """Thomson's problem: the energy of 22 charges on a sphere, by their longitudes and colatitudes."""
    first, second = np.triu_indices(22, 1)

    def energy(x: Floats) -> float:
        turn, tilt = 2 * np.pi * x[:22], np.pi * x[22:]
        places = np.array([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)])
        return float(((((places[:, first] - places[:, second]) ** 2).sum(axis=0) + 1e-24) ** -0.5).sum())

    return _on_cube(energy, 44, 0, 1)


def swing_up() -> Problem:
    """The effort and the miss of swinging a pendulum upright in six seconds, by 60 torques in turn."""

    def cost(torques: Floats) -> float:
        angle = speed = 0.0
        for torque in torques.tolist():
            speed += 0.1 * (torque - 9.81 * math.sin(angle) - 0.1 * speed)
            angle += 0.1 * speed
        return float(0.1 * torques @ torques + 100 * (1 + math.cos(angle)) + 10 * speed**2)

    return _on_cube(cost, 60, -4, 4)


def antenna() -> Problem:
    """The highest side lobe in dB of a symmetric line of 24 radiators, by their gaps in wavelengths."""
    phases = 2 * np.pi * np.linspace(0.1, 1, 120)

    def side_lobe(gaps: Floats) -> float:
        places = gaps.cumsum() - gaps[0] / 2
        return 20 * math.log10(np.abs(np.cos(np.outer(phases, places)).mean(axis=1)).max())

    return _on_cube(side_lobe, 12, 0.25, 1)


def wind_farm() -> Problem:
    """The percentage of power that nine turbines on a square site lose in each other's Gaussian wakes."""
    directions = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    frequencies = np.exp(np.cos(directions - 4)) / np.exp(np.cos(directions - 4)).sum()
    turns = np.exp(-1j * directions)[:, None, None]

    def loss(x: Floats) -> float:
        places = x[:9] + 1j * x[9:]  # in rotor diameters
        offsets = (places[:, None] - places) * turns
        widths = 0.04 * np.abs(offsets.real) + 8**-0.5
        deficits = (1 - np.sqrt(1 - 0.1 / widths**2)) * np.exp(-0.5 * (offsets.imag / widths) ** 2)
        speeds = 1 - np.sqrt((deficits**2 * (offsets.real > 0)).sum(axis=2))
        return float(100 * (1 - frequencies @ (speeds**3).mean(axis=1)))

    return _on_cube(loss, 18, 0, 10)


TUNED_ON: dict[str, Callable[[], Problem]] = {
    "lennard-jones": partial(cec2011, 2),
    "radar": partial(cec2011, 7),
    "dispatch": partial(cec2011, 14),
    "messenger": partial(cec2011, 21),
    "coating": coating,
    "reservoirs": reservoirs,
    "truss": truss,
    "network": network,
}
HELD_OUT: dict[str, Callable[[], Problem]] = {
    "charges": charges,
    "swing-up": swing_up,
    "antenna": antenna,
    "wind-farm": wind_farm,
}


def real(task: Task) -> Problem:
    """No minimum is known, so a run spends its whole budget."""
    return (TUNED_ON | HELD_OUT)[task.function]()
