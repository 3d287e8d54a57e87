"""Slow, obvious twins of the kernels, and models whose answers are known."""

import itertools

import numpy as np
from scipy import optimize, special, stats

from sklearn_ace import IsingModel, Moments


def all_states(n):
    return np.array(list(itertools.product([0, 1], repeat=n)), float)


def log_weights(model, rows):
    rows = np.asarray(rows, float)
    return rows @ model.fields + ((rows @ np.triu(model.couplings)) * rows).sum(axis=1)


def enumerated(model):
    """log Z and the matrix of p_ij, by a plain sum over states."""
    states = all_states(len(model.fields))
    weights = log_weights(model, states)
    return special.logsumexp(weights), (states.T * special.softmax(weights)) @ states


def moments_of(pairs, n_samples):
    return Moments(np.diag(pairs), pairs, n_samples)


def pair_frequencies(X):
    X = np.asarray(X, float)
    return X.T @ X / len(X)


def exact_fit(pairs, gamma):
    """The penalised entropy and its minimiser, from a general-purpose root finder."""
    n = len(pairs)
    upper = np.triu_indices(n)
    variances = np.diag(pairs) * (1 - np.diag(pairs))
    ridge = (gamma * np.outer(variances, variances) * (1 - np.eye(n)))[upper]
    features = all_states(n)[:, upper[0]] * all_states(n)[:, upper[1]]

    def gradient(x):
        return special.softmax(features @ x) @ features - pairs[upper] + 2 * ridge * x

    x = optimize.root(gradient, np.zeros(len(ridge)), method="lm", tol=1e-14).x
    assert np.abs(gradient(x)).max() < 1e-12
    matrix = np.zeros((n, n))
    matrix[upper] = x
    model = IsingModel(np.diag(matrix), np.triu(matrix, 1) + np.triu(matrix, 1).T)
    return special.logsumexp(features @ x) - x @ pairs[upper] + ridge @ x**2, model


def random_model(n, seed, scale=1.0):
    rng = np.random.default_rng(seed)
    couplings = np.triu(rng.normal(0, scale, (n, n)), 1)
    couplings += couplings.T
    return IsingModel(rng.normal(-0.5, 0.5, n) - couplings.sum(axis=1) / 3, couplings)


def draw_exactly(model, n_rows, seed=0):
    states = all_states(len(model.fields))
    chances = special.softmax(log_weights(model, states))
    return np.random.default_rng(seed).choice(states, n_rows, p=chances).astype(np.uint8)


def chain(fields, bonds):
    """An open chain, with its log Z and p_ij from transfer matrices."""
    n = len(fields)
    model = IsingModel(fields, np.diag(bonds, 1) + np.diag(bonds, -1))
    ahead, steps, log_z = np.ones(2), [], 0.0
    for i in range(n - 1, 0, -1):
        transfer = np.exp(np.array([[0, fields[i]], [0, fields[i] + bonds[i - 1]]])) * ahead
        ahead = transfer.sum(axis=1)
        steps.insert(0, transfer / ahead[:, None])  # P(s_i given s_{i-1})
        log_z, ahead = log_z + np.log(ahead.sum()), ahead / ahead.sum()
    marginal = ahead * np.exp([0, fields[0]])
    log_z, marginal = log_z + np.log(marginal.sum()), marginal / marginal.sum()
    pairs = np.empty((n, n))
    for i in range(n):
        joint = marginal * [0, 1]
        for j in range(i, n):
            pairs[i, j] = pairs[j, i] = joint[1]
            joint = joint @ steps[j] if j < n - 1 else joint
        marginal = marginal @ steps[i] if i < n - 1 else marginal
    return model, log_z, pairs


def curie_weiss(n, field, coupling):
    """Equal couplings between all, with log Z, p_ij and the law of the number on."""
    k = np.arange(n + 1)
    weights = stats.binom.logpmf(k, n, 0.5) + n * np.log(2) + field * k + coupling * k * (k - 1) / 2
    law = special.softmax(weights)
    pairs = np.full((n, n), law @ (k * (k - 1)) / (n * (n - 1)))
    np.fill_diagonal(pairs, law @ k / n)
    model = IsingModel(np.full(n, field), coupling * (1 - np.eye(n)))
    return model, special.logsumexp(weights), pairs, law


