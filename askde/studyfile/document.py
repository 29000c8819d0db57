"""Finds the study file and reads its TOML."""

import re
import tomllib
from pathlib import Path
from typing import Any

from askde.simulator import settings, text

MOST_MEGABYTES = 2

_SQLITE_MARK = b"SQLite format 3"

# What tomllib's message does not say, by a pattern of the line at fault.
_ADVICE = {
    "[\u2018\u2019\u201c\u201d]": "use straight quotes",
    "\u00a0": "replace the no-break space with a plain one",
    r'"[^"]*\\': "put text with backslashes in single quotes",
    r"=\s*(True|False)\b": "write true and false in lower case",
    r"=\s*[+-]?(\.\d|\d+\.(?!\d)|\d+,\d)": "write a number as 0.5, 5.0 or 5e-1",
    r"^(time|timeout)\s*=\s*[\d.]+\s*[a-z]": 'put a time with a unit in quotes, such as "8h"',
    r"^[^=]*=[\w\s.]*[-+*/(][\s(]*[a-zA-Z]|^[^=]*=\s*[a-zA-Z]\w*\s*[-+*/(]": "put a formula in quotes",
    r"=\s*[+-]?[\d.]+[a-df-zA-DF-Zµ]": "write a number without a unit or prefix, such as 4.7e3",
}


def record_path(path: Path, db: Path | None) -> Path:
    return db or path.with_suffix(".db")


def is_record(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE_MARK)) == _SQLITE_MARK or path.suffix == ".db"


def input_files(path: Path) -> list[Path]:
    """The templates, files and data that a study file names, if it can be read at all."""
    try:
        document = {} if is_record(path) else read_document(path)
        names = [entry["file"] for entry in document.get("data", {}).values() if isinstance(entry, dict)]
        for key in ("templates", "files", "links"):
            names += settings.texts(key, document.get("simulator", {}).get(key, []))
        return [settings.located(path.parent, name) for name in names]
    except (ValueError, OSError, AttributeError, KeyError):
        return []


def require_file(path: Path) -> None:
    if path.is_dir():
        found = sorted(path.glob("*.toml"))
        raise ValueError(f"{path} is a folder, not a file" + (f"; did you mean {found[0]}?" if found else ""))
    if not path.exists():
        # Notepad likes to add .txt, which the file manager then hides.
        siblings = (
            [other.name for other in path.parent.glob(f"*{path.suffix}*")] if path.suffix.isascii() else []
        )
        match = settings.nearest(path.name, siblings)
        raise ValueError(
            f"{path}: no such file" + (f"; did you mean {path.with_name(match)}?" if match else "")
        )


def read_document(path: Path) -> dict[str, Any]:
    source = text.decode(text.read_bytes(path, MOST_MEGABYTES))
    if "\0" in source:
        raise ValueError("expected a study file in TOML, got a file that is not text")
    try:
        return tomllib.loads(source)
    except RecursionError:
        raise ValueError("the TOML is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = (source.split("\n")[int(place[1]) - 1] if place else source.rstrip().split("\n")[-1]).strip()
        advice = [advice for pattern, advice in _ADVICE.items() if re.search(pattern, line[:1000])]
        raise ValueError("; ".join([str(error), *advice[:1]]) + f"\n  {text.shorten(line, 100)}") from None
