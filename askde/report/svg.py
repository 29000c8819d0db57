"""A plot as inline SVG. Its size depends on its pixels, not on how many points it shows."""

from html import escape

import numpy as np
from numpy.typing import ArrayLike

from askde.arrays import Floats
from askde.report.axes import Axis
from askde.simulator.text import shorten

_TOP, _RIGHT, _BOTTOM = 8, 22, 42
_INSET = 6  # keeps marks at the ends of an axis clear of the frame
_CHARACTER = 6.6  # the width of one, in a tick label
_RUG = 14


class Plot:
    """`rug` leaves a strip under the plot for marks that have no y. `margin` is in characters."""

    def __init__(self, x: Axis, y: Axis, width: int, height: int, rug: bool = False, margin: int = 2) -> None:
        self._x, self._y, self._width, self._height = x, y, width, height
        self._left = round(
            12 + _CHARACTER * max([6 * rug, margin, *(len(shorten(label, 20)) for _, label in y.ticks)])
        )
        self._right, self._floor = width - _RIGHT, height - _BOTTOM
        self._bottom = self._floor - _RUG * rug
        self._marks: list[str] = []

    def dots(self, x: ArrayLike, y: ArrayLike, style: str, size: float) -> None:
        pixels = np.unique(np.column_stack([self._across(x), self._down(y)]).round(), axis=0)
        pixels = pixels[~np.isnan(pixels).any(axis=1)].astype(int)
        self._path("".join(f"M{a} {b}h0" for a, b in pixels.tolist()), f"dots {style}", size)

    def rug(self, x: ArrayLike, style: str) -> None:
        """Marks that are the darker, the more of them fall on one pixel."""
        pixels, counts = np.unique(self._across(x).round().astype(int), return_counts=True)
        shades = np.ceil(4 * counts / counts.max(initial=1))
        for shade in np.unique(shades):
            steps = "".join(f"M{a} {self._floor - 2}v-9" for a in pixels[shades == shade].tolist())
            self._path(steps, style, 1.5, shade / 4)

    def steps(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        corners = dict(zip(self._across(x).round(1).tolist(), self._down(y).round(1).tolist(), strict=True))
        self._path(
            "".join(f"H{a}V{b}" if i else f"M{a} {b}" for i, (a, b) in enumerate(corners.items())), style, 2
        )

    def line(self, x: ArrayLike, y: ArrayLike, style: str, thickness: float = 2) -> None:
        """Through the points in turn, with a gap at a NaN."""
        pixels = np.column_stack([self._across(x), self._down(y)]).round(1)
        pixels = pixels[np.append(True, np.diff(pixels.round(), axis=0).any(axis=1))]
        known = ~np.isnan(pixels).any(axis=1)
        moves = np.where(np.append(False, known[:-1]), "L", "M")[known]
        self._path(
            "".join(f"{m}{a} {b}" for m, (a, b) in zip(moves, pixels[known].tolist(), strict=True)),
            style,
            thickness,
        )

    def band(self, low: float, high: float, style: str) -> None:
        """A stripe from top to bottom."""
        left, right = self._across([low, high])
        self._path(f"M{(left + right) / 2:.1f} {_TOP}V{self._floor}", style, round(max(right - left, 1), 1))

    def mark(self, x: ArrayLike, y: ArrayLike, style: str) -> None:
        """A dot that stands out from the others."""
        self.dots(x, y, "halo", 13)
        self.dots(x, y, style, 9)

    def bars(self, start: ArrayLike, end: ArrayLike, y: ArrayLike, style: str, thickness: float) -> None:
        left, right = self._across(start), self._across(end)
        lengths = np.maximum((right - left) * 0.8, right - left - 1).clip(
            0.3
        )  # a hairline between neighbours
        bars = zip(left, self._down(y), lengths, strict=True)
        self._path("".join(f"M{a:.1f} {b:.1f}h{length:.1f}" for a, b, length in bars), style, thickness)

    def rules(self, x: ArrayLike, style: str) -> None:
        self._path(
            "".join(f"M{a} {_TOP}V{self._floor}" for a in np.unique(self._across(x).round())), style, 1
        )

    def svg(self, x_title: str, description: str) -> str:
        grid, labels = [], []
        for value, label in self._y.ticks:
            down = self._down(value)
            grid.append(f"M{self._left} {down:.1f}H{self._right}")
            labels.append(_text(self._left - 6, down + 4, shorten(label, 20), "end"))
        room = int((self._right - self._left) / max(1, len(self._x.ticks)) / _CHARACTER)
        for value, label in self._x.ticks:
            across = self._across(value)
            grid.append(f"M{across:.1f} {_TOP}V{self._floor + 3}")
            labels.append(_text(across, self._floor + 16, shorten(label, max(room, 9)), "middle"))
        if self._bottom < self._floor:
            labels.append(_text(self._left - 6, self._floor - 2, "failed", "end"))
        title = shorten(x_title, int(self._width / _CHARACTER) - 12)
        labels.append(_text((self._left + self._right) / 2, self._height - 6, title, "middle", "title"))
        return (
            f'<svg viewBox="0 0 {self._width} {self._height}" role="img" aria-label="{escape(description)}">'
            f'<path class="grid" d="{"".join(grid)}"/>{"".join(self._marks + labels)}</svg>'
        )

    def _across(self, x: ArrayLike) -> Floats:
        return self._left + _INSET + self._x.place(x) * (self._right - self._left - 2 * _INSET)

    def _down(self, y: ArrayLike) -> Floats:
        return self._bottom - _INSET - self._y.place(y) * (self._bottom - _TOP - 2 * _INSET)

    def _path(self, steps: str, style: str, thickness: float, opacity: float = 1) -> None:
        if steps:
            look = f'class="{style}" stroke-width="{thickness:g}" stroke-opacity="{opacity:g}"'
            self._marks.append(f'<path {look} d="{steps}"/>')


def _text(x: float | Floats, y: float | Floats, content: str, anchor: str, style: str = "tick") -> str:
    return f'<text class="{style}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(content)}</text>'
