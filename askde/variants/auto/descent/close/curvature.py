"""A quasi-Newton estimate of the inverse Hessian, and the step that it suggests."""

import numpy as np

from askde.arrays import Bools, Floats
from askde.variants.auto.models.trust_region import norm, project

DAMPING = 0.2  # of the old curvature, which stands in for one that is not positive
FIRMNESS = 100.0  # how dearly a step buys its way out of constraints that contradict each other


class Curvature:
    """The inverse Hessian is ``axes @ axes.T``, which keeps it positive however thin a kink makes it."""

    def __init__(self, axes: Floats) -> None:
        self.axes = axes

    def learn(self, move: Floats, change: Floats, is_lagrangian: bool) -> None:
        """BFGS from the gradient's `change`, scaled up first if it proved too timid (Al-Baali 1998).

        A Lagrangian need not curve upward even at its solution, so its update is damped (Powell 1978).
        """
        s, y = np.linalg.solve(self.axes, move), change @ self.axes
        if is_lagrangian and s @ y < DAMPING * (s @ s):
            y = s + (y - s) * (1 - DAMPING) * (s @ s) / (s @ s - s @ y)
        elif s @ y <= 1e-8 * (s @ s):
            y = DAMPING * s
        scale = max(1.0, float((s @ s) / (s @ y))) ** 0.5
        s, y = s / scale, y * scale
        self.axes = scale * (self.axes + np.outer(move / scale, s / (norm(s) * (s @ y) ** 0.5) - y / (s @ y)))

    def step(self, gradients: Floats, constraints: Floats, down: Floats, up: Floats) -> tuple[Floats, Floats]:
        """The minimiser between `down` and `up` under the linearized constraints, and their multipliers."""
        slopes, jacobian = gradients[0] @ self.axes, gradients[1:] @ self.axes
        violations = np.maximum(constraints, 0)
        # A last variable waives the same share of every violation, so that a step always exists.
        lengths = np.linalg.norm(jacobian, axis=1)
        unit = max(norm(slopes), np.max(violations / np.where(lengths > 0, lengths, np.inf), initial=1e-300))
        waivers = np.concatenate([-violations / (FIRMNESS * unit), np.zeros(2 * len(slopes))])
        rows = np.column_stack([np.vstack([jacobian, self.axes, -self.axes]), waivers])
        step, multipliers = project(
            np.append(-slopes, 0), rows, np.concatenate([-constraints, up, -down]), []
        )
        return np.clip(self.axes @ step[:-1], down, up), multipliers[: len(constraints)]

    def principal(self, free: Bools) -> tuple[Floats, Floats]:
        """Orthonormal rows, and the axes' lengths along them. Variables that are not `free` stand alone."""
        directions, lengths = np.eye(len(free)), np.linalg.norm(self.axes, axis=1)
        if free.any():
            vectors, lengths[free], _ = np.linalg.svd(self.axes[free], full_matrices=False)
            directions[np.ix_(free, free)] = vectors.T
        return directions, lengths
