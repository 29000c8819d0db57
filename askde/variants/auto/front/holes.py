"""Blends of the results around a hole in the front. They follow a ridge or an edge that models round off."""

import numpy as np

from askde.arrays import Floats, Ints
from askde.variants.auto.box import Box
from askde.variants.auto.front.archive import Archive
from askde.variants.auto.front.gain import REFERENCE, gains

RAYS = 24, 3  # a + b for each candidate
EVENNESS = 12  # of a blend's weights


def fill(box: Box, rng: np.random.Generator, archive: Archive, out: Floats, n: int) -> tuple[Floats, Floats]:
    """Up to n points, for the largest holes that random rays find, and their forecasts.

    `out` holds the forecasts of the candidates that are out.
    """
    frame, k = archive.frame(), archive.k
    front = frame.scaled(archive.front_values)
    rays = np.abs(rng.standard_normal((RAYS[0] + RAYS[1] * n, k)))
    corners = archive.front[np.unique(_corners(front, rays), axis=0)]
    corners = corners[(corners != corners[:, :1]).any(axis=1)]
    weights = rng.dirichlet(np.full(k, EVENNESS), len(corners))[:, None]
    around = archive.points[corners]
    points, forecasts = (weights @ around)[:, 0], (weights @ archive.outputs[corners, :k])[:, 0]
    points[:, box.choices] = around[:, 0, box.choices]
    points = box.snap(points)
    # A result amid the corners shows that this hole is a gap in the true front.
    offsets, known = points - box.lower, archive.points - box.lower
    nearest = ((known**2).sum(axis=1) - 2 * offsets @ known.T).argmin(axis=1)
    room = ((points - archive.points[nearest]) ** 2).sum(axis=1)
    room /= ((points[:, None] - around) ** 2).sum(axis=2).min(axis=1) + 1e-300
    promise = gains(frame.scaled(forecasts), np.vstack([front, frame.scaled(out)]), REFERENCE) * room**2
    rows = np.argsort(-promise, kind="stable")[: min(n, np.count_nonzero(promise > 0))]
    return points[rows], forecasts[rows]


def _corners(front: Floats, rays: Floats) -> Ints:
    """For each ray from the reference point, and each objective, the last point whose face it meets."""
    reaches = (REFERENCE - front.T[:, None]) / rays.T[:, :, None]
    least = reaches.min(axis=0)
    faces = np.where(reaches == least, least, -np.inf)
    return np.where(faces.max(axis=2) > -np.inf, faces.argmax(axis=2), least.argmax(axis=1)).T
