"""How the bits of a model make up its variables, or sites.

A Potts model is an Ising model with one bit for each level, in groups of which exactly one is on.
So parameters, frequencies and chains are the same arrays of bits for both, and all that depends on
the grouping is asked of a `Sites`. Bits run along the last axis.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, expit, logit

from . import enumeration, level_enumeration


class Sites:
    """Each bit is a variable, with the levels off and on."""

    is_binary = True

    def starts(self, n_bits: int) -> np.ndarray:
        """Each variable's first bit, and then the end."""
        return np.arange(n_bits + 1)

    def owners(self, n_bits: int) -> np.ndarray:
        """Each bit's variable."""
        return np.arange(n_bits)

    def n_levels(self, n_bits: int) -> np.ndarray:
        return np.full(n_bits, 2)

    def of(self, bits: np.ndarray | slice) -> "Sites":
        """The variables that these bits make up."""
        return self

    def alike(
        self, members: np.ndarray
    ) -> Iterator[tuple[np.ndarray | slice, np.ndarray, "Sites"]]:
        """Group rows of variables by their shape: which rows, their bits, and those bits' sites."""
        yield slice(None), members, self

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum over each variable's bits."""
        return values

    def pooled(self, values: np.ndarray) -> np.ndarray:
        """For each bit, its variable's total."""
        return self.totals(values)[..., self.owners(values.shape[-1])]

    def changes(self, fields: np.ndarray, on: np.ndarray) -> np.ndarray:
        """What each bit adds to a row's log weight under these fields, if it is the one changed."""
        return (1 - 2 * on) * fields

    # Independent variables.

    def fields_for(self, means: np.ndarray) -> np.ndarray:
        return logit(means)

    def means_of(self, fields: np.ndarray) -> np.ndarray:
        return expit(fields)

    def log_partitions(self, fields: np.ndarray) -> np.ndarray:
        """Of each variable."""
        return np.logaddexp(0, fields)

    def log_partition_at(self, means: np.ndarray) -> float:
        """Of all, with the fields for these means."""
        return -np.log1p(-means).sum()

    def entropies(self, means: np.ndarray) -> np.ndarray:
        """Of each variable."""
        return entr(means) + entr(1 - means)

    def variances(self, means: np.ndarray) -> np.ndarray:
        """The v by which J² v v, summed over a pair's couplings, is the variance of their term."""
        return means * (1 - means)

    def draw(self, means: np.ndarray, n_rows: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of bits. There may be a row of means for each."""
        return rng.random((n_rows, means.shape[-1])) < means

    def extremes(self, n_bits: int, n_rows: int) -> np.ndarray:
        """Rows of means, from all off to all on."""
        return np.outer(np.clip(np.linspace(-0.1, 1.2, n_rows), 0, 1), np.ones(n_bits))

    # Sums over all states.

    def n_states(self, n_bits: int) -> int:
        return math.prod(self.n_levels(n_bits).tolist())

    def can_enumerate(self, n_bits: int) -> bool:
        return self.n_states(n_bits) <= 2**enumeration.MAX_VARIABLES

    def enumeration_work(self, n_bits: int) -> float:
        return enumeration.work(n_bits)

    def probabilities(self, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        """The probability of each state, and log Z."""
        return enumeration.probabilities(parameters)

    def pair_sums(self, weights: np.ndarray) -> np.ndarray:
        """The packed total weight of the states with both bits on. This uses up `weights`."""
        enumeration.sum_over_supersets(weights, 2)
        return weights[enumeration.masks(len(weights).bit_length() - 1)]

    def frequencies(self, parameters: np.ndarray) -> np.ndarray:
        """The model's packed means and pair frequencies."""
        return self.pair_sums(self.probabilities(parameters)[0])

    def states(self, numbers: np.ndarray, n_bits: int) -> np.ndarray:
        """The rows of bits that these state numbers stand for."""
        return enumeration.states(numbers, n_bits)


BINARY = Sites()


class OneHot(Sites):
    """Each variable has a bit for each level. A bit may stand for several, `n_merged` into one.

    Adding a number to all fields of a variable, or moving a field into a pair's couplings, leaves
    the model as it is. That freedom is the gauge.
    """

    is_binary = False

    def __init__(self, widths: ArrayLike, n_merged: np.ndarray | None = None) -> None:
        self.widths = np.asarray(widths, np.intp)
        self._starts = np.r_[0, self.widths.cumsum()]
        self._owners = np.repeat(np.arange(len(self.widths)), self.widths)
        self.blocks = [slice(*ends) for ends in pairwise(self._starts.tolist())]
        self.levels = np.arange(len(self._owners)) - self._starts[self._owners]  # of each bit
        self.n_merged = np.ones(len(self._owners)) if n_merged is None else n_merged

    def starts(self, n_bits: int = 0) -> np.ndarray:
        return self._starts

    def owners(self, n_bits: int = 0) -> np.ndarray:
        return self._owners

    def n_levels(self, n_bits: int = 0) -> np.ndarray:
        return self.widths

    def of(self, bits: np.ndarray | slice) -> Sites:
        widths = np.unique(self._owners[bits], return_counts=True)[1]
        return OneHot(widths, self.n_merged[bits]) if len(widths) else BINARY

    def alike(self, members: np.ndarray) -> Iterator[tuple[np.ndarray | slice, np.ndarray, Sites]]:
        shapes, which, counts = np.unique(
            self.widths[members], axis=0, return_inverse=True, return_counts=True
        )
        groups = np.split(np.argsort(which.ravel(), kind="stable"), counts.cumsum()[:-1])
        for shape, rows in zip(shapes, groups, strict=False):
            own = OneHot(shape)
            yield rows, self._starts[members[rows]][:, own._owners] + own.levels, own

    def totals(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts[:-1], axis=-1)

    def block_totals(self, matrix: np.ndarray) -> np.ndarray:
        """The sum over each pair of variables' bits."""
        return self.totals(self.totals(matrix).T).T

    def changes(self, fields: np.ndarray, on: np.ndarray) -> np.ndarray:
        return fields - self.pooled(fields * on)

    def regauged(
        self, fields: np.ndarray, couplings: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same model, with the weighted mean over any variable's levels at zero."""
        weights = weights / self.pooled(weights)
        fields, couplings = fields + couplings @ weights, couplings.copy()
        for matrix in (fields, couplings, couplings.T):
            for block in self.blocks:
                matrix[block] -= weights[block] @ matrix[block]
        return fields, (couplings + couplings.T) / 2

    def fields_for(self, means: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(means, 1e-300))

    def means_of(self, fields: np.ndarray) -> np.ndarray:
        return np.exp(fields - self.log_partitions(fields)[..., self._owners])

    def log_partitions(self, fields: np.ndarray) -> np.ndarray:
        top = np.maximum.reduceat(fields, self._starts[:-1], axis=-1)
        return top + np.log(self.totals(np.exp(fields - top[..., self._owners])))

    def log_partition_at(self, means: np.ndarray) -> float:
        return np.log(self.totals(means)).sum()

    def entropies(self, means: np.ndarray) -> np.ndarray:
        return self.totals(entr(means))

    def variances(self, means: np.ndarray) -> np.ndarray:
        return means  # in the gauge that is weighted by them, and less in no other

    def draw(self, means: np.ndarray, n_rows: int, rng: np.random.Generator) -> np.ndarray:
        bits, rows = np.zeros((n_rows, len(self._owners)), bool), np.arange(n_rows)
        for block in self.blocks:
            sums = means[..., block].cumsum(axis=-1)
            levels = (sums[..., :-1] <= rng.random((n_rows, 1)) * sums[..., -1:]).sum(axis=1)
            bits[rows, block.start + levels] = True
        return bits

    def extremes(self, n_bits: int, n_rows: int) -> np.ndarray:
        """From every variable at its k-th level, for each k, to all levels alike."""
        widths, rows = self.widths[self._owners], np.arange(n_rows)[:, None]
        spread = np.clip(1.5 * rows / n_rows - 0.25, 0, 1)
        return (1 - spread) * (self.levels == rows % widths) + spread / widths

    def enumeration_work(self, n_bits: int) -> float:
        return 16.0 * self.n_states(n_bits)

    def probabilities(self, parameters: np.ndarray) -> tuple[np.ndarray, float]:
        out, scratch = np.empty((2, self.n_states(0)))
        return out, level_enumeration.fill_probabilities(parameters, self._starts, out, scratch)

    def pair_sums(self, weights: np.ndarray) -> np.ndarray:
        out = np.empty(math.comb(len(self._owners) + 1, 2))
        level_enumeration.sum_pairs(weights, self._starts, out, np.empty(len(weights)))
        return out

    def states(self, numbers: np.ndarray, n_bits: int) -> np.ndarray:
        levels = np.array(np.unravel_index(numbers, self.widths, order="F"))
        return levels.T[:, self._owners] == self.levels
