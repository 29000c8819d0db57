"""What is to be optimized, and how: the one definition behind `DEOptimizer`, `Study` and `minimize`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats
from askde.goals import BestFit, BestFront, BestMean, Goal
from askde.labels import is_sequence
from askde.points import read_points
from askde.rules import Coordinates, Region, Rules
from askde.space import Space
from askde.variants import VARIANTS, Variant, resolve


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked arguments; `DEOptimizer` says what they mean. A run may later get other limits."""

    space: Space
    variant: Variant
    budget: int | None
    seed: int | None
    x0: Floats
    target: float | None
    maximize: bool | tuple[bool, ...]  # one flag, or with several objectives one for each
    n_objectives: int
    noisy: bool
    patience: int | None
    rules: Rules
    region: Region | None  # if there are rules

    @classmethod
    def checked(
        cls,
        space: Any,
        variant: str | Variant = "auto",
        *,
        budget: int | None = None,
        seed: int | None = None,
        x0: Any = None,
        target: float | None = None,
        maximize: bool | Sequence[bool] = False,
        n_objectives: int = 1,
        noisy: bool = False,
        require: Any = None,
        patience: int | None = None,
    ) -> "Problem":
        space = space if isinstance(space, Space) else Space(space)
        settings, noisy = resolve(variant), checks.flag("noisy", noisy)
        k = checks.count("n_objectives", n_objectives)
        if k > 1:
            _check_several(variant, target, noisy)
        rules = Rules(space, require)
        region = Region(rules) if rules else None
        return cls(
            space,
            settings,
            None if budget is None else checks.count("budget", budget),
            None if seed is None else checks.count("seed", seed, least=0),
            _starts(space, x0, region),
            None if target is None else checks.number("target", target),
            _directions(maximize, k),
            k,
            noisy,
            None if patience is None else checks.count("patience", patience),
            rules,
            region,
        )

    @property
    def coordinates(self) -> Space | Coordinates:
        """Has the search's `domain`, with `encode` and `decode` to it and from it."""
        return self.space if self.region is None else self.region.coordinates

    def read_points(self, name: str, points: Any) -> Floats:
        """Check the user's point or points, and return them as an (n, D) array."""
        x = read_points(self.space, name, points)
        self.rules.check(name, x)
        return x

    def new_goal(self) -> Goal:
        if isinstance(self.maximize, tuple):
            return BestFront(self.space, self.maximize)
        return (BestMean if self.noisy else BestFit)(self.space, self.maximize)


def _starts(space: Space, x0: Any, region: Region | None) -> Floats:
    starts = read_points(space, "x0", [] if x0 is None else x0, partial=True)
    domain = space.domain
    (middle,) = space.decode(np.where(domain.unordered, 0, domain.lower / 2 + domain.upper / 2)[None])
    tidy = space.nearest(np.array([[float(f"{value:.14g}") for value in middle]]))  # exp(log(1000)) is not
    left_out = np.isnan(starts)
    starts = np.where(left_out, tidy, starts)
    if region is not None:
        for row in np.flatnonzero(left_out.any(axis=1) & ~region.rules.allow(starts)):
            starts[row] = region.complete(starts[row], left_out[row])
        region.survey(starts[region.rules.allow(starts)])
        region.rules.check("x0", starts)
    return starts


def _check_several(variant: str | Variant, target: float | None, noisy: bool) -> None:
    if not resolve(variant).takes_several_objectives:
        able = " or ".join(repr(name) for name, each in VARIANTS.items() if each.takes_several_objectives)
        raise checks.bad_input("variant", f"{able} for several objectives", variant)
    if target is not None:
        raise checks.bad_input(
            "target", "none with several objectives; stop by a budget or by patience", target
        )
    if noisy:
        raise ValueError(
            "noisy: it works with one objective only. With several, average a few runs of each point, "
            "or optimize one objective with limits on the others"
        )


def _directions(maximize: Any, k: int) -> bool | tuple[bool, ...]:
    flags = list(maximize) if is_sequence(maximize) else [maximize] * k
    if len(flags) != k:
        raise checks.bad_input(
            "maximize", f"True or False, or one such flag for each of {k} objectives", maximize
        )
    directions = tuple(checks.flag("maximize", flag) for flag in flags)
    return directions if k > 1 else directions[0]
