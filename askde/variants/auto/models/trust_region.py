"""The minimiser of a quadratic within a radius, under linear constraints."""

import math

import numpy as np

from askde.arrays import Floats


def norm(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def solve_step(
    slopes: Floats, curvatures: Floats, radius: float, rows: Floats, limits: Floats, caution: float = 1e-3
) -> tuple[Floats, Floats]:
    """Minimize ``slopes @ s + curvatures @ s**2 / 2`` with ``|s| <= radius`` and ``rows @ s <= limits``.

    Returns s and the constraints' multipliers. If the constraints cannot be met within the radius, s
    heads straight for them. The radius is met only roughly, which is all that its own accuracy deserves.
    Against a constraint, the damping is at least `caution` times the mean curvature.
    """
    step, damping = _within_radius(slopes, curvatures, radius)
    if (rows @ step <= limits).all():
        return step, np.zeros(len(limits))
    active: list[int] = []
    if limits.min() < 0:
        step, multipliers = project(np.zeros(len(slopes)), rows, limits, active)
        if (length := norm(step)) > radius:
            return step * (radius / length), multipliers * (norm(slopes) / length)
    least = (
        1.01 * max(0, -curvatures.min()) + caution * np.abs(curvatures).mean() + 1e-6 * norm(slopes) / radius
    )
    least = float(least) or 1.0
    damping = max(damping, least)
    for attempt in range(5):
        scales = 1 / np.sqrt(curvatures + damping)
        longer, its_multipliers = project(-slopes * scales, rows * scales, limits, active)
        length = norm(scales * longer)
        if attempt and length > 1.2 * radius:
            break
        step, multipliers = scales * longer, its_multipliers
        if length > 0.6 * radius or damping <= least:
            break
        damping = max(least, damping * max(length / radius, 0.1))
    return step, multipliers


def project(point: Floats, rows: Floats, limits: Floats, active: list[int]) -> tuple[Floats, Floats]:
    """The nearest point with ``rows @ point <= limits``, and the multipliers, by a dual active-set method.

    `active` is a first guess, and is updated. Constraints that contradict each other meet halfway.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-300
    excess = (rows @ point - limits) / lengths
    tolerance = 1e-10 * max(float(np.abs(point).max()), excess.max())
    block = 1 + len(point) // 20
    shift, weights = np.zeros(len(point)), np.empty(0)
    for attempts_left in reversed(range(40)):
        while active:
            normals = rows[active] / lengths[active, None]
            gram = normals @ normals.T
            gram.flat[:: len(active) + 1] += 1e-11
            weights = np.linalg.solve(gram, excess[active])
            if weights.min() >= 0:
                break
            for position in sorted(np.argsort(weights)[:block], reverse=True):
                if weights[position] < 0:
                    del active[position]
            if not np.isfinite(weights).all():
                raise np.linalg.LinAlgError("the multipliers are not finite")
        shift = weights @ normals if active else np.zeros(len(point))
        remaining = excess - rows @ shift / lengths
        remaining[active] = 0
        worst = [int(row) for row in np.argsort(-remaining)[:block] if remaining[row] > tolerance]
        if not worst or not attempts_left:
            break
        active += worst
    multipliers = np.zeros(len(limits))
    multipliers[active] = weights[: len(active)] / lengths[active]
    return point - shift, multipliers


def _within_radius(slopes: Floats, curvatures: Floats, radius: float) -> tuple[Floats, float]:
    """The step without constraints and its damping, by Newton's method (Moré and Sorensen 1983)."""
    if curvatures.min() > 0 and norm(step := -slopes / curvatures) <= radius:
        return step, 0.0
    damping = float(np.max(np.abs(slopes) / radius - curvatures))
    damping = max(damping, 0) + 1e-12 * float(np.abs(curvatures).max()) + 1e-300
    for _ in range(8):
        step = -slopes / (curvatures + damping)
        length = norm(step)
        if not length > 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / float(np.sum(step**2 / (curvatures + damping)))
    return step, damping
