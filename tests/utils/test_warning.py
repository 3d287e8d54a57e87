import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from sklearn.pipeline import make_pipeline

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV
from sklearn_ace._utils.warning import raised_in_this_thread
from sklearn_ace.baselines import GraphicalLassoIsing


@pytest.mark.parametrize("estimator", [AdaptiveClusterIsing(1), AdaptiveClusterIsingCV(1, 1)])
def test_warnings_point_at_the_users_line(X, estimator):
    with pytest.warns(UserWarning, match="more than two") as caught:
        make_pipeline(estimator).fit(X + X[::-1])
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_warnings_are_raised_in_one_thread_only_and_the_filters_stay():
    before = list(warnings.filters)
    with ThreadPoolExecutor(1) as other:
        ours, theirs = (raised_in_this_thread(RuntimeWarning) for _ in range(2))
        with ours:
            other.submit(warnings.warn, "harmless", RuntimeWarning).result()
            other.submit(theirs.__enter__).result()
            with pytest.raises(RuntimeWarning):
                warnings.warn("fatal", RuntimeWarning, stacklevel=1)
        other.submit(theirs.__exit__, None, None, None).result()
    assert warnings.filters == before


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_graphical_lasso_in_threads_leaves_warnings_as_warnings(digits):
    with ThreadPoolExecutor(3) as pool:
        fits = list(pool.map(lambda _: GraphicalLassoIsing(0.05).fit(digits[:, :12]), range(12)))
    warnings.warn("still ignored", RuntimeWarning, stacklevel=1)
    assert len({fit.couplings_.tobytes() for fit in fits}) == 1
