"""Random changes of known points."""

import math

import numpy as np

from askde.arrays import Floats
from askde.variants.auto.box import Box

NORMAL_SHARE = 0.25
AXIS_SHARE = 0.2


def varied(box: Box, rng: np.random.Generator, parents: Floats, donors: Floats, radius: float) -> Floats:
    """Each parent moves toward a donor, by the difference of two, at random, or along one axis."""
    n, dimension = parents.shape
    first, second = donors[rng.integers(len(donors), size=(2, n))]
    steps = (first - np.where(rng.random((n, 1)) < 0.5, parents, second)) * rng.uniform(-0.3, 1, (n, 1))
    luck = rng.random(n)
    rows = np.flatnonzero((luck < NORMAL_SHARE) | ~steps.any(axis=1))
    lengths = radius / math.sqrt(dimension) * 10 ** rng.uniform(-1.5, 0.3, (len(rows), 1))
    steps[rows] = lengths * rng.standard_normal((len(rows), dimension))
    trials = parents + steps
    if len(box.choices):  # no option lies between two others
        takes = rng.random((n, len(box.choices))) < 0.3
        trials[:, box.choices] = np.where(takes, first[:, box.choices], parents[:, box.choices])
    rows = np.flatnonzero(luck > 1 - AXIS_SHARE)
    trials[rows] = along_an_axis(box, rng, parents[rows])
    return box.snap(trials)


def along_an_axis(box: Box, rng: np.random.Generator, parents: Floats) -> Floats:
    """One coordinate of each moves, by anything from a hundredth of its range to all of it."""
    rows, axes = np.arange(len(parents)), rng.integers(box.dimension, size=len(parents))
    steps = rng.standard_normal(len(rows)) * 10 ** rng.uniform(-1.7, -0.2, len(rows))
    steps = np.copysign(np.maximum(np.abs(steps), box.discrete[axes] / box.widths[axes]), steps)
    anywhere = box.lower[axes] + rng.random(len(rows))
    trials = parents.copy()
    trials[rows, axes] = np.where(np.isin(axes, box.choices), anywhere, parents[rows, axes] + steps)
    return trials


def crossed(box: Box, rng: np.random.Generator, parents: Floats, donors: Floats) -> Floats:
    """Trials that no model guides. Few coordinates change, as suits a rough sum of one term a variable."""
    n, dimension = parents.shape
    first, second = donors[rng.integers(len(donors), size=(2, n))]
    mutants = np.where(rng.random((n, 1)) < 0.5, first, parents + first - second)
    mutants[:, box.choices] = first[:, box.choices]
    trials = np.where(rng.random(parents.shape) < 1.5 / dimension, mutants, parents)
    is_copy = (trials == parents).all(axis=1) | (trials == first).all(axis=1)
    rows = np.flatnonzero((rng.random(n) < 0.5) | is_copy)
    trials[rows] = along_an_axis(box, rng, parents[rows])
    return box.snap(trials)
