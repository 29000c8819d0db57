"""Calls the objective: one batch with `evaluate`, or a whole run with `minimize`."""

from askde.evaluation.failures import EvaluationError
from askde.evaluation.one_batch import evaluate
from askde.evaluation.whole_run import minimize

__all__ = ["EvaluationError", "evaluate", "minimize"]
