"""Arithmetic that users type: parsed here, never given to `eval`, and able to reach nothing else."""

from askde.formulas.formula import Comparison, Formula, in_order, names_in, quoted
from askde.formulas.operations import FormulaError

__all__ = ["Comparison", "Formula", "FormulaError", "in_order", "names_in", "quoted"]
