"""The candidates that are out and untold."""

from typing import NamedTuple

import numpy as np

from askde.arrays import Floats, Ints
from askde.variants.base import Proposals


class Entries(NamedTuple):
    """Candidates: what the user knows of them, and what the variant does."""

    ids: Ints
    x: Floats
    proposals: Proposals

    def take(self, rows: Ints | slice) -> "Entries":
        return Entries(self.ids[rows], self.x[rows], self.proposals.take(rows))


class Pending:
    """Holds entries in the order of their ids. Told rows are dropped once they are the majority."""

    def __init__(self, dimension: int, search_dimension: int) -> None:
        no_ids = np.empty(0, dtype=np.int64)
        self._none = Entries(no_ids, np.empty((0, dimension)), Proposals.of(np.empty((0, search_dimension))))
        self._entries = self._none
        self._open = np.empty(0, dtype=bool)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def all(self) -> Entries:
        return self._entries.take(np.flatnonzero(self._open))

    def append(self, new: Entries) -> None:
        """Add entries whose ids are above all earlier ones."""
        is_open = np.empty(len(new.ids), dtype=bool)
        is_open.fill(True)
        if self._count:
            old = self._entries
            proposals = Proposals.join([old.proposals, new.proposals])
            new = Entries(np.concatenate([old.ids, new.ids]), np.concatenate([old.x, new.x]), proposals)
            self._open = np.concatenate([self._open, is_open])
        else:
            self._open = is_open
        self._entries = new
        self._count += len(is_open)

    def find(self, ids: Ints, next_id: int) -> Entries:
        """The entries with these ids. Raises ValueError unless each is pending and named once."""
        held = self._entries.ids
        if ids is held and self._count == len(ids):  # a whole batch, told as it was asked
            return self._entries
        rows = np.searchsorted(held, ids)
        found = rows < len(held)
        found[found] = (held[rows[found]] == ids[found]) & self._open[rows[found]]
        for missing in ids[~found][:1]:
            cause = "was already told" if 0 <= missing < next_id else "is unknown: it was never handed out"
            raise ValueError(f"what: expected pending candidates, got id {missing}, which {cause}")
        if len(ids) > 1:
            ordered = np.sort(ids)
            for repeated in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
                raise ValueError(f"what: expected each candidate once, got id {repeated} twice")
        return self._entries.take(rows)

    def remove(self, ids: Ints) -> None:
        """Forget ids that `find` has accepted."""
        self._count -= len(ids)
        if not self._count:
            self._entries, self._open = self._none, self._open[:0]
            return
        self._open[np.searchsorted(self._entries.ids, ids)] = False
        if 2 * self._count < len(self._open):
            self._entries, self._open = self.all(), np.ones(self._count, dtype=bool)

    def move(self, ids: Ints, x: Floats, points: Floats) -> None:
        """Give other points to ids that `find` has accepted."""
        held, rows = self._entries, np.searchsorted(self._entries.ids, ids)
        all_x, all_points = held.x.copy(), held.proposals.points.copy()  # batches share the old arrays
        all_x[rows], all_points[rows] = x, points
        self._entries = Entries(held.ids, all_x, held.proposals._replace(points=all_points))
