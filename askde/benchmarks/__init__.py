"""Test functions, the papers' experiments, and askde measured beside its peers."""

from askde.benchmarks.functions import FUNCTIONS, Problem, problem
from askde.benchmarks.suites import SUITES, suite
from askde.benchmarks.sweep import Sweep, sweep

__all__ = ["FUNCTIONS", "SUITES", "Problem", "Sweep", "problem", "suite", "sweep"]
