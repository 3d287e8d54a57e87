import networkx as nx
import numpy as np
import potts_truth
import pytest
import truth
from numpy.testing import assert_allclose

from sklearn_ace import AdaptiveClusterIsing, datasets, network


def test_centralities_are_weighted_degrees():
    model = truth.random_model(5, seed=0)
    for found, edges in zip(
        network.centrality(model), (abs(model.couplings), model.couplings), strict=True
    ):
        assert_allclose(found, [d for _, d in nx.from_numpy_array(edges).degree(weight="weight")])


def test_a_potts_model_has_strengths_but_no_signs():
    model = potts_truth.random_model([3, 2, 4])
    strength, influence = network.centrality(model)
    assert_allclose(strength, np.linalg.norm(model.couplings, axis=(2, 3)).sum(axis=1))
    assert np.isnan(influence).all()


def test_the_coefficient_is_the_last_share_before_agreement_fails():
    strength = np.full((4, 20), 0.8)
    strength[1, :1], strength[2, :2] = 0.6, np.nan
    result = network.StabilityResult(
        None, np.array([0.1, 0.3, 0.5, 0.7]), strength, -strength, 2, 0
    )
    assert result.coefficient() == (0.3, 0)
    assert result.coefficient(confidence=0.9).strength == 0.7
    assert result.coefficient(correlation=0.9).strength == 0


def test_a_clear_network_is_stable_and_noise_is_not(X):
    noise, _ = datasets.make_independent(300, 6, means=(0.3, 0.5), random_state=0)
    clear, vague = (
        network.stability(
            AdaptiveClusterIsing(1, refine=True),
            table,
            dropped=[0.7, 0.1],
            n_resamples=40,
            random_state=0,
        )
        for table in (X, noise)
    )
    assert clear.strength.shape == (2, 20)
    assert clear.strength[0].mean() > clear.strength[1].mean()
    assert clear.coefficient() == (0.7, 0.7)
    assert max(vague.coefficient()) < 0.7


def test_a_network_without_edges_has_no_stable_order(X):
    result = network.stability(AdaptiveClusterIsing(1, reference="none"), X, n_resamples=1)
    assert result.coefficient() == (0, 0)


@pytest.mark.parametrize("dropped", [[], [50], [0.5, 1.0]])
def test_shares_must_lie_between_0_and_1(X, dropped):
    with pytest.raises(ValueError, match="dropped must be a share"):
        network.stability(AdaptiveClusterIsing(), X, dropped=dropped)
