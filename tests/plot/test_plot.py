import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Binarizer

from sklearn_ace import (
    AdaptiveClusterIsing,
    AdaptiveClusterPotts,
    baselines,
    datasets,
    network,
    plot,
)

NAMES = ["$\\frac$", "_hidden", "a_b^c", "$5 to $10", "<b>&", "f"]
NEED_ROWS = (plot.MomentsDisplay, plot.PredictionsDisplay)
OF_EDGES = (plot.CouplingMatrixDisplay, plot.NetworkDisplay)
DISPLAYS = pytest.mark.parametrize(
    "display", [*NEED_ROWS, *OF_EDGES, plot.PathDisplay, plot.ClusterEntropyDisplay]
)


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def table(X):
    return pd.DataFrame(np.where(X, "yes", "no"), columns=NAMES)


@pytest.fixture(scope="module")
def fit(table):
    return AdaptiveClusterIsing(tol=0.1).fit(table)


def draw(display, fit, table, **options):
    return display.from_estimator(fit, *[table] * (display in NEED_ROWS), **options)


@DISPLAYS
def test_draws_on_given_axes(display, fit, table):
    figure, ax = plt.subplots()
    assert draw(display, fit, table, ax=ax).figure_ is figure
    assert plt.get_fignums() == [figure.number]
    figure.savefig(io.BytesIO())
    with pytest.raises(ValueError, match="got 5 axes"):
        draw(display, fit, table, ax=plt.subplots(5)[1])
    with pytest.raises(NotFittedError):
        draw(display, AdaptiveClusterIsing(), table)


@DISPLAYS
@pytest.mark.parametrize(("theta", "columns"), [(0, [0]), (0, [0, 1, 6]), (1, [0, 1, 2]), (1, [6])])
@pytest.mark.filterwarnings("ignore:Every column is constant")
def test_bare_fits_can_be_drawn(display, X, theta, columns):
    rows = np.c_[X, np.ones(len(X))][:, columns]
    shown = draw(display, AdaptiveClusterIsing(theta, reference="none").fit(rows), rows)
    shown.figure_.savefig(picture := io.BytesIO())
    assert picture.getvalue().startswith(b"\x89PNG")


@pytest.mark.parametrize("display", OF_EDGES)
def test_names_stay_plain_text(display, fit):
    svg = as_svg(display.from_estimator(fit))
    for name in [*NAMES[:4], "&lt;b&gt;&amp;"]:
        assert f">{name}</text>" in svg


def test_the_path_is_drawn_as_recorded(fit):
    errors, entropy, _ = plot.PathDisplay.from_estimator(fit).ax_
    assert_array_equal(errors.lines[1].get_ydata(), fit.path_["epsilon_c"])
    assert_array_equal(entropy.lines[0].get_xydata().T, [fit.path_["theta"], fit.path_["entropy"]])


def test_moments_are_the_datas_and_the_models(fit, table, X):
    points = plot.MomentsDisplay.from_estimator(fit, table).ax_[0].collections[-1].get_offsets()
    assert_allclose(points.T, [X.mean(axis=0), np.diag(truth.enumerated(fit.model_)[1])])


def test_predictions_of_a_pairwise_truth_hold(fit, table, X):
    shown = plot.PredictionsDisplay.from_estimator(fit, table)
    assert_allclose(
        shown.activity["data"], np.bincount(X.sum(axis=1, dtype=int), minlength=7) / len(X)
    )
    assert_allclose(shown.activity["model"], shown.activity["data"], atol=0.03)
    assert shown.triplets["data"][0] == pytest.approx(
        (X - X.mean(axis=0))[:, :3].prod(axis=1).mean()
    )
    assert_allclose(shown.triplets["model"], shown.triplets["data"], atol=0.006)


def test_the_network_has_the_reliable_edges(fit):
    lines = plot.NetworkDisplay.from_estimator(fit).ax_.collections[0]
    assert sorted(lines.get_array()) == sorted(fit.couplings_[np.triu(fit.reliable_couplings())])


