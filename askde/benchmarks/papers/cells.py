"""How figures are shown in the papers' tables."""

import math

from askde.benchmarks.tables import Cell


def count(value: float | None) -> Cell | None:
    return _cell(value, ",.0f")


def percent(share: float | None) -> Cell | None:
    return _cell(share, ".0%")


def change(share: float | None) -> Cell | None:
    return _cell(share, "+.1%")


def gap(ours: float, printed: float | None) -> Cell | None:
    """How far our figure lies above the printed one."""
    return None if printed is None else _cell(ours / printed - 1, "+.0%")


def _cell(value: float | None, style: str) -> Cell | None:
    return None if value is None or math.isnan(value) else Cell(float(value), format(value, style))
