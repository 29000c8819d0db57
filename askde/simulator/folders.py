"""One new folder an evaluation, and which of them stay."""

import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from askde import checks

KEEP = ("all", "failed-and-best")
_LEDGER = ".best"


class RunFolders:
    """Shares no state between workers but the file system, and takes no lock that a kill could leave."""

    def __init__(self, root: Path, keep: str) -> None:
        self.root = root
        self.keep = checks.one_of("keep", keep, KEEP)
        # Copies in workers share it. Another run under the same root has its own best.
        self._ledger = root / _LEDGER / secrets.token_hex(6)

    def create(self) -> Path:
        """A folder that did not exist before, so that nothing in it can be stale. Names sort by time."""
        self.root.mkdir(parents=True, exist_ok=True)
        while True:
            folder = self.root / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}"
            with suppress(FileExistsError):
                folder.mkdir()
                return folder

    def succeeded(self, folder: Path, rank: tuple[float, float]) -> None:
        """Note a result, and remove the folders of worse ones.

        A folder goes only when a strictly better one is listed, so the best stays in any order of events.
        """
        if self.keep == "all":
            return
        self._ledger.mkdir(parents=True, exist_ok=True)
        (self._ledger / f"{folder.name}_{rank[0]!r}_{rank[1]!r}").touch()
        ranks = {}
        for note in self._ledger.glob("[0-9]*_*_*"):
            name, violation, value = note.name.split("_")
            ranks[note, name] = float(violation), float(value)
        best = min(ranks.values(), default=rank)
        for (note, name), other in ranks.items():
            if other > best:
                shutil.rmtree(self.root / name, ignore_errors=True)
                note.unlink(missing_ok=True)

    def tidy(self, best: str) -> None:
        """After a run: remove the successes that its record does not name as the best.

        Those are ties, and the best of each earlier sitting.
        """
        if self.keep == "all":
            return
        for note in self.root.glob(f"{_LEDGER}/*/[0-9]*_*_*"):
            if (name := note.name.split("_")[0]) != Path(best).name:
                shutil.rmtree(self.root / name, ignore_errors=True)
                note.unlink(missing_ok=True)
