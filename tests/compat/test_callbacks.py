from processes import run_python


def test_fits_need_no_callback_module():
    shown = run_python("""
import sys
import sklearn.linear_model, sklearn.model_selection, sklearn.pipeline, sklearn.covariance
sys.modules["sklearn.callback"] = None
from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, datasets
X, _ = datasets.make_grid(side=2, random_state=0)
print(AdaptiveClusterIsing().fit(X).converged_, AdaptiveClusterIsingCV(1, 2).fit(X).converged_)
try:
    AdaptiveClusterIsing().set_callbacks(object())
except ImportError as error:
    print(error)
""")
    assert " ".join(shown).startswith("True True Callbacks need scikit-learn 1.9")
