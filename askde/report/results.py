"""The plots of results: against the order in which they came, and against each variable."""

import numpy as np

from askde.arrays import Floats
from askde.report import axes
from askde.report.svg import Plot
from askde.simulator.templates import write_value
from askde.studyfile.record import Record
from askde.variables import Choice, Integer, Variable


class ResultPlots:
    def __init__(self, record: Record) -> None:
        self._record = record
        rows = record.finished
        self._values = np.array([row.value for row in rows], dtype=float)
        self._x = np.array([row.x for row in rows], dtype=float).reshape(len(rows), len(record.variables))
        self.failed = np.isnan(self._values)
        self.feasible = np.array([row.feasible for row in rows], dtype=bool) & ~self.failed
        self.infeasible = ~self.feasible & ~self.failed
        self._best = [i for i, row in enumerate(rows) if row is record.best]
        self.axis = axes.for_results(self._values, self._values[self._best].tolist())
        self._dot = 7 if len(rows) <= 100 else 4.5 if len(rows) <= 2000 else 2.2

    @property
    def off_scale(self) -> int:
        return int(np.count_nonzero((self._values < self.axis.low) | (self._values > self.axis.high)))

    def convergence(self) -> str:
        order = np.arange(1.0, len(self._values) + 1)
        plot = self._scatter(axes.linear(0, len(order), 10, whole=True), order, 960, 340)
        if self.feasible.any():
            better = np.maximum if self._record.objective.maximize else np.minimum
            so_far = better.accumulate(self._values[self.feasible])
            plot.steps(np.append(order[self.feasible], order[-1]), np.append(so_far, so_far[-1]), "best")
        self._mark_best(plot, order)
        return plot.svg("results, in the order that they came", f"{self._record.objective.name} over the run")

    def against_variables(self, most: int) -> list[str]:
        plots = []
        for column, (name, variable) in enumerate(list(self._record.variables.items())[:most]):
            x = self._x[:, column]
            if isinstance(variable, Choice | Integer):  # spread sideways, or they would hide each other
                x = x + np.random.default_rng(0).uniform(-0.22, 0.22, len(x))
            plot = self._scatter(variable_axis(variable), x, 310, 230)
            self._mark_best(plot, x)
            plots.append(plot.svg(name, f"{self._record.objective.name} against {name}"))
        return plots

    def _scatter(self, axis: axes.Axis, x: Floats, width: int, height: int) -> Plot:
        plot = Plot(axis, self.axis, width, height, rug=bool(self.failed.any()))
        size = self._dot if width > 400 else 0.8 * self._dot
        for style, rows in (("infeasible", self.infeasible), ("feasible", self.feasible)):
            plot.dots(x[rows], self._values[rows], style, size)
        plot.rug(x[self.failed], "failed")
        return plot

    def _mark_best(self, plot: Plot, x: Floats) -> None:
        for style, size in (("halo", 13), ("best", 9)):
            plot.dots(x[self._best], self._values[self._best], style, size)


def variable_axis(variable: Variable) -> axes.Axis:
    if isinstance(variable, Choice):
        return axes.categories([write_value(option) for option in variable.options], 4)
    if isinstance(variable, Integer):
        return axes.linear(variable.low - 0.5, variable.high + 0.5, 5, whole=True)
    return (axes.logarithmic if variable.log else axes.linear)(variable.low, variable.high, 5)
