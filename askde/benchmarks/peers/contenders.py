"""The optimizers that can be compared, by name."""

import dataclasses
import importlib.metadata
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.peers import others, variants
from askde.benchmarks.peers.meter import Meter

# name: (package, search)
PEERS: dict[str, tuple[str, others.Search]] = {
    "scipy-de": ("scipy", others.scipy_de),
    "pymoo:DE": ("pymoo", partial(others.pymoo, "DE")),
    "nevergrad:TwoPointsDE": ("nevergrad", partial(others.nevergrad, "TwoPointsDE")),
    "cma-es": ("cma", partial(others.cma_es, "fmin2")),
    "lq-cma-es": ("cma", partial(others.cma_es, "fmin_lq_surr2")),
    "slsqp": ("scipy", others.slsqp),
}
# package: (search, look-up by name)
_FAMILIES = {
    "pymoo": (others.pymoo, others.pymoo_algorithm),
    "nevergrad": (others.nevergrad, others.nevergrad_optimizer),
}


@dataclasses.dataclass(frozen=True)
class Contender:
    """An askde variant with its `settings`, or a peer with its package's `version`, if that is installed."""

    name: str
    settings: Any = None
    version: str | None = None

    @property
    def is_variant(self) -> bool:
        return self.settings is not None

    @property
    def package(self) -> str:
        return PEERS[self.name][0] if self.name in PEERS else self.name.partition(":")[0]

    def search(self, condition: str, meter: Meter, rng: np.random.Generator) -> None:
        if self.is_variant:
            variants.search(self.settings, condition, meter, rng)
        elif self.name in PEERS:
            PEERS[self.name][1](meter, rng)
        else:
            _FAMILIES[self.package][0](self.name.partition(":")[2], meter, rng)


def variant(name: str) -> Contender:
    from askde.variants import resolve

    return Contender(name, settings=resolve(name))


def peer(name: str) -> Contender:
    package, _, algorithm = name.partition(":")
    if name not in PEERS and not (package in _FAMILIES and algorithm):
        raise ValueError(
            f"a peer must be one of {', '.join(PEERS)}, pymoo:NAME or nevergrad:NAME, got {name!r}"
        )
    try:
        version = importlib.metadata.version(Contender(name).package)
    except importlib.metadata.PackageNotFoundError:
        return Contender(name)
    if name not in PEERS:
        _FAMILIES[package][1](algorithm)  # a misspelt name should stop the command before any run
    return Contender(name, version=version)
