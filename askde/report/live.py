"""Keeps a report fresh while a run goes on."""

import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from askde.report.page import render
from askde.study import Study
from askde.studyfile.record import read_record
from askde.studyfile.tables import writing

_SHORTEST_WAIT = 2.0
_MOST_EFFORT = 0.05  # of the time, so that a long study's report does not slow its run
_BROWSER_WAIT = 15


@contextmanager
def kept_fresh(db: Path, path: Path) -> Iterator[None]:
    """Write the page now, as results come, and at the end. Failing to write it never stops the run."""
    over = threading.Event()

    def write(study: Study, refresh: int | None) -> bool:
        try:
            writing.replace_file(path, render(read_record(study), refresh))
        except (OSError, ValueError) as error:
            warnings.warn(f"the report was not written: {error}", stacklevel=1)
            return False
        return True

    def follow(study: Study) -> None:
        shown, wait = None, 0.0
        while not over.wait(wait):
            began, told = time.monotonic(), study.result.nfev
            if told != shown and write(study, _BROWSER_WAIT):
                shown = told
            wait = max(_SHORTEST_WAIT, (time.monotonic() - began) / _MOST_EFFORT)

    with Study.open(db, read_only=True) as study:
        follower = threading.Thread(target=follow, args=[study], name="askde report", daemon=True)
        follower.start()
        try:
            yield
        finally:
            over.set()
            follower.join()
            write(study, None)
