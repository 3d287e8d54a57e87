import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline

from sklearn_ace import (
    AdaptiveClusterIsing,
    AdaptiveClusterIsingCV,
    AdaptiveClusterPotts,
    baselines,
    datasets,
    network,
)

COUNTS = np.array([400, 70, 120, 90])
UNPENALISED = AdaptiveClusterIsing(0, 0, reference="none")


def bootstrap(estimator, X, n_resamples=20, **options):
    return network.bootstrap(estimator, X, n_resamples=n_resamples, random_state=0, **options)


@pytest.mark.parametrize("as_tally", [False, True])
def test_two_variables_vary_as_their_log_odds_ratio_does(as_tally):
    rows, weights = truth.all_states(2), COUNTS
    if not as_tally:
        rows, weights = rows.repeat(COUNTS, axis=0), None
    result = bootstrap(UNPENALISED, rows, 400, sample_weight=weights, fdr=None)
    expected = np.log(400 * 90 / (70 * 120)) + np.array([-1.96, 1.96]) * (1 / COUNTS).sum() ** 0.5
    assert_allclose(np.array(result.interval())[:, 0, 1], expected, atol=0.07)
    assert result.fields[:, 0].std() == pytest.approx((1 / 400 + 1 / 120) ** 0.5, rel=0.12)
    assert_array_equal(
        result.interval(0.5, of="fields"), np.quantile(result.fields, [0.25, 0.75], 0)
    )


def test_other_weights_stay_with_their_rows():
    rows = truth.all_states(2).repeat(COUNTS, axis=0)
    plain, weighted = (bootstrap(UNPENALISED, rows, sample_weight=w) for w in (None, 0.7))
    assert_allclose(weighted.couplings, plain.couplings, atol=1e-8)


@pytest.mark.parametrize(
    "estimator",
    [
        AdaptiveClusterIsing(),
        AdaptiveClusterIsing(0.01),
        AdaptiveClusterIsing(penalty="l1", refine=True),
        AdaptiveClusterIsing(refine=False),
        AdaptiveClusterPotts(),
        baselines.MeanFieldIsing("auto"),
        baselines.PseudoLikelihoodIsing(0.01),
    ],
    ids=repr,
)
def test_a_refit_is_the_fit_of_those_weights(X, estimator):
    rng = np.random.default_rng(0)
    weights = rng.poisson(0.5, len(X)).astype(float)
    is_baseline = type(estimator).__module__.startswith("sklearn_ace.baselines")
    for table in (X, truth.with_blanks(X, 0.1))[: 2 - is_baseline]:
        whole = clone(estimator).fit(table)
        before, bits = pickle.dumps(whole), whole._read_bits(table)[0]
        refit, is_converged = whole._refit(bits.keeping(weights > 0), weights, rng)
        expected = clone(estimator).fit(table, sample_weight=weights).couplings_
        assert is_converged and pickle.dumps(whole) == before
        assert_allclose(refit.couplings_, expected, atol=0.01)


