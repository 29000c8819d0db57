"""The points that show a fit's models the directions in which they are blind."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.box import Box
from askde.variants.auto.descent.wall import Wall
from askde.variants.auto.fit.model import FitModel
from askde.variants.auto.models.metric import Metric

NEAR = 2.5  # in radii: a point this far away counts half


def sparsest_direction(sites: Floats, radius: float) -> tuple[float, Floats]:
    """How many near points' worth the least sampled direction has, and that direction."""
    squares = np.einsum("ij,ij->i", sites, sites)
    weights = 1 / (1 + (squares / (NEAR * radius) ** 2) ** 2) / (squares + (1e-3 * radius) ** 2)
    values, vectors = np.linalg.eigh((sites.T * weights) @ sites)
    return float(values[0]), vectors[:, 0]


def draw_probes(
    box: Box,
    metric: Metric,
    model: FitModel | None,
    middle: Floats,
    free: Bools,
    radius: float,
    distance: float,
    known: Floats,
    failed: Floats,
    wall: Wall | None,
    rng: np.random.Generator,
    n: int,
) -> Floats:
    """n points around `middle`, each in the direction that the `known` ones and the others cover least."""
    span = np.linalg.qr(metric.inverse[:, free])[0]
    known = known[(known == middle)[:, box.choices].all(axis=1)]
    sites, bad = (metric.whiten((points - middle)[:, box.numeric]) for points in (known, failed))
    probes = []
    for _ in range(n):
        direction = sparsest_direction(sites @ span, radius)[1] if free.any() else np.empty(0)
        tilts = rng.standard_normal((4, len(direction))) / np.sqrt(len(direction))
        moves = np.concatenate([direction[None], direction + 0.7 * tilts]) * distance * radius
        moves = metric.colour(np.concatenate([moves, -moves]) @ span.T)
        # A move of an integer that would be rounded away is stretched, if it is the main part.
        cells = np.abs(moves) * box.widths[box.numeric] * box.discrete[box.numeric]
        is_main = (np.abs(moves) >= 0.7 * np.abs(moves).max(axis=1, keepdims=True)) & (cells > 0)
        moves = np.where(is_main & (cells < 1), moves / cells, moves)
        options = middle.repeat(len(moves), axis=0)
        options[:, box.numeric] += moves
        options = box.snap(options)
        offsets = metric.whiten((options - middle)[:, box.numeric])
        costs = -np.minimum(np.abs(offsets @ span @ direction) / (distance * radius), 0.7)
        costs += 0.1 * (np.arange(len(moves)) % 5 > 0)
        if model is not None:
            forecasts = model.forecast(model.whiten(options))
            costs += 0.05 * np.argsort(np.argsort(forecasts[:, 0])) / len(moves)
        if len(bad):
            costs += np.linalg.norm(offsets[:, None] - bad, axis=2).min(axis=1) < 0.5 * distance * radius
        if wall is not None:
            costs += options[:, box.numeric] @ wall.normal > wall.limit
        row = int(costs.argmin())
        probes.append(options[row])
        sites = np.vstack([sites, offsets[row]])
    return np.array(probes)
