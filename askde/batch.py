"""Candidates, as the optimizer hands them out."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from askde.arrays import Bools, Floats, Ints, read_only
from askde.space import Space
from askde.variants.base import KIND_NAMES


@dataclass(frozen=True, eq=False)
class Candidate:
    """One point to evaluate.

    Attributes
    ----------
    id : int
        Unique within the run.
    x : ndarray of shape (D,)
        The point in the user's units, with a Choice as its index. Read-only.
    params : dict or None
        The point by name, if the space has names.
    kind : str
        Where it comes from: "initial", "opposite", "trial", "probe", "model" or "repeat".
    n_objectives : int
        How many numbers its value must have.
    """

    id: int
    x: Floats
    params: dict[str, Any] | None
    kind: str
    n_objectives: int = 1


class Batch:
    """Candidates held as arrays. Iterate or index for `Candidate`s; slice for a smaller Batch.

    Attributes
    ----------
    ids : ndarray of shape (n,)
    x : ndarray of shape (n, D)
        The points in the user's units, with a Choice as its index. Read-only.
    n_objectives : int

    Examples
    --------
    >>> from askde import DEOptimizer
    >>> batch = DEOptimizer({"a": (0, 1), "b": (0, 1)}, "de").ask(3)
    >>> batch.x.shape, batch[0].kind, list(batch.params[0])
    ((3, 2), 'initial', ['a', 'b'])
    """

    __slots__ = ("_kinds", "_space", "ids", "n_objectives", "x")

    def __init__(self, ids: Ints, x: Floats, kinds: Ints, space: Space, n_objectives: int = 1) -> None:
        self.n_objectives = n_objectives
        self.ids = read_only(ids)
        self.x = read_only(x)
        self._kinds = kinds
        self._space = space

    @property
    def params(self) -> list[dict[str, Any]] | None:
        """One dict a candidate, or None if the space has no names."""
        if self._space.names is None:
            return None
        return [self._space.params(row) or {} for row in self.x]

    @property
    def kinds(self) -> list[str]:
        """Each candidate's `kind`."""
        return [KIND_NAMES[kind] for kind in self._kinds.tolist()]

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Candidate]:
        return (self[row] for row in range(len(self)))

    @overload
    def __getitem__(self, rows: int) -> Candidate: ...
    @overload
    def __getitem__(self, rows: slice | list[int] | Ints | Bools) -> "Batch": ...
    def __getitem__(self, rows: Any) -> "Candidate | Batch":
        if isinstance(rows, int | np.integer):
            x, kind = self.x[rows], KIND_NAMES[self._kinds[rows]]
            return Candidate(int(self.ids[rows]), x, self._space.params(x), kind, self.n_objectives)
        return Batch(self.ids[rows], self.x[rows], self._kinds[rows], self._space, self.n_objectives)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is read-only too.
        return Batch, (self.ids, self.x, self._kinds, self._space, self.n_objectives)

    def __repr__(self) -> str:
        return f"Batch(ids={np.array2string(self.ids, threshold=8)}, dimension={self._space.dimension})"
