"""What is to be optimized, and how: the one definition behind `DEOptimizer`, `Study` and `minimize`."""

from dataclasses import dataclass
from typing import Any

from askde import checks
from askde.arrays import Floats
from askde.space import Space
from askde.variants import Variant, resolve


@dataclass(frozen=True, eq=False)
class Problem:
    """Checked arguments; `DEOptimizer` says what they mean. A run may later get other limits."""

    space: Space
    variant: Variant
    budget: int | None
    seed: int | None
    x0: Floats
    target: float | None
    maximize: bool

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
        maximize: bool = False,
    ) -> "Problem":
        space = space if isinstance(space, Space) else Space(space)
        return cls(
            space,
            resolve(variant),
            None if budget is None else checks.count("budget", budget),
            None if seed is None else checks.count("seed", seed, least=0),
            space.read("x0", [] if x0 is None else x0),
            None if target is None else checks.number("target", target),
            checks.flag("maximize", maximize),
        )
