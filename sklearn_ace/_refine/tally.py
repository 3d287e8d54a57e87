"""What the chains did during a stage."""

import numpy as np

from .._utils import triangle
from .._utils.bit_packing import WORD, count_pairs_by_group, popcount
from .._utils.compile import kernel

_N_GROUPS, _N_SNAPSHOTS, _LAG = 4, 4, 4
_WORDS_AT_ONCE = 1 << 22


class Tally:
    """All pairs are counted in bulk, since a few rows would cost nearly as much as many."""

    def __init__(self, n_bits: int) -> None:
        self._counts = np.zeros((_N_GROUPS, triangle.length(n_bits)))
        self._waiting: list[np.ndarray] = []
        self._trail: list[np.ndarray] = []  # the chains' words after each step
        self._n_rows, self.work = 0, 0.0

    def add(self, history: np.ndarray) -> None:
        """Take the words of one step, by row and sweep."""
        self._waiting.append(history)
        self._trail.append(history[:, -1].copy())
        if len(self._waiting) * history.size > _WORDS_AT_ONCE:
            self._count()

    def frequencies(self) -> np.ndarray:
        """Packed, for each group of chains. This ends the tally."""
        if self._waiting:
            self._count()
        return np.divide(self._counts, self._n_rows, out=self._counts)

    def snapshots(self) -> np.ndarray:
        """The packed rows of a few steps, far apart."""
        return np.vstack(self._trail[:: -(len(self._trail) // _N_SNAPSHOTS)])

    def lags(self, means: np.ndarray) -> np.ndarray:
        """About how many steps each variable remembers its value; 0 if it soon forgets."""
        trail = np.array(self._trail)
        flips, changed = (trail[_LAG:] ^ trail[:-_LAG]).reshape(-1, len(means)), np.ones(len(means))
        _add_ones(flips, changed)
        return _LAG * np.maximum((2 * means * (1 - means) * WORD * len(flips) + 1) / changed - 1, 0)

    def _count(self) -> None:
        history, self._waiting = np.concatenate(self._waiting, axis=1), []
        words = history.reshape(_N_GROUPS, -1, history.shape[2])
        self.work += count_pairs_by_group(words, np.ones(_N_GROUPS), self._counts)
        self._n_rows += words.shape[1] * WORD


@kernel
def _add_ones(words: np.ndarray, counts: np.ndarray) -> None:
    for w in range(len(words)):
        for i in range(len(counts)):
            counts[i] += np.int64(popcount(words[w, i]))
