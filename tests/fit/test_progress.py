"""scikit-learn's callbacks."""

import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV

callback = pytest.importorskip("sklearn.callback")


class Recorder:
    def __init__(self, stop_at=None):
        self.open, self.ended, self.stop_at = [], [], stop_at

    def setup(self, estimator, context):
        pass

    def on_fit_task_begin(self, estimator, context):
        self.open.append(context)

    def on_fit_task_end(self, estimator, context, *, fitted_estimator=None):
        assert self.open.pop() is context
        self.ended.append(context.task_name)
        self.fitted = fitted_estimator
        return self.ended.count("threshold") == self.stop_at

    def teardown(self, estimator, context):
        pass


def test_callbacks_see_each_threshold_and_stage(X):
    recorder = Recorder()
    estimator = AdaptiveClusterIsing(reference="mean_field", refine=True).set_callbacks(recorder)
    thresholds = ["threshold"] * len(estimator.fit(X).path_["theta"])
    assert recorder.ended == [*thresholds, "expansion", "stage", "refinement", "fit"]
    assert recorder.fitted.score(X) == estimator.score(X)


def test_a_callback_can_end_the_search(X):
    estimator = AdaptiveClusterIsing(tol=0.01, refine=False).set_callbacks(Recorder(stop_at=2))
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert len(estimator.fit(X).path_["theta"]) == 2


@pytest.mark.parametrize("estimator", [AdaptiveClusterIsing(), AdaptiveClusterIsingCV(2, 2, cv=2)])
def test_the_progress_bar_completes(X, estimator, capsys):
    estimator.set_callbacks(callback.ProgressBar()).fit(X)
    shown = capsys.readouterr().out
    assert "expansion" in shown
    assert "100%" in shown.splitlines()[0]
