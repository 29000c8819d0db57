"""What several commands do with the files that their arguments name."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from askde import studyfile
from askde.simulator.text import BYTE_ORDER_MARK
from askde.study import Study
from askde.studyfile.record import Record, read_record
from askde.studyfile.tables import writing


def find_record(args: argparse.Namespace) -> Path:
    """The study file is not read, so that one that is being edited does not stand in the way."""
    studyfile.require_file(args.study)
    path = args.study if studyfile.is_record(args.study) else studyfile.record_path(args.study, args.db)
    if not path.exists():
        raise ValueError(f"there is no record at {path} yet; start one with 'askde run' or 'askde ask'")
    return path


def load_record(path: Path) -> Record:
    with Study.open(path, read_only=True) as study:
        return read_record(study)


def destination(args: argparse.Namespace, default: Path | None = None) -> Path | None:
    """The file to write, or None for standard output."""
    path = args.out or default
    if path is None or str(path) == "-":
        return None
    if path.is_file() and (path.samefile(args.study) or studyfile.is_record(path)):
        raise ValueError(f"{path} is a study's own file; write to another")
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path} is a folder" if path.is_dir() else f"there is no folder {path.parent}")
    return path


def write(path: Path | None, content: str) -> None:
    """A file is replaced whole, so that a reader never sees half of it, and a full disk spoils nothing."""
    data = content.encode(errors="replace")
    if path is None and not hasattr(sys.stdout, "buffer"):  # a notebook's stream
        sys.stdout.write(content)
    elif path is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    elif path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
        path.write_bytes(data)
    else:
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(data)
            draft.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)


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
