"""What the workers were doing, over time."""

import numpy as np

from askde.report import axes
from askde.report.svg import Plot
from askde.studyfile.record import Record

_MOST_BARS, _MOST_LANES, _BINS = 1000, 32, 300
_MOST_PAUSES = 40
_SHORTEST_PAUSE = 10.0
_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class Timeline:
    """The evaluations that have times, on a clock that stops while the run does."""

    def __init__(self, record: Record) -> None:
        self.rows = [row for row in record.finished if row.seconds is not None]
        self.rows.sort(key=lambda row: row.started or 0.0)
        start = np.array([row.started for row in self.rows], dtype=float)
        self._lengths = np.array([row.seconds for row in self.rows], dtype=float)
        idle = np.zeros(len(start))
        idle[1:] = start[1:] - np.maximum.accumulate(start + self._lengths)[:-1]
        self.median = float(np.median(self._lengths)) if self.rows else 0.0
        paused = idle > max(_SHORTEST_PAUSE, self.median)
        self._start = start - start[:1] - np.cumsum(idle * paused)
        self._end = self._start + self._lengths
        self.pauses = self._start[paused]
        self.marks_pauses = len(self.pauses) <= _MOST_PAUSES
        self.seconds = float(self._end.max(initial=0))
        self.mean_busy = float(self._lengths.sum()) / self.seconds if self.seconds else 0.0
        self.workers = sorted({row.worker or "" for row in self.rows}, key=lambda name: (len(name), name))
        self.has_lanes = (
            len(self.rows) <= _MOST_BARS and len(self.workers) <= _MOST_LANES and "" not in self.workers
        )

    def svg(self, width: int) -> str:
        unit, size = next((pair for pair in _UNITS if self.seconds >= 3 * pair[1]), _UNITS[-1])
        clock = axes.linear(0, self.seconds / size, width // 90)
        plot = self._lanes(clock, size, width) if self.has_lanes else self._load(clock, size, width)
        if self.marks_pauses:
            plot.rules(self.pauses / size, "pause")
        return plot.svg(unit, "workers over time")

    def _lanes(self, clock: axes.Axis, size: int, width: int) -> Plot:
        lane = 26 if len(self.workers) <= 8 else 15
        labels = [f"worker {name}" if name.isdigit() else name for name in reversed(self.workers)]
        plot = Plot(clock, axes.categories(labels, len(labels)), width, 62 + lane * len(labels))
        y = np.array([len(labels) - 1 - self.workers.index(row.worker or "") for row in self.rows])
        failed = np.array([row.status == "failed" for row in self.rows])
        for style, rows in (("feasible", ~failed), ("failed", failed)):
            plot.bars(self._start[rows] / size, self._end[rows] / size, y[rows], style, lane * 0.7)
        return plot

    def _load(self, clock: axes.Axis, size: int, width: int) -> Plot:
        """The mean number of evaluations under way in each slice of time."""
        times = np.concatenate([self._start, self._end])
        order = np.argsort(times, kind="stable")
        under_way = np.cumsum(np.repeat([1, -1], len(self.rows))[order])
        work = np.append(0, np.cumsum(under_way[:-1] * np.diff(times[order])))
        edges = np.linspace(0, self.seconds, _BINS + 1)
        busy = np.diff(np.interp(edges, times[order], work)) / edges[1]
        plot = Plot(clock, axes.linear(0, max(1, under_way.max()), whole=True), width, 220)
        plot.steps(edges / size, np.append(busy, busy[-1]), "feasible")
        return plot
