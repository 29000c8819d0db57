"""The papers' test functions, each with a known minimum."""

from . import cec2013, fixed, multimodal, unimodal  # noqa: F401  (importing them fills the registry)
from .catalog import DEFINITIONS
from .problems import Problem, problem

FUNCTIONS = tuple(DEFINITIONS)
"""The names that `problem` takes."""

__all__ = ["FUNCTIONS", "Problem", "problem"]
