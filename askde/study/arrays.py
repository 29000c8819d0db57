"""The `residuals` and `arrays` tables: long rows of numbers, apart so that candidates are quick to read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from askde.arrays import Floats, Ints
from askde.study import jsontext
from askde.study.database import Database

_DOUBLES = np.dtype("<f8")


def is_one(output: Any) -> bool:
    """Whether an output is stored here, and not as JSON."""
    return type(output) is np.ndarray and output.ndim == 1 and output.dtype.kind == "f"


def among(outputs: Mapping[Any, Any]) -> dict[str, Floats]:
    return {jsontext.storable(str(name)): value for name, value in outputs.items() if is_one(value)}


def write(
    database: Database, candidate: int, residuals: Floats | None, outputs: Mapping[str, Floats]
) -> None:
    if residuals is not None:
        database.run("INSERT OR REPLACE INTO residuals VALUES (?, ?)", (candidate, _packed(residuals)))
    for name, numbers in outputs.items():
        database.run("INSERT OR REPLACE INTO arrays VALUES (?, ?, ?)", (candidate, name, _packed(numbers)))


def delete(database: Database, candidate: int, *, outputs: bool) -> None:
    for table in ("residuals", "arrays") if outputs else ("residuals",):
        database.run(f"DELETE FROM {table} WHERE id = ?", (candidate,))


def read_outputs(database: Database, candidate: int) -> dict[str, Floats]:
    rows = database.run("SELECT name, numbers FROM arrays WHERE id = ?", (candidate,))
    return {name: _unpacked(database, numbers) for name, numbers in rows}


def output_names(database: Database) -> set[str]:
    return {name for (name,) in database.run("SELECT DISTINCT name FROM arrays")}


def read_residuals(database: Database, ids: Ints) -> Floats | None:
    """A row for each of `ids`, which is NaN where it has none; or None if none has any."""
    table = None
    for row, candidate in enumerate(ids.tolist() if residual_count(database) else ()):
        for (blob,) in database.run("SELECT numbers FROM residuals WHERE id = ?", (candidate,)):
            numbers = _unpacked(database, blob)
            table = np.full((len(ids), len(numbers)), np.nan) if table is None else table
            if len(numbers) != table.shape[1]:
                raise database.damaged("its results have different numbers of residuals")
            table[row] = numbers
    return table


def residual_count(database: Database) -> int:
    """How many residuals the latest candidate with any has, or 0."""
    rows = database.run("SELECT length(numbers) FROM residuals ORDER BY id DESC LIMIT 1")
    return max(1, rows[0][0] // _DOUBLES.itemsize) if rows else 0


def _packed(numbers: Floats) -> bytes:
    return np.asarray(numbers, _DOUBLES).tobytes()


def _unpacked(database: Database, blob: Any) -> Floats:
    if not isinstance(blob, bytes) or len(blob) % _DOUBLES.itemsize:
        raise database.damaged("a candidate's array cannot be read")
    return np.frombuffer(blob, _DOUBLES).astype(float)