def test_without_matplotlib_the_error_says_what_to_install(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.CouplingMatrixDisplay.from_estimator(fit)


@DISPLAYS
def test_takes_whatever_has_couplings_or_says_what_it_needs(display, X):
    baseline = baselines.MeanFieldIsing(0.1).fit(X)
    for source in (baseline, baseline.model_):
        if display in (plot.PathDisplay, plot.ClusterEntropyDisplay):
            with pytest.raises(TypeError, match="needs a fitted AdaptiveClusterIsing"):
                draw(display, source, X)
        else:
            assert draw(display, source, X).figure_.axes
    pipeline = make_pipeline(Binarizer(threshold=5), AdaptiveClusterIsing())
    search = GridSearchCV(pipeline, {"adaptiveclusterising__theta": [0.01]}, cv=2).fit(5 + X)
    assert draw(display, search, 5 + X).figure_.axes
    with pytest.raises(TypeError, match="Expected an IsingModel"):
        draw(display, baseline.couplings_, X)


@DISPLAYS
def test_a_potts_fit_is_drawn_or_refused_as_one(display):
    X, _ = datasets.make_survey(500, 4, n_levels=3, random_state=0)
    fit = AdaptiveClusterPotts().fit(X)
    if display in OF_EDGES:
        shown = draw(display, fit, X)
        assert_array_equal(shown.couplings, fit.interaction_strengths())
        assert shown.figure_.axes[1].get_ylabel() == "interaction strength"
    elif display is plot.PathDisplay:
        assert draw(display, fit, X).path is fit.path_
    else:
        with pytest.raises(TypeError, match="not a Potts one"):
            draw(display, fit, X)


def test_max_edges_keeps_the_strongest(fit):
    lines = plot.NetworkDisplay.from_estimator(fit.model_, max_edges=3).ax_.collections[0]
    assert sorted(abs(lines.get_array())) == sorted(abs(np.triu(fit.couplings_)).flat)[-3:]


def test_the_contact_map_tells_hits_from_misses(fit):
    _, model = datasets.make_alignment(1, 8, degree=1, random_state=0)
    known = np.triu(model.interaction_strengths() > 0)
    known[*np.argwhere(known)[0]] = False
    shown = plot.ContactMapDisplay.from_estimator(model, known, n_pairs=4)
    hits, misses = (points.get_offsets().astype(int) for points in shown.ax_.collections)
    assert sorted(hits.tolist()) == np.argwhere(known | known.T).tolist()
    assert len(misses) == 2
    with pytest.raises(ValueError, match="distances < 8"):
        plot.ContactMapDisplay.from_estimator(model, np.full((8, 8), 7.5))
    with pytest.raises(TypeError, match="takes a Potts"):
        plot.ContactMapDisplay.from_estimator(fit)


def as_svg(shown):
    with plt.rc_context({"svg.fonttype": "none"}):
        shown.figure_.savefig(svg := io.StringIO(), format="svg")
    return svg.getvalue()


@pytest.mark.parametrize("estimator", [AdaptiveClusterIsing(), AdaptiveClusterPotts()], ids=repr)
def test_resamples_are_drawn_as_found(estimator, table):
    result = network.bootstrap(estimator, table, n_resamples=5, random_state=0)
    shown = plot.EdgeIntervalDisplay.from_result(result, max_edges=15)
    bars = np.array(shown.ax_.collections[0].get_segments())[..., 0]
    ends = np.array(result.interval(of="edges"))[:, *np.triu_indices(6, 1)]
    assert sorted(bars.tolist()) == sorted(ends.T.tolist())
    assert f">{NAMES[0]} – {NAMES[3]}</text>" in as_svg(shown)

    result = network.stability(estimator, table, n_resamples=1, random_state=0)
    shown = plot.CentralityDisplay.from_result(result)
    strengths = network.centrality(result.estimator).strength
    assert_array_equal(shown.ax_[0].collections[0].get_offsets()[::-1, 0], np.sort(strengths))
    assert f">{NAMES[3]}</text>" in as_svg(shown) and "strength: CS = " in as_svg(shown)
    with pytest.raises(TypeError, match=r"result of network\.bootstrap"):
        plot.EdgeIntervalDisplay.from_result(result)


def test_two_networks_share_a_layout_and_a_scale(table):
    other = table[1000:].assign(f=table[NAMES[0]][1000:])
    result = network.compare(
        AdaptiveClusterIsing(), table[:1000], other, n_permutations=19, random_state=0
    )
    shown = plot.ComparisonDisplay.from_result(result, titles=("$a$", "b"))
    (lines, points), (other_lines, other_points) = (ax.collections for ax in shown.ax_)
    assert_array_equal(points.get_offsets(), other_points.get_offsets())
    assert lines.get_clim() == other_lines.get_clim()
    assert len(shown.ax_[0].lines) == (result.edge_pvalues <= 0.05).sum() / 2 > 0
    assert ">$a$</text>" in as_svg(shown)
