"""The minimiser of a quadratic within a radius, under linear constraints."""

import math

import numpy as np

from askde.arrays import Floats

RIDGE = 1e-11  # lets contradicting constraints meet. A second solve takes back what it does to the others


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
    held = np.flatnonzero(multipliers).tolist()
    for _ in range(3 if norm(step) < 0.6 * radius else 0):
        if len(held) >= len(step):
            break
        move = _along(rows[held], slopes + curvatures * step, curvatures, radius - norm(step), caution)
        rates = rows @ move
        rates[held] = 0
        room = np.maximum(limits - rows @ step, 0)
        shares = np.divide(room, rates, out=np.full(len(rates), np.inf), where=rates > 0)
        step = step + min(1, shares.min()) * move
        if shares.min() >= 1:
            break
        held.append(int(shares.argmin()))
    return step, multipliers


def _along(rows: Floats, slopes: Floats, curvatures: Floats, radius: float, caution: float) -> Floats:
    """The step along constraints, without the damping that negative curvature across them calls for."""
    free = np.linalg.qr(rows.T, mode="complete")[0][:, len(rows) :]
    along, turn = np.linalg.eigh((free.T * curvatures) @ free)
    free = free @ turn
    return np.asarray(
        free @ _within_radius(slopes @ free, along + caution * np.abs(curvatures).mean(), radius)[0]
    )


def uncrossed(rows: Floats, limits: Floats) -> Floats:
    """Opposite constraints, such as the two sides of an equality, meet halfway if they leave no room."""
    lengths = np.linalg.norm(rows, axis=1) + 1e-300
    normals, distances = rows / lengths[:, None], limits / lengths
    gaps = np.where(normals @ normals.T < -1 + 1e-9, distances[:, None] + distances, 0)
    return np.asarray(limits - lengths * gaps.min(axis=1, initial=0) * 0.5001)


def project(point: Floats, rows: Floats, limits: Floats, active: list[int]) -> tuple[Floats, Floats]:
    """The nearest point with ``rows @ point <= limits``, and the multipliers, by a dual active-set method.

    `active` is a first guess, and is updated. Constraints that contradict each other meet halfway.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-300
    excess = (rows @ point - limits) / lengths
    tolerance = 1e-13 * max(float(np.abs(point).max()), excess.max())
    block, weights = 1 + len(point) // 20, np.zeros(len(limits))
    for attempts_left in reversed(range(60)):
        while active:
            normals, present = rows[active] / lengths[active, None], weights[active]
            gram = normals @ normals.T
            gram.flat[:: len(active) + 1] += RIDGE
            wanted = np.linalg.solve(gram, excess[active])
            if not np.isfinite(wanted).all():
                raise np.linalg.LinAlgError("the multipliers are not finite")
            if wanted.min() >= 0:
                weights[active] = np.maximum(wanted + np.linalg.solve(gram, RIDGE * wanted), 0)
                break
            # Only as far as the first weight that reaches 0, or it might cycle (Lawson and Hanson 1974).
            shares = np.divide(present, present - wanted, out=np.full(len(active), np.inf), where=wanted < 0)
            stays = shares > shares.min()
            weights[active] = stays * np.maximum(present + shares.min() * (wanted - present), 0)
            active[:] = np.compress(stays, active).tolist()
        shift = (weights / lengths) @ rows
        remaining = excess - rows @ shift / lengths
        remaining[active] = 0
        worst = [int(row) for row in np.argsort(-remaining)[:block] if remaining[row] > tolerance]
        if not worst or not attempts_left:
            break
        active += worst
    return point - shift, weights / lengths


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
