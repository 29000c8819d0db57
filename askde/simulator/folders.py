"""One new folder an evaluation, and which of them stay."""

import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from askde import checks

KEEP = ("all", "failed-and-best")


class RunFolders:
    """Shares nothing between workers but the file system, and takes no lock that a kill could leave.

    A folder that may have to go has a note: an empty file that is named after it and, once it has
    succeeded, after its rank.
    """

    def __init__(self, root: Path, keep: str) -> None:
        self.root = root
        self.keep = checks.one_of("keep", keep, KEEP)
        self.private = root / ".askde"
        self.owner: str | None = None  # the study, as several may share one root
        # Copies in workers share it. The best of an earlier sitting may be missing from its record.
        self._sitting = secrets.token_hex(6)

    def create(self) -> Path:
        """A folder that did not exist before, so that nothing in it can be stale. Names sort by time."""
        self.root.mkdir(parents=True, exist_ok=True)
        while True:
            folder = self.root / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
            with suppress(FileExistsError):
                folder.mkdir()
                break
        if self.keep != "all":
            self._notes.mkdir(parents=True, exist_ok=True)
            (self._notes / folder.name).touch()
        return folder

    def finish(self, folder: Path, rank: tuple[float, ...] | None) -> None:
        """Note a result, with no rank for a failure, and remove the folders of worse ones.

        A folder goes only when a strictly better one is noted, so the best stays in any order of events.
        """
        if self.keep == "all":
            return
        notes = self._notes
        (notes / folder.name).unlink(missing_ok=True)
        if rank is None:
            return
        notes.mkdir(parents=True, exist_ok=True)
        own = notes / "_".join([folder.name, *map(repr, rank)])
        own.touch()
        ranks = {note: tuple(map(float, note.name.split("_")[1:])) for note in notes.glob("[0-9]*_*")}
        for note, other in ranks.items():
            if _beats(rank, other):
                self._remove(note)
        if any(_beats(other, rank) for other in ranks.values()):
            self._remove(own)

    def tidy(self, best: str | Iterable[str | None] | None) -> None:
        """After a run: remove ties, the best of earlier sittings, and evaluations that were cut short."""
        kept = {Path(folder).name for folder in ([best] if isinstance(best, str) else best or ()) if folder}
        if self.keep != "all" and self.owner:
            for note in list(self.private.glob(f"{self.owner}-*/[0-9]*")):
                if note.name.split("_")[0] not in kept:
                    self._remove(note)

    @property
    def _notes(self) -> Path:
        return self.private / f"{self.owner or 'python'}-{self._sitting}"

    def _remove(self, note: Path) -> None:
        shutil.rmtree(self.root / note.name.split("_")[0], ignore_errors=True)
        note.unlink(missing_ok=True)


def _beats(rank: tuple[float, ...], other: tuple[float, ...]) -> bool:
    """A rank is the violation, then the objectives, all to be minimized."""
    if rank[0] != other[0]:
        return rank[0] < other[0]
    return rank != other and all(a <= b for a, b in zip(rank, other, strict=True))
