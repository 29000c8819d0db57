"""What several commands do with the files that their arguments name."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from askde.simulator.text import BYTE_ORDER_MARK
from askde.studyfile.tables import writing


def destination(args: argparse.Namespace, default: Path | None = None) -> Path | None:
    """The file to write, or None for standard output."""
    path = args.out or default
    return None if path is None or str(path) == "-" else writing.checked_destination(path, args.study)


def write(path: Path | None, content: str) -> None:
    if path is not None:
        writing.replace_file(path, content)
    elif not hasattr(sys.stdout, "buffer"):  # a notebook's stream
        sys.stdout.write(content)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content.encode(errors="replace"))
        sys.stdout.buffer.flush()


def write_table(
    path: Path | None, kind: str | None, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    if kind == "json" or (kind is None and path and path.suffix.lower() == ".json"):
        write(path, writing.as_json(columns, rows))
    else:
        content = writing.as_csv(columns, rows)
        # Without the mark, Excel takes UTF-8 for a code page.
        write(path, BYTE_ORDER_MARK + content if path and not content.isascii() else content)


@contextmanager
def alone(db: Path) -> Iterator[None]:
    """Refuse to work beside a run of the study. A second run would take its evaluations for abandoned."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    # Not the record itself: closing any handle on it would drop SQLite's own locks.
    path = (real := db.resolve()).with_name(f".{real.name}.lock")
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {db.parent}")
    while True:
        with path.open("w") as lock:
            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system drops it when we die
            except (BlockingIOError, PermissionError):
                raise ValueError(f"another 'askde run' is working on {db}; see 'askde status'") from None
            except OSError:
                pass  # this file system has no locks
            if os.fstat(lock.fileno()).st_nlink:  # or else its last holder has just removed it
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return
