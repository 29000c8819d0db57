"""Moves a point to one nearby that the formulas allow. Points are in the unit box here."""

from contextlib import suppress

import numpy as np

from askde.arrays import Bools, Floats
from askde.rules.rules import Margins, Rules
from askde.variants.auto.models.trust_region import project

_DIFFERENCE = 1e-7
_NEWTON_STEPS = 20
_INSIDE = 1e-14  # how far inside a limit the first step aims; each further one aims four times as far
_WALKS, _WALK_STEPS, _NEIGHBOURS = 3, 10, 48


class Projection:
    def __init__(self, rules: Rules) -> None:
        self._rules, self._space = rules, rules.space
        domain, free = self._space.domain, self._space.free
        self._lower, self._widths = domain.lower, domain.upper - domain.lower
        self._unordered = domain.unordered
        self._discrete = self._space.discrete[free] if free.any() else domain.discrete
        self._least, self._most = self.to_unit(np.stack([self._space.low, self._space.high]))

    def to_unit(self, x: Floats) -> Floats:
        return (self._space.encode(x) - self._lower) / self._widths

    def to_x(self, points: Floats, rounded: bool = True) -> Floats:
        return self._space.decode(self._lower + np.atleast_2d(points) * self._widths, rounded=rounded)

    def settle(self, point: Floats, rng: np.random.Generator, movable: Bools) -> Floats | None:
        """Newton's method as if all were continuous; then, once rounded, a walk on the grid. None if lost."""
        if self._holds(point):
            return point
        point = self._newton(point, movable & ~self._unordered)
        for _ in range(_WALKS if (movable & self._discrete).any() else 0):
            point = self._newton(self.to_unit(self.to_x(point))[0], movable & ~self._discrete)
            if not self._holds(point):
                point = self._walk(point, rng, movable & self._discrete)
        return point if self._holds(point) else None

    def along_equalities(self, point: Floats, offset: Floats) -> Floats:
        """The part of `offset` that leaves the equalities as they are at `point`."""
        margins, slopes = self._linearize(point, ~self._unordered)
        normals = np.nan_to_num(slopes[margins.is_equality])
        return offset - np.linalg.pinv(normals) @ (normals @ offset) if len(normals) else offset

    def _holds(self, point: Floats) -> bool:
        return bool(self._rules.margins(self.to_x(point)).holds.all())

    def _linearize(self, point: Floats, movable: Bools) -> tuple[Margins, Floats]:
        """The margins in the first row, and their slopes, which are 0 for what cannot move."""
        steps = np.where(point + _DIFFERENCE > self._most, -_DIFFERENCE, _DIFFERENCE)
        margins = self._rules.margins(self.to_x(np.vstack([point, point + np.diag(steps)[movable]]), False))
        slopes = np.zeros((margins.values.shape[1], len(point)))
        with np.errstate(all="ignore"):
            slopes[:, movable] = (margins.values[1:] - margins.values[0]).T / steps[movable]
        return margins, slopes

    def _newton(self, point: Floats, movable: Bools) -> Floats:
        point, walls = np.clip(point, self._least, self._most), np.eye(int(movable.sum()))
        for turn in range(_NEWTON_STEPS if movable.any() else 0):
            margins, slopes = self._linearize(point, movable)
            values, slopes, equal = margins.values[0], slopes[:, movable], margins.is_equality
            usable = np.isfinite(values) & np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)
            limit, equal = margins.is_limit & usable, equal & usable
            if margins.holds[0, limit].all() and (np.abs(values[equal]) < 1e-14).all():
                break
            inside = _INSIDE * 4.0**turn * np.abs(slopes[limit]).sum(axis=1)
            room = (self._most - point)[movable], (point - self._least)[movable]
            rows = np.vstack([slopes[limit], slopes[equal], -slopes[equal], walls, -walls])
            limits = np.concatenate([-values[limit] - inside, -values[equal], values[equal], *room])
            step = np.zeros(len(walls))
            with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
                step = np.nan_to_num(project(step, rows, limits, [])[0])
            before, point = point, point.copy()
            point[movable] += step
            point = np.clip(point, self._least, self._most)
            if (point == before).all() and margins.holds[0, limit].all():
                break
        return point

    def _walk(self, point: Floats, rng: np.random.Generator, movable: Bools) -> Floats:
        space, axes = self._space, np.flatnonzero(movable)
        for _ in range(_WALK_STEPS):
            cells = np.repeat(space.to_grid(self.to_x(point)), _NEIGHBOURS, axis=0)
            for share in (1.0, 0.5):  # one variable moves, and in half of the neighbours another too
                steps = rng.geometric(0.6, _NEIGHBOURS) * rng.choice([-1, 1], _NEIGHBOURS)
                steps *= rng.random(_NEIGHBOURS) < share
                cells[np.arange(_NEIGHBOURS), rng.choice(axes, _NEIGHBOURS)] += steps
            x = space.from_grid(cells)
            violations = self._rules.margins(x).violations
            point = self.to_unit(x)[violations.argmin()]
            if not violations.min():
                break
        return point
