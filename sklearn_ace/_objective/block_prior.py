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


class BlockPrior(LearnedPrior):
    """A pair's couplings are Gaussian in the zero-sum gauge, with a variance from the mixture."""

    def _set_springs(
        self, objective: Objective, likelihoods: PairLikelihoods, pairs: np.ndarray, out: np.ndarray
    ) -> None:
        sites, n = objective.sites, objective.n_sites
        assert isinstance(sites, OneHot)
        first, second = (each[pairs] for each in triangle.indices(objective.n_bits))
        block_of = sites.owners()[first] * n + sites.owners()[second]
        blocks, springs = np.flatnonzero(np.bincount(block_of)), np.empty(n * n)
        shares, information = self._shares(objective, sites, likelihoods, blocks)
        is_in = np.bincount(block_of, likelihoods.couplings[pairs] != 0)[blocks] > 0
        is_kept = shares > np.where(is_in, _TO_STAY, _TO_ENTER)
        springs[blocks] = np.where(is_kept, information * (1 / shares - 1), -1)
        is_kept = springs[block_of] >= 0
        new = springs[block_of] * sites.n_merged[first] * sites.n_merged[second]
        kept = pairs[is_kept]
        out[kept] = self._remembered(new[is_kept] * objective.multipliers_of(kept), kept)

    def _shares(
        self, objective: Objective, sites: OneHot, likelihoods: PairLikelihoods, blocks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each pair: the share of a typical mode in its posterior mean, and its information."""
        (pulls, information), modes = (
            _by_mode(objective, sites, likelihoods),
            OneHot(sites.widths - 1),
        )

        def totals(matrix: np.ndarray) -> np.ndarray:
            return modes.block_totals(matrix).take(blocks)

        typical = totals(information**2) / totals(information)
        variances = np.r_[0, prior_variances(typical, _WIDEST)]
        logs = np.transpose([totals(_log_evidence(pulls, information, v)) for v in variances])
        evidence = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(-60))
        posterior = evidence * self._towards(most_probable_weights(evidence, np.ones(len(blocks))))
        shares = 1 - 1 / (1 + np.outer(typical, variances))
        return (posterior * shares).sum(axis=1) / posterior.sum(axis=1) + 1e-100, typical


def _by_mode(
    objective: Objective, sites: OneHot, likelihoods: PairLikelihoods
) -> tuple[np.ndarray, np.ndarray]:
    """The slope at zero and the curvature of the likelihood, for each pair of variables' modes.

    A mode is an eigenvector of one variable's covariance. In their basis the prior stays as it is,
    the gauge drops out, and the couplings of a pair are nearly uncorrelated. The curvature comes
    from the data's own table, by which one chance meeting of rare levels is no evidence.
    """
    for_pulls, for_couplings, for_information = [], [], []
    for block in sites.blocks:
        p, roots = objective.means[block], np.sqrt(sites.n_merged[block])[:, None]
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
