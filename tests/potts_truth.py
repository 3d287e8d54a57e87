"""Slow, obvious sums for Potts models whose categories are 0, 1 and so on."""

import itertools

import numpy as np
from scipy import special

from sklearn_ace import PottsModel


def random_arrays(widths, seed=0, scale=0.7):
    """Fields and couplings in no particular gauge."""
    rng, n, q = np.random.default_rng(seed), len(widths), max(widths)
    is_level = np.arange(q) < np.array(widths)[:, None]
    couplings = rng.normal(0, scale, (n, n, q, q)) * np.tri(n, k=-1)[..., None, None]
    couplings *= is_level[:, None, :, None] * is_level[None, :, None, :]
    return rng.normal(0, 0.5, (n, q)) * is_level, couplings + couplings.transpose(1, 0, 3, 2)


def random_model(widths, seed=0, scale=0.7):
    return PottsModel(*random_arrays(widths, seed, scale), [range(q) for q in widths])


def log_weights(fields, couplings, rows):
    total = fields[np.arange(len(fields)), rows].sum(axis=1)
    for i, j in itertools.combinations(range(len(fields)), 2):
        total += couplings[i, j, rows[:, i], rows[:, j]]
    return total


def enumerated(model):
    """All states, and their probabilities."""
    states = np.array(list(itertools.product(*(range(len(own)) for own in model.categories))))
    return states, special.softmax(log_weights(model.fields, model.couplings, states))


def pair_frequencies(rows, weights=None, q=None):
    levels = np.eye(q or rows.max() + 1)[rows]
    weights = np.ones(len(rows)) if weights is None else weights
    return np.einsum("r,ria,rjb->ijab", weights / weights.sum(), levels, levels, optimize=True)


def draw_exactly(model, n_rows, seed=0):
    states, chances = enumerated(model)
    return np.random.default_rng(seed).choice(states, n_rows, p=chances)


def completions(model, rows):
    """The joint probability of each row's observed cells with each state."""
    states, chances = enumerated(model)
    return ((rows[:, None] == states) | np.isnan(rows)[:, None]).all(axis=2) * chances


def chain(n, q, seed=0):
    """An open chain, with its log Z and each site's frequencies from transfer matrices."""
    fields, couplings = random_arrays([q] * n, seed, 1.0)
    couplings *= (np.eye(n, k=1) + np.eye(n, k=-1))[..., None, None]
    model = PottsModel(fields, couplings)
    h, J = model.fields, model.couplings
    behind, ahead = np.zeros((2, n, q))
    for i, k in zip(range(1, n), range(n - 2, -1, -1), strict=True):
        behind[i] = special.logsumexp(J[i, i - 1] + h[i - 1] + behind[i - 1], axis=1)
        ahead[k] = special.logsumexp(J[k, k + 1] + h[k + 1] + ahead[k + 1], axis=1)
    return model, special.logsumexp(h[0] + ahead[0]), special.softmax(behind + h + ahead, axis=1)
