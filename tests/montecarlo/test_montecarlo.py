"""The sampler and the validator, against enumeration and transfer matrices."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from sklearn_ace import IsingModel
from sklearn_ace._montecarlo import equilibrium, measurement, sweep
from sklearn_ace._montecarlo.chains import Chains
from sklearn_ace._montecarlo.errors import errors_of
from sklearn_ace._montecarlo.flips import Blocks, choose_blocks, flips_of
from sklearn_ace._montecarlo.moves import compile_moves
from sklearn_ace._montecarlo.validation import Validator
from sklearn_ace._objective.cross_entropy import Objective
from sklearn_ace._objective.ridge import Ridge
from sklearn_ace._utils import triangle
from sklearn_ace._utils.bit_packing import pack_rows, unpack_rows


def packed(model):
    return triangle.join(model.fields, model.couplings)


def validator(pairs, n_samples, gamma=0.0, seed=0):
    objective = Objective(triangle.pack(pairs), n_samples, Ridge(gamma))
    return Validator(objective, 1.0, np.random.default_rng(seed))


def test_packing_round_trip():
    bits = np.random.default_rng(0).random((192, 5)) < 0.5
    assert_array_equal(unpack_rows(pack_rows(bits)), bits)


@pytest.mark.parametrize("scale", [0.0, 0.1, 1.5])
def test_sweeps_sample_the_boltzmann_law(scale):
    # Weak fields matter too: there the cap on acceptance must keep detailed balance.
    model = truth.random_model(5, seed=1, scale=scale)
    model = IsingModel(model.fields * min(scale, 1), model.couplings)
    blocks = Blocks(*map(np.uint32, ([0, 1, 2, 3, 4, 5, 7, 10], [0, 1, 2, 3, 4, 0, 3, 1, 2, 4])))
    chains = Chains.independent(np.full(5, 0.01), 1 << 18, np.random.default_rng(0))
    chains.run(flips_of(model.fields, model.couplings, blocks), 30)
    counts = np.bincount(chains.bits @ (1 << np.arange(5)[::-1]), minlength=32)
    law = special.softmax(truth.log_weights(model, truth.all_states(5)))
    assert stats.chisquare(counts, len(chains) * law).pvalue > 1e-3


def test_kernel_follows_a_plain_loop():
    model, rng = truth.random_model(9, seed=2), np.random.default_rng(0)
    base, beta = rng.normal(size=9), 0.7
    chains = Chains.independent(np.full(9, 0.5), 64, rng)
    rows = chains.bits.astype(float)
    a, b, c, d = chains._generators[0].reshape(4, 64).copy()
    moves = compile_moves(packed(model))
    (changes,) = chains.gap_changes(moves, base, np.array([beta]))

    def gap(rows):
        return truth.log_weights(model, rows) - rows @ base

    start = gap(rows)
    for first, last in zip(moves.first_term[:-1], moves.first_term[1:], strict=True):
        uniform = (((a + d) >> 1) + 0.5) / 2**31  # xoshiro128+
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 9), (d ^ b) << 11 | (d ^ b) >> 21
        offer = rows.copy()
        offer[:, moves.variable[first:last]] = 1 - offer[:, moves.variable[first:last]]
        gain = (offer - rows) @ base + beta * (gap(offer) - gap(rows))
        accepted = uniform < np.minimum(np.exp(gain), np.exp(sweep._LOG_CAP + gain / 2))
        rows[accepted] = offer[accepted]
    assert_array_equal(chains.bits, rows)
    assert_allclose(changes[0], gap(rows) - start, atol=1e-4)


def test_tightly_bound_groups_flip_together():
    couplings = np.full((12, 12), 0.05)
    couplings[:8, :8], couplings[9, 10], couplings[10, 9] = 1.0, -12.0, -12.0
    blocks = choose_blocks(couplings * (1 - np.eye(12)))
    groups = [group.tolist() for group in np.split(blocks.variable, blocks.first_term[1:-1])]
    assert groups[12:] == [list(range(8)), list(range(12)), [9, 10]]


def test_exact_errors_follow_the_definition(X):
    model, data = truth.random_model(6, seed=5), truth.pair_frequencies(X)
    data[0, 1] = data[1, 0] = 0  # needs the floor
    expected = truth.errors(truth.enumerated(model)[1], data, 2000, model.couplings, 0.1)
    assert_allclose(validator(data, 2000, 0.1).validate(packed(model)).values, expected)


def test_noise_is_taken_out_of_the_errors():
    model, _, pairs = truth.chain(np.full(40, -1.0), np.full(39, 1.0))
    rng = np.random.default_rng(0)
    objective = validator(pairs, 100_000).objective
    chains, moves = Chains.independent(objective.means, 1024, rng), compile_moves(packed(model))
    chains.run(moves, 50)
    found = errors_of(chains.frequencies(moves, 20, 16), packed(model), objective, 20 * 1024)
    assert found.noise > 1.5
    assert found.values[:2].max() < 0.6 * found.noise
    assert not found.meet(1.0)
    assert not found.surely_exceed(1.0)


@pytest.mark.parametrize(("shift", "passes"), [(0.0, True), (0.002, True), (0.012, False)])
def test_errors_of_a_slow_chain_match_the_transfer_matrix(shift, passes):
    fields, bonds = np.r_[-3, np.full(48, -5.95), -3], np.full(49, 6.0)
    data = truth.chain(fields, bonds)[2]
    model, _, pairs = truth.chain(fields + shift, bonds)
    found = validator(data, 3000).validate(packed(model))
    expected = truth.errors(pairs, data, 3000)
    assert found.meet(1.0) == passes
    assert (found.low <= expected).all()
    assert (expected[:2] <= found.high[:2]).all()


def test_an_impatient_validation_drops_a_close_call():
    fields, bonds = np.r_[-3, np.full(48, -5.95), -3], np.full(49, 6.0)
    data = truth.chain(fields, bonds)[2]
    close, _, pairs = truth.chain(fields + 0.0027, bonds)
    assert 0.9 < truth.errors(pairs, data, 3000)[:2].max() < 1.1
    patient, impatient = validator(data, 3000), validator(data, 3000)
    patient.validate(packed(close))
    assert not impatient.validate(packed(close), patience=0).meet(1.0)
    assert impatient.work < patient.work / 2


@pytest.mark.parametrize("n_others", [0, 60])
@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_all_on_state_fails(n_others, seed):
    # Chains that start from the data, or anneal from it, never leave the low state.
    model, log_z, _, data = truth.hub(on_share=0.02)
    others = [truth.chain(np.full(n_others, -1.0), np.ones(n_others - 1))] if n_others else []
    model, _, data = truth.side_by_side((model, log_z, data), *others)
    found = validator(data, 5000, seed=seed).validate(packed(model))
    assert found.surely_exceed(1.0)
    assert not found.meet(1.0)


def test_hidden_states_are_ranked_by_their_whole_weight():
    # Any one state with the hub on is far lighter than those with it off, but they are many.
    model, log_z, _, _ = truth.hub(on_share=0.9)
    means = np.repeat([[0.0, 0.05], [1.0, 0.5]], [30, 60], axis=1)
    masses = equilibrium._mean_field_masses(packed(model), means)
    assert_allclose(masses - log_z, np.log([0.1, 0.9]), atol=0.05)


def test_a_state_that_the_data_do_visit_passes():
    model, _, pairs, _ = truth.hub(on_share=0.02)
    assert validator(pairs, 5000).validate(packed(model)).meet(1.0)


def test_chains_that_have_not_mixed_never_pass(monkeypatch):
    monkeypatch.setattr(measurement, "MOST_WORK", 1e8)
    model, _, pairs = truth.chain(np.r_[-6, np.full(38, -12), -6], np.full(39, 12.0))
    found = validator(pairs, 1e7).validate(packed(model))  # the very model of the data
    assert not found.mixed
    assert not found.meet(1.0)


@pytest.mark.parametrize("n", [5, 64, 150])
def test_rare_flips_follow_a_plain_loop(n):
    model, rng = truth.random_model(n, seed=2, scale=0.3), np.random.default_rng(0)
    base, beta, width = rng.normal(size=n), 0.7, -(-n // 64)
    moves = compile_moves(packed(model))._replace(
        usual=np.where(rng.random(n) < 0.5, ~np.uint64(0), np.uint64(0)),
        rows=np.zeros(((n + 1) * width, 64), np.float32),
        first_term=np.arange(n + 1, dtype=np.uint32),
    )
    moves.refresh_rows()
    chains = Chains.independent(np.full(n, 0.5), 64, rng)
    rows, (a, b, c, d) = chains.bits.astype(float), chains._generators[0].reshape(4, 64).copy()
    before, uniforms = truth.log_weights(model, rows) - rows @ base, []
    for _ in range(64 * width):
        uniforms.append((((a + d) >> 1) + 0.5) / 2**31)
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21)
    for i, uniform in enumerate(np.reshape(uniforms, (64, -1)).T[:n]):
        local = model.fields[i] + rows @ model.couplings[i]
        gain = (1 - 2 * rows[:, i]) * (base[i] + beta * (local - base[i]))
        rows[:, i] = rows[:, i] != (uniform < np.minimum(np.exp(gain), 0.8 * np.exp(gain / 2)))
    (changes,) = chains.gap_changes(moves, base, np.array([beta]))
    assert_array_equal(chains.bits, rows)
    assert_allclose(changes[0], truth.log_weights(model, rows) - rows @ base - before, atol=1e-3)


def test_log_z_of_many_rare_events():
    model, log_z, pairs, _ = truth.curie_weiss(300, -4.5, 0.02)
    assert len(compile_moves(packed(model), pairs.diagonal()).rows)
    assert model.log_partition() == pytest.approx(log_z, abs=0.02)
