"""Writes rows as CSV or JSON, and files whole."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from askde.simulator.spreadsheets.reading import guard
from askde.simulator.templates import write_value
from askde.studyfile.document import input_files, is_record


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


def checked_destination(path: Path, study: Path) -> Path:
    if path.is_file() and (
        is_record(path) or any(own.exists() and path.samefile(own) for own in (study, *input_files(study)))
    ):
        raise ValueError(f"{path} is a study's own file; write to another")
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} is a folder" if path.is_dir() else f"there is no folder {path.parent}")
    return path


def replace_file(path: Path, content: str) -> None:
    """A reader never sees half of it, and a full disk spoils nothing."""
    data = content.encode(errors="replace")
    if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
        path.write_bytes(data)
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
