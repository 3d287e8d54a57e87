"""Watch for a state that the learner's chains cannot reach, before it takes the model over.

Many small positive couplings between rare events can give a state with most of them on more
weight than all of the data's. Chains near the data never see it, so nothing pushes it down.
"""

from typing import NamedTuple

import numpy as np

from .._montecarlo import Chains, Flips, Moves, lanes
from .._utils.bit_packing import WORD, pack_rows
from .._utils.compile import kernel

_STEPS_BETWEEN_STARTS, _SETTLING_SWEEPS, _N_KEPT = 12, 4, 16
_MARGIN = 5.0  # nats, for the error in a state's weight and for the states like it


class Sighting(NamedTuple):
    state: np.ndarray
    log_share: float  # of the model's probability, erring high


def rarities(bits: np.ndarray, is_rare: np.ndarray) -> np.ndarray:
    """How many bits of each row have their rarer value."""
    return (bits == is_rare).sum(axis=1)


class Lookouts:
    """64 chains that set out, again and again, with many variables at their rarer value."""

    def __init__(self, means: np.ndarray, rng: np.random.Generator) -> None:
        self._is_rare, self._rng = means < 0.5, rng
        self._chains = Chains(pack_rows(self._starts()), rng)
        self._stranded = np.empty(0, int)  # the heaviest first
        self._n_steps, self._reach, self._log_z = 0, 0.0, 0.0

    def look(self, moves: Moves, fields: np.ndarray, chains: Chains, reach: int) -> Sighting | None:
        """The heaviest state in which one is stranded, beyond the chains' greatest rarity."""
        assert isinstance(moves, Flips)
        self._reach = max(0.99 * self._reach, reach)
        is_due, self._n_steps = self._n_steps % _STEPS_BETWEEN_STARTS == 0, self._n_steps + 1
        if is_due:
            starts, kept = self._starts(), self._stranded[:_N_KEPT]
            starts[kept] = self._chains.bits[kept]
            self._chains.words = pack_rows(starts)
        elif not len(self._stranded):
            return None
        self._chains.run(moves, 1 + is_due * _SETTLING_SWEEPS)
        bits = self._chains.bits
        self._stranded = far = np.flatnonzero(rarities(bits, self._is_rare) > self._reach + 2)
        if not len(far):
            return None
        masses = _log_masses(self._chains, moves, fields)[far]
        self._stranded = far[np.argsort(-masses, kind="stable")]
        if self._n_steps % 4 == 1:
            self._log_z = float(np.median(_log_masses(chains, moves, fields)))
        return Sighting(bits[self._stranded[0]], masses.max() - self._log_z + _MARGIN)

    def _starts(self) -> np.ndarray:
        densities = np.linspace(0.25, 1.2, WORD)[:, None]
        return (self._rng.random((WORD, len(self._is_rare))) < densities) == self._is_rare


def _log_masses(chains: Chains, moves: Flips, fields: np.ndarray) -> np.ndarray:
    """Roughly the log of the total weight of the states around each of the first 64 chains.

    That is its own log weight less its log-probability among them, for which its
    pseudo-likelihood stands in.
    """
    bits, local = np.empty((2, len(fields), WORD), np.float32)
    _local_fields(
        chains.words[0], moves.first_edge, moves.neighbour, moves.weight, moves.bias, bits, local
    )
    against = (1 - 2 * bits) * local
    surprises = np.maximum(against, 0) + np.log1p(np.exp(-np.abs(against)))
    return (fields @ bits + (bits * local).sum(axis=0)) / 2 + surprises.sum(axis=0)


@kernel
def _local_fields(
    words: np.ndarray,
    first_edge: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
    bias: np.ndarray,
    bits: np.ndarray,
    local: np.ndarray,
) -> None:
    for i in range(len(words)):
        field, total = lanes.spread(0.0), bias[i]
        for e in range(first_edge[i], first_edge[i + 1]):
            field = field + lanes.where(words[neighbour[e]], lanes.spread(weight[e]))
            total += weight[e]
        lanes.store(bits, i, lanes.from_word(words[i]))
        lanes.store(local, i, lanes.spread(total) - field - field)
