"""Measurements that formulas compare outputs with. They are read once."""

from pathlib import Path
from typing import Any

import numpy as np

from askde import checks
from askde.arrays import Floats
from askde.simulator import settings
from askde.simulator.spreadsheets import read_columns

_FILE_KEYS = ("decimal", "encoding")


def read_data(entries: Any, base: Path) -> tuple[dict[str, list[float]], list[str]]:
    """Each name's numbers, and a note on each table that had rows left out."""
    entries = settings.table("data", dict(entries) if hasattr(entries, "columns") else entries)
    files: dict[Path, dict[str, dict[str, Any]]] = {}
    tables: dict[Path | int, dict[str, Floats]] = {}  # arrays of one length are taken for one table
    for name, entry in entries.items():
        if isinstance(entry, dict):
            settings.table(f"data.{name}", entry, ("file", "column", *_FILE_KEYS), ("file", "column"))
            file = settings.text(f"data.{name}.file", entry["file"])
            files.setdefault(settings.located(base, file).resolve(), {})[name] = entry
        else:
            values = _numbers(f"data.{name}", entry)
            tables.setdefault(len(values), {})[name] = values
    for path, group in files.items():
        tables[path] = dict(zip(group, _read_file(path, group), strict=True))
    data: dict[str, list[float]] = {}
    notes = []
    for key, table in tables.items():
        source = key.name if isinstance(key, Path) else f"the table of {', '.join(table)}"
        complete = np.asarray(~np.isnan(list(table.values())).any(axis=0))
        if not complete.any():
            raise ValueError(f"data: no row of {source} has a number for each of {', '.join(table)}")
        if count := int((~complete).sum()):
            rows = f"{count:,} of its {len(complete):,} rows"
            notes.append(f"{source}: left out {rows}, in which a measurement is empty.")
        data |= {name: values[complete].tolist() for name, values in table.items()}
    return {name: data[name] for name in entries}, notes


def _read_file(path: Path, group: dict[str, dict[str, Any]]) -> np.ndarray:
    """One row for each name. All of a file's columns are read together, so that they stay in step."""
    columns = [settings.column(f"data.{name}.column", entry["column"]) for name, entry in group.items()]
    options: dict[str, str] = {}
    for name, entry in group.items():
        for key in set(_FILE_KEYS) & set(entry):
            value = settings.text(f"data.{name}.{key}", entry[key])
            if options.setdefault(key, value) != value:
                raise ValueError(f"data.{name}: {path.name} was given another {key} before")
        if "decimal" in entry:
            checks.one_of(f"data.{name}.decimal", entry["decimal"], ("point", "comma"))
    with settings.within("data"):
        settings.require_path(path)
        if path.is_dir():
            raise ValueError(f"{path} is a folder, not a file")
    with settings.within(f"data: {path.name}"):
        by_column = read_columns(path, columns, **options)
        table = np.array([by_column[column] for column in columns])
        for name, values in zip(group, table, strict=True):
            if np.isinf(values).any():
                raise ValueError(f"{name} has an infinite value; leave that cell empty")
    return table


def _numbers(name: str, entry: Any) -> Floats:
    expected = 'a column, such as { file = "measured.csv", column = "y" }, or a list of finite numbers'
    try:
        values = np.asarray(entry)
    except ValueError:
        raise checks.bad_input(name, expected, entry) from None
    if values.dtype.kind not in "fiu" or values.ndim != 1 or not values.size or np.isinf(values).any():
        raise checks.bad_input(name, expected, entry)
    return values.astype(float)
