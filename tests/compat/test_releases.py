"""Programs and files made with an earlier release keep working.

`releases/0.1.0` was written by that release, from its `rows.csv`. Never write it again.
"""

import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import sklearn_ace
from sklearn_ace import Moments, io
from sklearn_ace._compat import pickles

RELEASE = Path(__file__).parent / "releases" / "0.1.0"
EXPECTED, SIGNATURES, MODULES = (
    json.loads((RELEASE / f"{name}.json").read_text())
    for name in ("expected", "signatures", "modules")
)
ROWS = np.loadtxt(RELEASE / "rows.csv", np.uint8, delimiter=",")
WORDS = pd.DataFrame(np.where(ROWS, "yes", "no"), columns=list("abcdef"))


def stored(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def table_of(name):
    return WORDS if name == "words" else ROWS


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_estimator_gives_what_it_gave(name):
    expected = EXPECTED[name]
    for fit in (stored(name), pickle.loads(pickle.dumps(stored(name)))):
        assert all(hasattr(fit, attribute) for attribute in expected["attributes"])
        assert fit.couplings_.tolist() == expected["couplings"]
        assert fit.score(table_of(name)) == pytest.approx(expected["score"], abs=1e-12)
        assert np.asarray(fit.sample(5, 0)).tolist() == expected["sample"]
        if "standard_errors" in expected:
            assert_allclose(fit.standard_errors().couplings, expected["standard_errors"], 1e-9)
            assert fit.entropy_ == pytest.approx(expected["entropy"], abs=1e-12)
            assert len(fit.noise_floor()) == len(fit.clusters_) == expected["n_clusters"]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_estimator_fits_as_it_did(name):
    # Those two stop at the tolerance of scikit-learn's solvers, which differ by version.
    tolerance = 2e-3 if name in ("graphical_lasso", "pseudo_likelihood") else 1e-8
    for estimator in (clone(stored(name)), stored(name)):
        found = estimator.fit(table_of(name)).couplings_
        assert_allclose(found, EXPECTED[name]["couplings"], atol=tolerance)


def test_a_stored_model_is_whole():
    for model in (stored("model"), io.load_model(RELEASE / "model.json")):
        assert model.couplings.tolist() == EXPECTED["words"]["couplings"]
        assert model.feature_names == tuple("abcdef")
        assert model.log_probability(ROWS).mean() == pytest.approx(EXPECTED["words"]["score"])
        assert_array_equal(model.sample(5, 0), np.array(EXPECTED["words"]["sample"]) == "yes")


def test_stored_moments_are_whole():
    moments = stored("moments")
    assert_array_equal(moments.second_moments, Moments.from_samples(ROWS).second_moments)
    assert (moments.n_samples, moments.feature_names) == (300, tuple("abcdef"))
    refit = clone(stored("words")).fit_moments(moments)
    assert_allclose(refit.couplings_, EXPECTED["words"]["couplings"], atol=1e-8)


def test_stored_results_are_whole():
    standard_errors, reconstruction = stored("results")
    assert standard_errors.couplings.tolist() == EXPECTED["words"]["standard_errors"]
    assert_allclose(reconstruction, stored("words").reconstruction_error(WORDS), atol=1e-6)


@pytest.mark.parametrize("name", MODULES)
def test_a_pickle_finds_each_public_name_where_it_was(name):
    reference = f"c{MODULES[name]}\n{name.split('.')[-1]}\n."
    assert pickle.loads(reference.encode()) is attrgetter(name)(sklearn_ace)


@pytest.mark.parametrize("name", SIGNATURES)
def test_no_name_or_argument_vanishes_or_moves(name):
    public = attrgetter(name)(sklearn_ace)
    if SIGNATURES[name] is None:  # a property
        return
    parameters = dict(inspect.signature(public).parameters)
    positions = list(parameters)
    for position, (argument, kind, default) in enumerate(SIGNATURES[name]):
        parameter = parameters.pop(argument)
        if kind != "KEYWORD_ONLY":
            assert (positions.index(argument), parameter.kind.name) == (position, kind)
        if (name, argument) != ("AdaptiveClusterIsing", "penalty"):  # "auto", which was "l2"
            assert default in (None, repr(parameter.default))
    assert all(new.default is not new.empty for new in parameters.values())


@pytest.mark.parametrize("name", ["default", "mean_field", "model", "moments"])
def test_a_pickle_from_a_later_release_is_refused(name, monkeypatch):
    instance = stored(name)
    with monkeypatch.context() as later:
        later.setattr(pickles, "_MIGRATIONS", [*pickles._MIGRATIONS, None])
        content = pickle.dumps(instance)
    with pytest.raises(ValueError, match=r"pickled in format .* Upgrade"):
        pickle.loads(content)
