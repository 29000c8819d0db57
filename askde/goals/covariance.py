"""How well a fit determines its variables, from the points that were evaluated anyway."""

from collections.abc import Sequence

import numpy as np

from askde.arrays import Bools, Floats
from askde.operators.regression import USUAL_SHAPE, Regression
from askde.space import Space

ROUNDINGS = 1e-26, 1e-18, 1e-12, 1e-7, 1e-2  # where the search for the likeliest shape starts
NOISE_DISTANCES = 1e-7, 1e-5, 1e-3, 1e-2, 1e-1  # in widths: where rounding would match the curvature's error
NEAR_BOUND = 1e-4  # in widths
RESOLVED = 3.0  # a direction counts once its slopes are this many times their own error
VAGUE = 0.03  # with this much error in the slopes, an unresolved direction says nothing about the model


def covariance(
    space: Space, best: Floats, residuals: Floats, points: Sequence[Floats], rows: Sequence[Floats]
) -> Floats | None:
    """The inverse of J'J times the residuals' variance, in the user's units, where J is a modelled Jacobian.

    A variable that is fixed, discrete or on a bound has a row of NaN, and one that is undetermined has an
    infinite variance. None if the points do not show J, or if there are no residuals to spare.
    """
    real = space.free & ~space.discrete
    offsets, is_comparable = _offsets(space, best, np.array(points))
    order = [row for row in np.argsort(np.linalg.norm(offsets, axis=1)) if is_comparable[row]]
    if not order:
        return None
    table = np.array([residuals, *(rows[row] for row in order)])
    table[1:] -= residuals
    if table.shape[1] > len(table):
        table = np.asarray(np.linalg.qr(table.T, mode="r")).T  # the same lengths and angles in fewer numbers
    level = float(residuals @ residuals)
    with np.errstate(all="ignore"):
        try:
            jacobian, errors = _jacobian(offsets[order], table[1:], level)
            inside = ~_on_bound(space, best, jacobian, table[0])
            found = _inverse_gram(jacobian[inside], errors[np.ix_(inside, inside)])
        except np.linalg.LinAlgError:
            return None
        if found is None or len(residuals) <= found[1]:
            return None
        inverse, rank = found
        columns = np.flatnonzero(real)[inside]
        units = _widths(space)[inside] * [best[i] if space.variables[i].log else 1 for i in columns]
        scaled = inverse * (level / (len(residuals) - rank)) * units * units[:, None]
    whole = np.full((space.dimension,) * 2, np.nan)
    whole[np.ix_(columns, columns)] = np.where(np.isinf(inverse), inverse, scaled)
    return whole


def leverage(space: Space, best: Floats, points: Floats) -> Floats:
    """How much the slopes at `best` rest on each point, at the level of rounding that makes most of it."""
    offsets, is_comparable = _offsets(space, best, points)
    squares, worth = np.einsum("ij,ij->i", offsets, offsets)[:, None], np.zeros(len(points))
    for distance in NOISE_DISTANCES:
        weighted = offsets * is_comparable[:, None] / (distance**2 + squares)
        worth = np.maximum(worth, np.square(np.linalg.qr(weighted)[0]).sum(axis=1))
    return worth * is_comparable


def _real(space: Space, coordinates: Floats) -> Floats:
    """The search coordinates of the continuous variables."""
    return coordinates[..., ~space.discrete[space.free]]


def _widths(space: Space) -> Floats:
    domain = space.domain
    return _real(space, domain.upper - domain.lower)


def _offsets(space: Space, best: Floats, points: Floats) -> tuple[Floats, Bools]:
    """From `best`, in widths of the box; and which points differ from it, in continuous variables only."""
    offsets = _real(space, space.encode(points) - space.encode(best[None])) / _widths(space)
    return offsets, (points == best)[:, space.discrete].all(axis=1) & (np.abs(offsets).max(axis=1) > 1e-13)


def _jacobian(offsets: Floats, rises: Floats, level: float) -> tuple[Floats, Floats]:
    """The slopes, a row for each variable, and the covariance of their errors, summed over the residuals."""
    scales = np.ones(offsets.shape[1])
    for _ in range(2):  # the first model only shows how fast each variable acts
        shapes = [np.append(USUAL_SHAPE[:-1], np.log(rounding)) for rounding in ROUNDINGS]
        models = [_likeliest(offsets * scales, rises, level, shape, 3) for shape in shapes]
        model = _likeliest(offsets * scales, rises, level, min(models, key=Regression.misfit).shape, 12)
        jacobian = scales[:, None] * model.jacobian
        errors = model.variance * model.doubt * scales * scales[:, None]
        lengths = np.linalg.norm(jacobian, axis=1)
        scales = np.sqrt(np.maximum(lengths / (lengths.max() or 1), 1e-4))
    return jacobian, errors


def _likeliest(sites: Floats, rises: Floats, level: float, shape: Floats, steps: int) -> Regression:
    # Where variables can stand in for each other, the nearest points lie along a flat valley. The few that
    # leave it are no outliers.
    slopes = np.square(rises).sum(axis=1) / np.square(sites).sum(axis=1)
    steepness = float(np.quantile(slopes[: 6 * sites.shape[1]], 0.9, method="lower"))
    for _ in range(steps):
        shape = (model := Regression(sites, rises, level, shape, steepness)).likelier_shape()
    return model


def _on_bound(space: Space, best: Floats, jacobian: Floats, residuals: Floats) -> Bools:
    """On a bound, or so near one that it would be there, had the search gone on."""
    share = _real(space, space.encode(best[None])[0] - space.domain.lower) / _widths(space)
    wanted = share - jacobian @ residuals / np.square(jacobian).sum(axis=1)
    gap = np.minimum(share, 1 - share)
    return np.asarray((gap < 1e-13) | ((gap < NEAR_BOUND) & (np.abs(wanted - 0.5) > 0.5)))


def _inverse_gram(jacobian: Floats, errors: Floats) -> tuple[Floats, int] | None:
    """The inverse of J'J over the directions in which J stands out from its errors, and their number."""
    if not len(jacobian):
        return errors, 0
    lengths = np.linalg.norm(jacobian, axis=1)
    lengths = np.maximum(lengths, 1e-4 * lengths.max()) if lengths.any() else lengths + 1
    jacobian, errors = jacobian / lengths[:, None], errors / lengths / lengths[:, None]
    variances, axes = np.linalg.eigh(errors)
    # In these coordinates every direction has an error of 1. Floating point sets the least error.
    whiten = axes / np.sqrt(np.abs(variances) + 1e-14)
    turn, strengths, _ = np.linalg.svd(
        np.pad(whiten.T @ jacobian, ((0, 0), (0, len(jacobian)))), full_matrices=False
    )
    directions, is_resolved = whiten @ turn, strengths > RESOLVED
    blind = directions[:, ~is_resolved]
    if (np.linalg.norm(blind, axis=0) < 1 / VAGUE).any():
        return None
    known = directions[:, is_resolved] / strengths[is_resolved]
    inverse = known @ known.T
    # The errors alone would tilt a blind direction towards a variable by about its standard error.
    undetermined = np.flatnonzero(np.square(blind).sum(axis=1) > RESOLVED**2 * inverse.diagonal())
    inverse[undetermined], inverse[:, undetermined] = np.nan, np.nan
    inverse[undetermined, undetermined] = np.inf
    return inverse / lengths / lengths[:, None], int(np.count_nonzero(is_resolved))