@pytest.mark.parametrize(
    "estimator", [AdaptiveClusterIsingCV(2, 2, cv=2), baselines.GraphicalLassoIsing(cv=2)], ids=repr
)
def test_what_was_tuned_is_kept(X, estimator):
    result = bootstrap(estimator, X, groups=np.arange(len(X)) // 50)
    assert_allclose(result.couplings.mean(axis=0), result.estimator.couplings_, atol=0.2)
    assert result.couplings.std(axis=0).max() > 0.05
    assert not hasattr(estimator, "couplings_")


def test_rows_repeated_within_groups_give_the_resamples_of_the_rows_alone(X):
    labels = np.array([f"trial {k}" for k in range(300)]).repeat(9)
    alone = bootstrap(AdaptiveClusterIsing(), X[:300], fdr=None)
    grouped = bootstrap(AdaptiveClusterIsing(), X[:300].repeat(9, axis=0), groups=labels, fdr=None)
    assert_allclose(grouped.estimator.couplings_, alone.estimator.couplings_, atol=0.01)
    assert_allclose(grouped.couplings, alone.couplings, atol=0.02)


def test_a_column_that_a_resample_leaves_constant_still_lines_up(X):
    frame = pd.DataFrame(np.where(X[:200], "yes", "no"), columns=list("abcdef"))
    frame["a"] = ["yes"] + ["no"] * 199
    result = bootstrap(AdaptiveClusterIsing(penalty="l2", refine=True), frame)
    is_constant = ~result.couplings[:, 0].any(axis=1)
    assert 0 < is_constant.sum() < 20 and not result.n_failed
    assert result.fields[is_constant, 0] == pytest.approx(np.log(0.5 / 200.5))
    assert result.couplings[:, 1, 2].all()


def test_true_edges_are_chosen_more_often_beyond_enumeration():
    X, model = datasets.make_grid(1500, 5, random_state=0)
    result = bootstrap(AdaptiveClusterIsing(), sparse.csr_array(X), 6, fdr=None)
    ratios = result.couplings.std(axis=0, ddof=1) / (
        result.estimator.standard_errors().couplings + 1e-9
    )
    assert 0.6 < ratios[model.couplings != 0].mean() < 1.2  # so the start does not hold them back
    assert result.selection_frequency[model.couplings != 0].min() == 1
    assert result.selection_frequency[model.couplings == 0].mean() < 0.9


def test_edges_are_chosen_by_their_false_discovery_rate():
    X, model = datasets.make_grid(1500, 3, random_state=0)
    chosen = bootstrap(AdaptiveClusterIsing(), X).selection_frequency
    assert chosen[model.couplings != 0].min() == 1
    assert chosen[model.couplings == 0].mean() < 0.15


def test_a_potts_fit_has_intervals_for_its_strengths():
    X, model = datasets.make_survey(1500, 4, n_levels=3, degree=1, random_state=0)
    result, true = bootstrap(AdaptiveClusterPotts(), X, 40), model.interaction_strengths()
    low, high = result.interval(0.99, of="edges")
    assert result.couplings.shape == (40, 4, 4, 3, 3)
    assert ((low < true) & (true < high))[true > 0].all()


def test_failures_are_counted_and_reported():
    with pytest.warns(UserWarning, match=r"of 20 resamples failed.*would be infinite"):
        result = bootstrap(UNPENALISED, truth.all_states(2), sample_weight=[40, 30, 20, 1])
    assert 0 < result.n_failed == np.isnan(result.couplings[:, 0, 1]).sum() < 20
    assert np.isfinite(result.interval()).all()


def test_resamples_that_do_not_converge_are_counted_and_reported(X):
    estimator = AdaptiveClusterIsing(refine=False, max_cluster_size=1, reference="none")
    with (
        pytest.warns(ConvergenceWarning, match="The fit did not converge"),
        pytest.warns(ConvergenceWarning, match="3 of 3 resamples did not converge"),
    ):
        assert bootstrap(estimator, X, 3).n_unconverged == 3


def test_progress_is_shown_when_asked(X, capsys):
    bootstrap(AdaptiveClusterIsing(1), X, 2)
    assert not capsys.readouterr().out
    bootstrap(AdaptiveClusterIsing(1), X, 2, verbose=1)
    assert capsys.readouterr().out == "1 of 2 resamples\n2 of 2 resamples\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [1, 2]}, "one label for each of 2000 rows"),
        ({"groups": [0] * 2000}, "at least two"),
        ({"groups": [0, 1, np.nan, 2] * 500}, "no label for row 2"),
        ({"n_resamples": 0}, "n_resamples"),
        ({"n_resamples": 10**8}, "GiB"),
        ({"fdr": 5}, "fdr must be a share"),
    ],
)
def test_bad_arguments_are_refused(X, options, message):
    with pytest.raises(ValueError, match=message):
        bootstrap(AdaptiveClusterIsing(), X, **options)


def test_a_pipeline_is_refused_with_the_cure(X):
    with pytest.raises(TypeError, match="pass the last step"):
        bootstrap(make_pipeline(AdaptiveClusterIsing()), X)
