"""The default variant, made for expensive objectives."""

from dataclasses import dataclass

from askde.variants.auto.fit.search import FitSearch
from askde.variants.auto.front.search import FrontSearch
from askde.variants.auto.noise.search import NoisySearch
from askde.variants.base import Search, Setup, Variant


@dataclass(frozen=True)
class Auto(Variant):
    """Model-assisted DE with local and axis-wise searches. It has no settings, and needs no budget.

    The exact points that it visits may change between releases, as it improves.

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> DEOptimizer([(0, 1)] * 3, Auto(), budget=50)
    DEOptimizer(Auto(), budget=50, nfev=0)
    """

    takes_several_objectives = models_constraints = avoids_repeats = True

    def _start(self, setup: Setup) -> Search:
        if setup.n_objectives > 1:
            return FrontSearch(setup)
        return NoisySearch(setup) if setup.noisy else FitSearch(setup)