def hub(on_share, n_core=30, n_leaves=60):
    """A cold core that, when on, raises weakly tied leaves from 5% to 50%.

    No flip of the core, nor of everything, leads from one state to the other. Returns
    the model, log Z, p_ij, and p_ij within the low state alone.
    """
    k = np.arange(n_core + 1)
    leaf_fields = -3 + 3 * k / n_core

    def weights(field):
        core = np.log(special.comb(n_core, k)) + field * k + 0.6 * k * (k - 1) / 2
        return core + n_leaves * np.logaddexp(0, leaf_fields)

    def pairs(law):
        core, leaf = k / n_core, special.expit(leaf_fields)
        given_k = np.r_[np.tile(core, (n_core, 1)), np.tile(leaf, (n_leaves, 1))]
        result = (given_k * law) @ given_k.T
        result[:n_core, :n_core] = law @ (core * (k - 1) / (n_core - 1))
        np.fill_diagonal(result, given_k @ law)
        return result

    is_low = k < n_core / 2
    field = optimize.brentq(lambda h: special.softmax(weights(h)) @ ~is_low - on_share, -30, 0)
    couplings = np.zeros((n_core + n_leaves,) * 2)
    couplings[:n_core] = couplings[:, :n_core] = 3 / n_core
    couplings[:n_core, :n_core] = 0.6 * (1 - np.eye(n_core))
    model = IsingModel(np.r_[np.full(n_core, field), np.full(n_leaves, -3)], couplings)
    law = special.softmax(weights(field))
    return (
        model,
        special.logsumexp(weights(field)),
        pairs(law),
        pairs(law * is_low / (1 - on_share)),
    )


def side_by_side(*parts):
    """Independent systems, each given as (model, log Z, p_ij, ...), as one."""
    means = np.concatenate([np.diag(part[2]) for part in parts])
    pairs, couplings, first = np.outer(means, means), np.zeros((len(means),) * 2), 0
    for model, _, own, *_ in parts:
        block = slice(first, first + len(own))
        pairs[block, block], couplings[block, block], first = own, model.couplings, block.stop
    fields = np.concatenate([part[0].fields for part in parts])
    return IsingModel(fields, couplings), sum(part[1] for part in parts), pairs


def errors(model_pairs, data_pairs, n_samples, couplings=0.0, gamma=0.0):
    """ε_p, ε_c and ε_max, term by term as the paper defines them."""
    p, q, n = np.diag(data_pairs), np.diag(model_pairs), len(data_pairs)
    couplings = np.broadcast_to(couplings, (n, n))

    def bar(frequency):
        frequency = min(max(frequency, 1 / n_samples), 1 - 1 / n_samples)
        return (frequency * (1 - frequency) / n_samples) ** 0.5

    singles, doubles = [(q[i] - p[i]) / bar(p[i]) for i in range(n)], []
    for i, j in itertools.combinations(range(n), 2):
        miss = model_pairs[i, j] - q[i] * q[j] - data_pairs[i, j] + p[i] * p[j]
        miss += 2 * gamma * p[i] * (1 - p[i]) * p[j] * (1 - p[j]) * couplings[i, j]
        doubles.append(miss / (bar(data_pairs[i, j]) + p[i] * bar(p[j]) + p[j] * bar(p[i])))
    largest = np.abs(singles + doubles).max() / (2 * np.log(n * (n + 1) / 2)) ** 0.5
    return np.array([*(np.mean(np.square(each)) ** 0.5 for each in (singles, doubles)), largest])


def with_blanks(X, share, seed=0):
    """Blanks at random, three times as often where column 0, always kept, is on."""
    holes = np.random.default_rng(seed).random(X.shape) < share * np.where(X[:, :1], 1.5, 0.5)
    holes[:, 0] = False
    return np.where(holes, np.nan, X)


def completions(model, rows):
    """The log-probability of each row's observed cells, and that of each state given them."""
    states = all_states(len(model.fields))
    fits = (rows == 1) @ (1 - states).T + (rows == 0) @ states.T == 0
    joint = np.where(fits, special.log_softmax(log_weights(model, states)), -np.inf)
    return special.logsumexp(joint, axis=1), special.softmax(joint, axis=1)


def completed_pairs(model, rows, weights=None):
    """The p_ij that a model expects of rows with blanks."""
    states = all_states(len(model.fields))
    return (states.T * np.average(completions(model, rows)[1], 0, weights)) @ states


def _clamped(fields, bonds, row):
    return chain(np.where(np.isnan(row), fields, 120 * row - 60), bonds)


def chain_weight(fields, bonds, row):
    """An open chain's log weight of the observed cells."""
    return _clamped(fields, bonds, row)[1] + np.nansum(row * (fields - 60))


def chain_conditionals(fields, bonds, row):
    """Each P(on | the other observed cells)."""
    others = np.where(np.eye(len(row)), np.nan, row)
    return [_clamped(fields, bonds, cells)[2][i, i] for i, cells in enumerate(others)]
