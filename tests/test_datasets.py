"""The generators, and the measures of recovery."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets, metrics

SMALL = [
    (datasets.make_independent, {"n_features": 9}, 0),
    (datasets.make_ring, {"n_features": 9}, 9),
    (datasets.make_grid, {"side": 3}, 12),
    (datasets.make_diluted_grid, {"side": 3, "keep": 0}, 0),
    (datasets.make_random_graph, {"n_features": 10, "degree": 3}, 15),
]


@pytest.mark.parametrize(("make", "options", "n_bonds"), SMALL)
def test_rows_come_from_the_model_returned(make, options, n_bonds):
    X, model = make(40_000, **options, random_state=0)
    assert np.count_nonzero(model.couplings) == 2 * n_bonds
    assert_allclose(truth.pair_frequencies(X), truth.enumerated(model)[1], atol=0.01)
    assert_array_equal(make(40_000, **options, random_state=0)[0], X)


def test_a_diluted_grid_is_part_of_the_grid_and_unbiased():
    X, diluted = datasets.make_diluted_grid(side=10, coupling=3.2, random_state=0)
    bonds = datasets.make_grid(1, 10)[1].couplings != 0
    assert not diluted.couplings[~bonds].any()
    assert (diluted.couplings[bonds] == 3.2).mean() == pytest.approx(0.7, abs=0.1)
    assert_allclose(X.mean(axis=0), 0.5, atol=0.03)


def test_ring_moments_are_exact():
    model = datasets.make_ring(1, 8, coupling=6, field=-5.95)[1]
    moments = datasets.ring_moments(1000, 8, coupling=6, field=-5.95)
    assert_allclose(moments.second_moments, truth.enumerated(model)[1])


@pytest.mark.parametrize(
    ("coupling", "field", "reference", "entropy"),
    [(4, -5, "mean_field", 0.0519), (6, -5.95, "none", 0.419)],
)
def test_neighbour_entropies_of_the_papers_rings(coupling, field, reference, entropy):
    moments = datasets.ring_moments(n_features=150, coupling=coupling, field=field)
    fit = AdaptiveClusterIsing(0.97 * entropy, 0, reference=reference).fit_moments(moments)
    assert fit.clusters_[150] == (0, 1)
    assert abs(fit.cluster_entropies_[150]) == pytest.approx(entropy, rel=2e-3)


def test_measures_of_recovery():
    def model(fields, bonds):
        couplings = np.diag(bonds, 1)
        return IsingModel(fields, couplings + couplings.T)

    true, found = model([0] * 5, [2, 2, -2, 0]), model([5, 0, 0, 0, 0], [1.5, 0.5, -2, 0.5])
    assert metrics.coupling_error(true, found) == pytest.approx(np.sqrt(2.75 / 10))
    assert metrics.field_error(true.fields, found) == pytest.approx(np.sqrt(5))
    assert metrics.bond_recovery(true, found) == pytest.approx(2 / 3)
    assert metrics.bond_recovery(true, -found.couplings) == 0
    assert metrics.neighborhood_recovery(true, found) == pytest.approx(3 / 5)
    assert metrics.bond_recovery(true, found, threshold=0) == 1
    assert metrics.neighborhood_recovery(true, found, threshold=0) == pytest.approx(3 / 5)
    with pytest.raises(ValueError, match="shapes"):
        metrics.coupling_error(true, np.zeros((3, 3)))
