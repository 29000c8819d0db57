"""Ask/tell Differential Evolution for expensive black boxes."""

import importlib
from typing import TYPE_CHECKING, Any

from askde.batch import Batch, Candidate
from askde.optimizer import DEOptimizer
from askde.results import Front, Outcome, Residuals, Result
from askde.variables import Choice, Integer, Real
from askde.variants import VARIANTS
from askde.version import __version__ as __version__

if TYPE_CHECKING:
    from askde.evaluation import evaluate, minimize
    from askde.study import Study

__all__ = [
    "VARIANTS",
    "Batch",
    "Candidate",
    "Choice",
    "DEOptimizer",
    "Front",
    "Integer",
    "Outcome",
    "Real",
    "Residuals",
    "Result",
    "Study",
    "evaluate",
    "minimize",
]

# Loaded on first use, so that `import askde` costs only numpy.
_LAZY = {"evaluate": "askde.evaluation", "minimize": "askde.evaluation", "Study": "askde.study"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'askde' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
