"""The learned prior for many levels: one variance for all the couplings of a pair of variables."""

import numpy as np

from .._utils import triangle
from .._utils.sites import OneHot
from .cross_entropy import Objective
from .learned_prior import LearnedPrior, prior_variances
from .mixture import most_probable_weights
from .pair_likelihoods import PairLikelihoods

_WIDEST = 4.0  # as for two levels, whose coupling in this gauge is a quarter of J
_TO_ENTER, _TO_STAY = 0.02, 0.01  # the share of a pair's pull that its couplings would take up
# Many levels make many couplings that the data barely fix. The prior then takes two precautions.
_FEW_LEVELS, _MANY_LEVELS = 6, 12
_NARROWING = 1 / 3  # a coupling's variance goes as this power of its levels' frequencies
_SPARSE, _DENSE = 0.015, 0.3  # the median pair's share; far apart, lest the prior swing between
_WIDENING, _FLOOR = 1.5, 0.1


class BlockPrior(LearnedPrior):
    """A pair's couplings are Gaussian in the zero-sum gauge, with a variance from the mixture."""

    _alone: np.ndarray | None = None  # each pair's variance, were no other coupled

    def as_it_stands(self) -> None:
        """Nothing: its springs are large, and no test needs them."""

    def _set_springs(
        self, objective: Objective, likelihoods: PairLikelihoods, pairs: np.ndarray, out: np.ndarray
    ) -> None:
        sites, n = objective.sites, objective.n_sites
        assert isinstance(sites, OneHot)
        first, second = (each[pairs] for each in triangle.indices(objective.n_bits))
        block_of = sites.owners()[first] * n + sites.owners()[second]
        blocks, springs = np.flatnonzero(np.bincount(block_of)), np.empty(n * n)
        n_levels = sites.n_merged.sum() / n
        caution = float(np.interp(n_levels, (_FEW_LEVELS, _MANY_LEVELS), (0, 1)))
        rarities = sites.n_merged / (n_levels * objective.means)
        stiffness = sites.n_merged * rarities ** (caution * _NARROWING)
        variances, information = self._variances(objective, likelihoods, stiffness, blocks)
        if caution:
            if self._alone is None:
                uncoupled = objective.independent_model(), objective.independent_frequencies()
                arguments = objective, objective.likelihoods(*uncoupled, np.inf), stiffness, blocks
                self._alone = BlockPrior(self._tol)._variances(*arguments)[0]
            variances = _evened(self._alone, variances, information, caution)
        shares = 1 - 1 / (1 + variances * information)
        is_in = np.bincount(block_of, likelihoods.couplings[pairs] != 0)[blocks] > 0
        springs[blocks] = np.where(shares > np.where(is_in, _TO_STAY, _TO_ENTER), 1 / variances, -1)
        is_kept = springs[block_of] >= 0
        new = springs[block_of] * stiffness[first] * stiffness[second]
        kept = pairs[is_kept]
        out[kept] = self._remembered(new[is_kept] * objective.multipliers_of(kept), kept)

    def _variances(
        self,
        objective: Objective,
        likelihoods: PairLikelihoods,
        stiffness: np.ndarray,
        blocks: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each pair, the one that shrinks a typical mode aright, and its information."""
        pulls, information = _by_mode(objective, likelihoods, stiffness)
        modes = OneHot(objective.sites.n_levels(objective.n_bits) - 1)

        def totals(matrix: np.ndarray) -> np.ndarray:
            return modes.block_totals(matrix).take(blocks)

        typical = totals(information**2) / totals(information)
        variances = np.r_[0, prior_variances(typical, _WIDEST)]
        logs = np.transpose([totals(_log_evidence(pulls, information, v)) for v in variances])
        evidence = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(-60))
        posterior = evidence * self._towards(most_probable_weights(evidence, np.ones(len(blocks))))
        left = 1 / (1 + np.outer(typical, variances))
        return (posterior * left) @ variances / (posterior * left).sum(axis=1) + 1e-100, typical


def _evened(
    alone: np.ndarray, variances: np.ndarray, information: np.ndarray, caution: float
) -> np.ndarray:
    """Where most pairs are coupled, as by a family's descent, they stand in for each other.

    The evidence for a pair is then too strong while it is alone, and too weak once the others
    are fitted. So take the middle of the two, and go half of the way to the median pair.
    """
    share = np.median(1 - 1 / (1 + variances * information))
    weight = caution * np.interp(np.log(max(share, _SPARSE)), np.log([_SPARSE, _DENSE]), (0, 1))
    middle = np.sqrt(alone * variances)
    usual = np.median(middle)
    evened = _WIDENING * np.sqrt(usual * (middle + _FLOOR * usual))
    return variances ** (1 - weight) * evened**weight


def _by_mode(
    objective: Objective, likelihoods: PairLikelihoods, stiffness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slope at zero and the curvature of the likelihood, for each pair of variables' modes.

    A mode is an eigenvector of one variable's covariance. In their basis the prior stays as it is,
    the gauge drops out, and the couplings of a pair are nearly uncorrelated. The curvature comes
    from the data's own table, by which one chance meeting of rare levels is no evidence.
    """
    sites, for_pulls, for_couplings, for_information = objective.sites, [], [], []
    assert isinstance(sites, OneHot)
    for block in sites.blocks:
        p, roots = objective.means[block], np.sqrt(stiffness[block])[:, None]
        vectors = np.linalg.eigh((np.diag(p) - np.outer(p, p)) / (roots * roots.T))[1][:, 1:]
        for_pulls.append(centred := vectors / roots - p @ (vectors / roots))
        for_couplings.append(vectors * roots)
        for_information.append(centred**2)

    def transformed(packed: np.ndarray, bases: list[np.ndarray]) -> np.ndarray:
        matrix = triangle.unpack(packed)
        for _ in range(2):
            matrix = np.vstack(
                [v.T @ matrix[b] for v, b in zip(bases, sites.blocks, strict=True)]
            ).T
        return matrix

    tables = 0.9 * objective.frequencies + 0.1 * objective.independent_frequencies()
    sharpness = 1 / (1 + likelihoods.noise)
    information = transformed(tables * objective.n_seen * sharpness, for_information) + 1e-100
    pulls = transformed(likelihoods.pulls * sharpness, for_pulls)
    return pulls + information * transformed(likelihoods.couplings, for_couplings), information


def _log_evidence(pulls: np.ndarray, information: np.ndarray, variance: float) -> np.ndarray:
    widening = 1 + variance * information
    return (variance * pulls**2 / widening - np.log(widening)) / 2
