"""The default variant."""

from dataclasses import dataclass

from askde.variants.base import Search, Setup, Variant
from askde.variants.lshade import LSHADE


@dataclass(frozen=True)
class Auto(Variant):
    """L-SHADE with a population that suits the budget."""

    def _start(self, setup: Setup) -> Search:
        dimension = setup.domain.dimension
        size = min(18 * dimension, max(8, (setup.budget or 1000 * dimension) // 40))
        return LSHADE(pop_size=size)._start(setup)
