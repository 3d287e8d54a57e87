"""scikit-learn's own checks, with none excused."""

import pytest
from sklearn.base import clone
from sklearn.utils import estimator_checks

from sklearn_ace import (
    AdaptiveClusterIsing,
    AdaptiveClusterIsingCV,
    AdaptiveClusterPotts,
    IsingClassifier,
    baselines,
)

ESTIMATORS = [
    clone(estimator).set_params(binarize=binarize)
    for estimator in (  # small grids and few folds keep the checks quick
        AdaptiveClusterIsing(),
        AdaptiveClusterIsingCV(3, 2, cv=2),
        baselines.GraphicalLassoIsing(cv=2),
        baselines.MeanFieldIsing(cv=2),
        baselines.PseudoLikelihoodIsing("auto"),
    )
    for binarize in ("auto", 0.5)
] + [AdaptiveClusterPotts(), IsingClassifier()]
# The checks feed continuous data, which is cut, or read as many levels, with a warning.
CUTS = pytest.mark.filterwarnings(
    "ignore:Found more than two values",
    "ignore:Cutting at",
    "ignore:Every column is constant",
    "ignore:Most rows have a level",
    "ignore:Found levels that are not among",
)


@CUTS
@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@CUTS
@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_param_validation,
    ],
)
def test_checks_that_scikit_learn_keeps_for_itself(estimator, check):
    if "transform" in check.__name__ and not hasattr(estimator, "transform"):
        pytest.skip("not a transformer")
    check(type(estimator).__name__, clone(estimator))
