"""Are the error bars and the evidence right? Measured on models whose truth is known.

python benchmarks/uncertainty.py
"""

import copy
from collections.abc import Iterator
from typing import Any
from unittest import mock

import common
import numpy as np

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets

SYSTEMS = ["grid7", "diluted7", "ring_xi1", "independent40"]
N_SAMPLES = 4


def refined(X: np.ndarray) -> AdaptiveClusterIsing:
    return AdaptiveClusterIsing(1, refine=True, n_jobs=2, random_state=0).fit(X)


def error_bars(name: str) -> list[Any]:
    model = common.generate(name)[1]
    pairs = np.triu_indices(len(model.fields), 1)
    covered, false_alarms = [], []
    for seed in range(1, N_SAMPLES + 1):
        fit = refined(model.sample(100_000 if name in SYSTEMS[2:] else 4500, seed))
        exact = fit.standard_errors()
        sigmas = abs(fit.couplings_ - model.couplings)[pairs] / exact.couplings[pairs]
        covered.append(sigmas < 1.96)
        false_alarms.append(sigmas[model.couplings[pairs] == 0] > 3)
    with mock.patch("sklearn_ace._uncertainty.fisher.MAX_VARIABLES", 0):
        rough = copy.copy(fit).standard_errors()  # a copy keeps no results
    ratios = rough.couplings[pairs] / exact.couplings[pairs], rough.fields / exact.fields
    spans = ["{1:.2f} ({0:.2f} to {2:.2f})".format(*np.percentile(r, [5, 50, 95])) for r in ratios]
    return [name, f"{np.mean(covered):.1%}", f"{np.mean(false_alarms):.2%}", *spans]


def under_the_learned_prior(name: str) -> list[Any]:
    n_rows, model = len(common.generate(name)[0]), common.generate(name)[1]
    pairs = np.triu_indices(len(model.fields), 1)
    true, covered, large, false_shares, powers = model.couplings[pairs], [], [], [], []
    for seed in range(1, 3 * N_SAMPLES + 1):
        fit = AdaptiveClusterIsing(n_jobs=2, random_state=seed).fit(model.sample(n_rows, seed))
        found, errors = fit.couplings_[pairs], fit.standard_errors().couplings[pairs]
        covered.append(abs(found - true) < 1.96 * errors)
        large.append(abs(true) > 4 * errors)
        is_chosen, is_right = fit.reliable_couplings(fdr=0.05)[pairs], found * true > 0
        false_shares.append((is_chosen & ~is_right).sum() / max(is_chosen.sum(), 1))
        powers.append((is_chosen & is_right)[true != 0])
    is_large, is_absent = np.array(large), np.tile(true == 0, (len(large), 1))
    kinds = is_large, ~is_large & ~is_absent, is_absent
    shares = [*(np.array(covered)[kind] for kind in kinds), false_shares, powers]
    return [name, *(f"{np.mean(each):.1%}" if np.size(each) else "-" for each in shares)]


def evidence() -> Iterator[list[Any]]:
    for n, n_rows, variance in [(15, 300, 1), (30, 1000, 1), (50, 500, 0.1), (100, 5000, 0.04)]:
        couplings = np.triu(np.random.default_rng(0).normal(0, variance**0.5, (n, n)), 1)
        couplings += couplings.T
        X = IsingModel(-couplings.sum(axis=1) / 2, couplings).sample(n_rows, 0)
        estimator = AdaptiveClusterIsing(1, "evidence", n_jobs=2, random_state=0)
        seconds, fit = common.timed(estimator.fit, X)
        found = 1 / (2 * n_rows * fit.gamma_ * X.var(axis=0).mean() ** 2)
        yield [n, n_rows, variance, found, seconds]


def sparse_grid() -> Iterator[list[Any]]:
    X, model = datasets.make_grid(random_state=0)
    is_bond, pairs = model.couplings != 0, ~np.eye(49, dtype=bool)
    for gamma in ("auto", 0.01):
        for refine in (False, True):
            fit = AdaptiveClusterIsing("auto", gamma, penalty="l1", refine=refine, random_state=0)
            is_kept = fit.fit(X).couplings_ != 0
            error = np.sqrt(np.mean((fit.couplings_ - model.couplings)[pairs] ** 2))
            shares = is_kept[is_bond].mean(), 1 - is_kept[pairs & ~is_bond].mean()
            yield [fit.gamma_, refine, *(f"{share:.0%}" for share in shares), error]


if __name__ == "__main__":
    common.warm_up()
    header = ["System", "Large, covered", "Small, covered", "Absent, covered", "False", "Found"]
    everyday = ["survey20", "dense40", "rare100", "grid7", "diluted7", "er100_d5"]
    common.print_table(header, map(under_the_learned_prior, everyday))
    header = ["System", "Covered at 95%", "Absent but reliable", "Approximate δJ", "Approximate δh"]
    common.print_table(header, map(error_bars, SYSTEMS))
    common.print_table(["Variables", "Rows", "True σ²", "Found", "Seconds"], evidence())
    common.print_table(["γ (L1)", "Refined", "Bonds kept", "Absent and zero", "ε_J"], sparse_grid())
