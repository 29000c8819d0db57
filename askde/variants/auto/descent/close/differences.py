"""The gradients of the objective and the constraints at one point."""

import numpy as np

from askde.arrays import Floats

MOST_FAILURES = 3  # of one direction, after which its slope counts as 0


class Differences:
    """One probe along each of the orthogonal rows of `offsets`.

    A direction whose result has failed or is awaited is probed again, from the other side. The gradients come
    from the points as they were evaluated, which a bound or a rule may have moved.
    """

    def __init__(self, offsets: Floats, n_outputs: int) -> None:
        self._offsets = offsets
        self._moves = np.zeros_like(offsets)
        self._rises = np.zeros((len(offsets), n_outputs))
        self._tries, self._failures = np.zeros((2, len(offsets)), dtype=int)
        self._is_awaited = np.ones(len(offsets), dtype=bool)

    @property
    def awaited(self) -> int:
        return int(np.count_nonzero(self._is_awaited))

    def next_probes(self, n: int) -> tuple[list[int], Floats]:
        """Up to n directions that have been tried the least, and their offsets."""
        (rows,) = np.nonzero(self._is_awaited & (self._tries == self._tries[self._is_awaited].min()))
        rows, tries = rows[:n], int(self._tries[rows[0]])
        self._tries[rows] += 1
        return rows.tolist(), self._offsets[rows] * (-1) ** tries * (1 + tries // 2 / 8)

    def record(self, row: int, move: Floats, rises: Floats) -> None:
        is_near = move.any() and np.abs(move).max() < 30 * np.abs(self._offsets[row]).max()
        if not (is_near and np.isfinite(rises).all()):
            self._failures[row] += 1
            self._is_awaited[row] &= self._failures[row] < MOST_FAILURES
        elif self._is_awaited[row]:
            self._moves[row], self._rises[row], self._is_awaited[row] = move, rises, False

    def gradients(self) -> Floats:
        """Shape (functions, D)."""
        lengths = np.linalg.norm(self._offsets, axis=1, keepdims=True)
        moves = self._moves / lengths
        gram = moves.T @ moves
        gram.flat[:: len(gram) + 1] += 1e-14
        return np.linalg.solve(gram, moves.T @ (self._rises / lengths)).T
