"""The `settings` table: a JSON value for each name."""

import json
from collections.abc import Mapping
from typing import Any

from askde.study import jsontext
from askde.study.database import Database


def write(database: Database, values: Mapping[str, Any]) -> None:
    texts = [(name, jsontext.dumps(value)) for name, value in values.items()]
    database.run_many("INSERT OR REPLACE INTO settings VALUES (?, ?)", texts)


def read(database: Database, only: str = "%") -> dict[str, Any]:
    rows = database.run("SELECT name, value FROM settings WHERE name LIKE ?", (only,))
    try:
        return {name: json.loads(text) for name, text in rows}
    except (ValueError, TypeError, RecursionError) as error:
        raise database.damaged(f"its settings cannot be read: {error!r}") from error


def table(database: Database, name: str) -> dict[str, Any]:
    """A setting that is a JSON object, and empty if the study has none."""
    found = read(database, name).get(name, {})
    if not isinstance(found, dict):
        raise database.damaged(f"its {name} is not a JSON object")
    return found
