import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from sklearn.model_selection import GridSearchCV

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterPotts, IsingClassifier, baselines

MODELS = [truth.random_model(5, seed) for seed in range(3)]
LABELS = np.array(["a", "b", "c"]).repeat([3000, 2000, 1000])
ROWS = np.vstack(
    [truth.draw_exactly(m, n) for m, n in zip(MODELS, [3000, 2000, 1000], strict=True)]
)


@pytest.mark.parametrize("priors", [None, [0.1, 0, 0.9]])
def test_probabilities_follow_bayes_rule(priors):
    fit, rows = IsingClassifier(priors=priors).fit(ROWS, LABELS), truth.with_blanks(ROWS[::40], 0.2)
    for models, tolerance in (([each.model_ for each in fit.estimators_], 1e-10), (MODELS, 0.15)):
        joint = np.transpose([truth.completions(model, rows)[0] for model in models])
        expected = softmax(joint, axis=1) * (priors or [3, 2, 1])
        expected /= expected.sum(axis=1, keepdims=True)
        assert_allclose(fit.predict_proba(rows), expected, atol=tolerance)
    assert_array_equal(fit.predict(rows), fit.classes_[fit.predict_proba(rows).argmax(axis=1)])


def test_classes_share_the_coding_of_the_whole_table():
    frame = pd.DataFrame(
        {"size": np.arange(40.0), "kind": [1] * 20 + [1, 2] * 10, "z": [0, 1] * 20}
    )
    fit = IsingClassifier(AdaptiveClusterIsing(binarize="median")).fit(frame, np.arange(40) >= 20)
    for each in fit.estimators_:
        assert each.cuts_[0] == 19.5 and each.levels_[1].tolist() == [1, 2]
    assert fit.score(frame, np.arange(40) >= 20) == 1
    assert fit.estimators_[0].fit(frame[:20].assign(kind=[1, 2] * 10)).cuts_[0] == 9.5


@pytest.mark.parametrize("estimator", [AdaptiveClusterPotts(), baselines.MeanFieldIsing(cv=2)])
def test_takes_any_estimator_of_ours(estimator):
    accuracy = IsingClassifier(estimator).fit(ROWS, LABELS).score(ROWS, LABELS)
    assert accuracy == pytest.approx(
        IsingClassifier().fit(ROWS, LABELS).score(ROWS, LABELS), abs=0.02
    )


def test_threads_do_not_change_the_result(digits):
    labels = np.arange(len(digits)) % 2
    one, two = (IsingClassifier(n_jobs=n).fit(digits, labels) for n in (1, 2))
    assert_array_equal(one.predict_log_proba(digits), two.predict_log_proba(digits))


def test_a_search_reaches_the_inner_estimator():
    classifier = IsingClassifier(AdaptiveClusterIsing(reference="none"))
    search = GridSearchCV(classifier, {"estimator__theta": [1, 0]}, scoring="neg_log_loss", cv=2)
    assert search.fit(ROWS, LABELS).best_params_ == {"estimator__theta": 0}


@pytest.mark.parametrize("priors", [[0.5, 0.5], [1, 1, 1], [2, -1, 0]])
def test_bad_priors_are_refused(priors):
    with pytest.raises(ValueError, match="3 probabilities"):
        IsingClassifier(priors=priors).fit(ROWS, LABELS)
