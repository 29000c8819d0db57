"""The optimizers that can be compared, by name."""

import dataclasses
import importlib.metadata
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from askde.benchmarks.contenders import peers
from askde.benchmarks.contenders.variants import ask_and_tell
from askde.benchmarks.problems.meter import Meter
from askde.variants import resolve

Search = Callable[[Meter, np.random.Generator], None]


@dataclasses.dataclass(frozen=True)
class Contender:
    """`search` calls the meter until it is cut off. It is a module-level function, or a partial of one."""

    name: str
    search: Search
    package: str = "askde"

    @property
    def is_variant(self) -> bool:
        return self.package == "askde"

    @property
    def version(self) -> str | None:
        """None if the package is not installed. askde's runs go by its code instead."""
        try:
            return "" if self.is_variant else importlib.metadata.version(self.package)
        except importlib.metadata.PackageNotFoundError:
            return None


PEERS = {
    each.name: each
    for each in (
        Contender("scipy-de", peers.scipy_de, "scipy"),
        Contender("pymoo:DE", partial(peers.pymoo, "DE"), "pymoo"),
        Contender("nevergrad:TwoPointsDE", partial(peers.nevergrad, "TwoPointsDE"), "nevergrad"),
        Contender("cma-es", partial(peers.cma_es, "fmin2"), "cma"),
        Contender("lq-cma-es", partial(peers.cma_es, "fmin_lq_surr2"), "cma"),
        Contender("slsqp", peers.slsqp, "scipy"),
        Contender("optuna:tpe", partial(peers.optuna, "TPESampler"), "optuna"),
        Contender("optuna:cma-es", partial(peers.optuna, "CmaEsSampler"), "optuna"),
        Contender("optuna:askde", partial(peers.optuna_askde, resolve("auto")), "optuna"),
    )
}
# package: (search, look-up by name)
_FAMILIES: dict[str, Any] = {
    "pymoo": (peers.pymoo, peers.pymoo_algorithm),
    "nevergrad": (peers.nevergrad, peers.nevergrad_optimizer),
}


def variant(name: str, settings: Any = None, **keywords: Any) -> Contender:
    """An askde variant: by default, the one of that name. `keywords` go to DEOptimizer, over a problem's."""
    return Contender(name, partial(ask_and_tell, resolve(settings or name), **keywords))


def peer(name: str) -> Contender:
    if name in PEERS:
        return PEERS[name]
    package, _, algorithm = name.partition(":")
    if package not in _FAMILIES or not algorithm:
        raise ValueError(
            f"a peer must be one of {', '.join(PEERS)}, pymoo:NAME or nevergrad:NAME, got {name!r}"
        )
    search, look_up = _FAMILIES[package]
    contender = Contender(name, partial(search, algorithm), package)
    if contender.version:
        look_up(algorithm)  # a misspelt name should stop the command before any run
    return contender
