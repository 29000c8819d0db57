"""Writes rows as CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from askde.simulator.spreadsheets.reading import guard
from askde.simulator.templates import write_value


def bookkeeping_name(name: str, taken: list[str]) -> str:
    """The header of one of askde's own columns, which gives way to a variable or output of that name."""
    while name in taken:
        name = f"askde_{name}"
    return name


def as_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """None is an empty cell, and NaN is `nan`."""
    lines = [_csv_line(columns), *map(_csv_line, rows)]
    return "\n".join(lines) + "\n"


def _csv_line(values: Sequence[Any]) -> str:
    cells = [
        write_value(v) if isinstance(v, int | float) else "" if v is None else guard(str(v)) for v in values
    ]
    line = io.StringIO()
    # Naming the other separators as line ends has cells with them quoted, for spreadsheets that split there.
    csv.writer(line, lineterminator="\r\n;\t").writerow(cells)
    return line.getvalue()[:-4]


def as_json(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """An array with one object a line."""
    objects = (json.dumps(dict(zip(columns, map(json_value, row), strict=True))) for row in rows)
    return "[\n" + ",\n".join(objects) + "\n]\n"


def json_value(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null and text."""
    if isinstance(value, dict):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(json_value, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
