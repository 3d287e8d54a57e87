"""Every way to write a blank, and the columns in which a blank means something else."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import logit
from sklearn.utils import get_tags

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, Moments, baselines

NAMES = list("abcdef")


@pytest.fixture(scope="module")
def holed(X):
    return truth.with_blanks(X[:600], 0.2)


def fitted(table, **options):
    return AdaptiveClusterIsing(1e-3, 1e-3, **options).fit(table)


def frame(values):
    return pd.DataFrame(values, columns=NAMES)


def written(H, off, on, blank):
    return frame(np.choose(np.nan_to_num(H, nan=2).astype(int), np.array([off, on, blank], object)))


SPELLINGS = {
    "float32": lambda H: H.astype(np.float32),
    "spins": lambda H: 2 * H - 1,
    "lists": lambda H: written(H, False, True, None).to_numpy().tolist(),
    "masked": lambda H: np.ma.masked_array(np.nan_to_num(H, nan=7).astype(int), np.isnan(H)),
    "masked words": lambda H: np.ma.masked_array(np.where(H == 1, "yes", "no"), np.isnan(H)),
    "sparse": sparse.csc_array,
    "sparse, zero on": lambda H: sparse.csr_array(H - 1),
    "sparse frame": lambda H: frame(H).astype(pd.SparseDtype(float, np.nan)),
    "nullable": lambda H: frame(H).astype("Int8"),
    "nullable bool": lambda H: frame(H).astype("boolean"),
    "arrow in pandas": lambda H: frame(H).astype("bool[pyarrow]").mask(np.isnan(H)),
    "categories": lambda H: written(H, "no", "yes", None).astype("category"),
    "reversed": lambda H: written(H, 2, 1, None).astype(pd.CategoricalDtype([2, 1], ordered=True)),
    "pd.NA": lambda H: written(H, "no", "yes", pd.NA),
    "polars": lambda H: pl.DataFrame(H, NAMES, nan_to_null=True).cast(pl.Boolean),
    "polars text": lambda H: pl.DataFrame(
        written(H, "no", "yes", None).to_dict("list"), strict=False
    ),
    "pyarrow": lambda H: pa.Table.from_pandas(frame(H).astype("boolean")),
    "pyarrow dictionary": lambda H: pa.table(written(H, "no", "yes", None).astype("category")),
    "digits": lambda H: written(H, "0", "1", "None"),
    **{
        repr(word): lambda H, word=word: written(H, "no", "yes", word)
        for word in ["", " ", "NA", "n/a", "#N/A", "NaN", "NULL", "?", ".", "None", "-", "missing"]
    },
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_blank_means_the_same(holed, name):
    clean, fit = fitted(holed), fitted(SPELLINGS[name](holed))
    assert_allclose(fit.couplings_, clean.couplings_, atol=1e-10)
    for rows in (holed, holed[np.isnan(holed).any(axis=1)][:1]):
        assert_allclose(fit.impute(SPELLINGS[name](rows)), clean.impute(rows))
        assert_allclose(fit.score_samples(SPELLINGS[name](rows)), clean.score_samples(rows))


def test_words_that_can_be_levels_stay_levels(X):
    assert fitted(written(X, "none", "some", None)).levels_[0].tolist() == ["none", "some"]
    with pytest.raises(ValueError, match="two levels in column 'b'"):
        fitted(written(truth.with_blanks(X, 0.2), "low", "high", "none"))


def test_the_callers_table_is_left_alone(holed):
    table = written(holed, "no", "yes", "None")
    fitted(table).impute(table)
    pd.testing.assert_frame_equal(table, written(holed, "no", "yes", "None"))


@pytest.mark.parametrize("penalty", ["adaptive", "l2"])
def test_an_empty_column_or_row_changes_nothing(X, penalty):
    table = np.insert(np.insert(X * 1.0, 2, np.nan, axis=1), 5, np.nan, axis=0)
    with pytest.warns(UserWarning, match="Every cell is blank in column 2"):
        fit = AdaptiveClusterIsing(penalty=penalty).fit(table)
    clean, others = AdaptiveClusterIsing(penalty=penalty).fit(X), [0, 1, 3, 4, 5, 6]
    assert_allclose(fit.couplings_[others][:, others], clean.couplings_, atol=1e-9)
    assert not (fit.couplings_[2].any() or fit.fields_[2] or fit.reliable_couplings()[2].any())
    assert_allclose(fit.score_samples(table), np.insert(clean.score_samples(X), 5, 0), atol=1e-8)
    later = pd.DataFrame(table[:4]).assign(x=list("pqqp"))[[0, 1, "x", 3, 4, 5, 6]].to_numpy()
    assert fit.score(later) == pytest.approx(clean.score(X[:4]) - np.log(2))
    with pytest.raises(ValueError, match="Every cell of X is blank"):
        fitted(np.full((5, 3), np.nan))


@pytest.mark.parametrize("mark", ["x", "Yes", "✓"])
@pytest.mark.parametrize("blank", ["", None])
def test_a_tick_box_of_text_is_refused_with_the_cure(X, mark, blank):
    table = frame(X).assign(d=np.where(X[:, 3], mark, blank))
    with pytest.raises(ValueError, match=r"column 'd'.*tick box.*fillna"):
        fitted(table)
    cured = table.assign(d=table["d"].replace("", None).fillna("no"))
    assert_array_equal(fitted(cured).couplings_, fitted(X).couplings_)


@pytest.mark.parametrize(("mark", "is_on"), [(1, True), (True, True), ("no", False)])
def test_one_value_and_blanks_is_constant_with_a_warning(X, mark, is_on):
    with pytest.warns(UserWarning, match=r"column 'd'.*tick box"):
        fit = fitted(frame(X).assign(d=[mark if x else None for x in X[:, 3]]))
    n_seen = X[:, 3].sum()
    assert fit.fields_[3] == pytest.approx(logit((is_on * n_seen + 0.5) / (n_seen + 1)))
    assert not fit.couplings_[3].any()


def test_infinity_is_refused_by_name(holed):
    fit, table = fitted(frame(holed)), frame(holed)
    table.loc[17, "e"] = -np.inf
    for method in (fitted, fit.score, fit.transform, fit.impute):
        with pytest.raises(ValueError, match=r"infinity in column 'e', first in row 17"):
            method(table)


def test_what_needs_complete_rows_says_so(X):
    table, baseline = frame(X * 1.0), baselines.MeanFieldIsing("auto").fit(frame(X))
    table.loc[17, "e"] = np.nan
    for method in (Moments.from_samples, baseline.score, baseline.fit):
        with pytest.raises(ValueError, match=r"'e', first in row 17.*AdaptiveClusterIsing"):
            method(table)
    estimators = baseline, AdaptiveClusterIsing(), AdaptiveClusterIsingCV()
    assert [get_tags(each).input_tags.allow_nan for each in estimators] == [False, True, True]
