"""From the moments of all levels to the bits that a fit learns, and back to a Potts model."""

import numpy as np
from scipy import sparse

from .._input import Categories, Moments, Observed
from .._utils import triangle
from .._utils.checks import Labels, Names
from .._utils.sites import BINARY, OneHot
from .pairwise import PairwiseModel
from .potts import PottsModel
from .varying_columns import VaryingColumns

_RARE = 5.0  # rows
_IMAGINED = 0.5  # the rows that a level counts for beside its own, if it has no bit


class VaryingLevels(VaryingColumns):
    """A column's rare levels merge into one class, and each of the others is a class of its own.

    Levels of one class share their couplings, and keep their own fields. A column with a single
    class takes no part. If none has more than two, the fit is that of an Ising model.
    """

    def __init__(
        self,
        observed: Observed,
        coding: Categories,
        names: Names,
        labels: Labels,
        penalty_weights: np.ndarray | None,
    ) -> None:
        self._coding, self._names, self._labels, whole = coding, names, labels, coding.sites
        moments, coverage, rows = observed
        seen = 1.0 if coverage is None else coverage[triangle.diagonal(len(moments.means))]
        self._counts = moments.means * moments.n_samples * seen
        classes = [_classes(self._counts[block]) for block in whole.blocks]
        n_classes = np.array([own.max() + 1 for own in classes])
        is_varying, class_of = n_classes > 1, np.concatenate(classes)
        # The first of two classes needs no bit.
        self._skipped = int(n_classes.max() <= 2)
        self._classes = OneHot(n_classes[is_varying])
        firsts = (n_classes * is_varying).cumsum() - n_classes
        self._levels = np.flatnonzero((class_of >= 0) & is_varying[whole.owners()])
        self._class_of = (firsts[whole.owners()] + class_of)[self._levels]
        self._into = sparse.csr_array(
            (np.ones(len(self._levels), np.float32), (self._levels, self._class_of)),
            (len(class_of), len(self._classes.levels)),
        )
        self._leaders = self._levels[np.unique(self._class_of, return_index=True)[1]]
        self._has_bit = self._classes.levels >= self._skipped

        into, leaders = self._into[:, np.flatnonzero(self._has_bit)], self._leaders[self._has_bit]
        owners, shown = whole.owners()[leaders], names or tuple(map(str, range(len(classes))))
        merged = Moments._unchecked(
            into.T @ moments.second_moments @ into,
            moments.n_samples,
            tuple(shown[i] for i in owners),
        )
        if coverage is not None:
            coverage = triangle.pack(triangle.unpack(coverage)[np.ix_(leaders, leaders)])
        super().__init__(
            Observed(merged, coverage, rows and rows.merged(into)),
            None if penalty_weights is None else penalty_weights[np.ix_(owners, owners)],
        )
        self.sites = (
            BINARY if self._skipped else OneHot(self._classes.widths, into.sum(axis=0) * 1.0)
        )
        self.is_varying, self.columns = is_varying, np.flatnonzero(is_varying)

    def model(self, parameters: np.ndarray) -> PairwiseModel:
        """A level that never occurs feels its column's mean couplings."""
        whole, classes, counts = self._coding.sites, self._classes, self._counts
        fields, couplings = np.log(counts + _IMAGINED), np.zeros((len(counts),) * 2)
        if len(parameters):
            own = whole.of(is_in := self.is_varying[whole.owners()])
            is_unseen, totals = counts[is_in] == 0, counts @ self._into
            shares = self._into[is_in].toarray().astype(float)
            owners = own.owners(len(shares))[is_unseen]
            shares[is_unseen] = (owners[:, None] == classes.owners()) / classes.widths[owners, None]
            fields[self._levels] = np.log(counts[self._levels])
            h, J = triangle.split(parameters)
            spread = sparse.csr_array(shares[:, self._has_bit])
            fields[is_in] += spread @ h - shares @ np.log(totals)
            couplings[np.ix_(is_in, is_in)] = spread @ J @ spread.T
        return PottsModel._of_bits(fields, couplings, self._coding, self._names, self._labels)

    def parameters(self, model: PairwiseModel) -> np.ndarray:
        """In the gauge of the L2 penalty's optimum."""
        weights = ~self._has_bit * 1.0 if self._skipped else self.means
        h, J = self._classes.regauged(*self._of_classes(model), weights)
        return triangle.join(h[self._has_bit], J[np.ix_(self._has_bit, self._has_bit)])

    def log_z_beyond(self, model: PairwiseModel) -> float:
        """But for the levels that never occur. A gauge moves all log weights alike."""
        whole, on = self._coding.sites, (self._classes.levels == 0) * 1.0

        def log_weight(fields: np.ndarray, couplings: np.ndarray, bits: np.ndarray) -> float:
            return float(bits @ (fields + couplings @ bits / 2))

        fitted = log_weight(*triangle.split(self.parameters(model)), on[self._has_bit])
        constants = whole.log_partitions(model._fields)[~self.is_varying].sum()
        return log_weight(*self._of_classes(model), on) - fitted + constants

    def _of_classes(self, model: PairwiseModel) -> tuple[np.ndarray, np.ndarray]:
        leaders = self._leaders
        fields = model._fields[leaders] + np.log(self._counts @ self._into / self._counts[leaders])
        return fields, model._couplings[np.ix_(leaders, leaders)]


def _classes(counts: np.ndarray) -> np.ndarray:
    """Of one column's levels, in order of their first member; -1 for those that never occur."""
    is_rare = (counts > 0) & (counts < _RARE - 1e-9)
    leaders = np.where(is_rare, is_rare.argmax(), np.arange(len(counts)))
    return np.where(counts > 0, np.searchsorted(np.unique(leaders[counts > 0]), leaders), -1)
