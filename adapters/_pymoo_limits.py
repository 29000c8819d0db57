"""Finds the hard limits in a pymoo termination."""

import math
from typing import Any, NamedTuple

from pymoo.core.termination import TerminateIfAll


class Limits(NamedTuple):
    """Reaching any one of these is sure to end the run."""

    evaluations: float = math.inf
    generations: float = math.inf
    seconds: float = math.inf


def read_limits(termination: Any) -> Limits:
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    if hasattr(termination, "termination"):
        parts.append(termination.termination)
    if parts:
        combine = max if isinstance(termination, TerminateIfAll) else min
        return Limits(*map(combine, zip(*map(read_limits, parts), strict=True)))
    limits = (getattr(termination, name, None) for name in ("n_max_evals", "n_max_gen", "max_time"))
    return Limits(*(math.inf if limit is None else limit for limit in limits))
