"""DE with opposition-based initialization (Rahnamayan, Tizhoosh and Salama 2007)."""

from dataclasses import dataclass

from askde.variants.base import Search, Setup
from askde.variants.de import DE, DESearch


@dataclass(frozen=True)
class OppositionDE(DE):
    """Classic DE that starts from the fittest of a random population and its opposite.

    It has the settings of `DE`.

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> opt = DEOptimizer([(0, 1)] * 3, OppositionDE(pop_size=20))
    >>> opt.ask()[0].kind, opt.ask()[0].kind
    ('initial', 'opposite')
    """

    def _start(self, setup: Setup) -> Search:
        return DESearch(self, setup, opposite_start=True)
