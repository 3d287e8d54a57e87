"""The sampler's kernel: Metropolis sweeps of 64 chains side by side."""

import math
from typing import Any

import numpy as np

from .._bits import WORD
from .._compile import helper, kernel
from .lanes import load, spread, store, where

# A move that changes the log weight by Δ is accepted with probability
# min(1, e^Δ, 0.8 e^(Δ/2)). The last term keeps detailed balance, and stops a free
# variable from flipping at every sweep, which would freeze its correlations.
_LOG_CAP = math.log(0.8)
_CACHE_LINE = 64


@helper
def _log(x: Any) -> Any:
    """The float32 logarithm, in a form that vectorises."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))
    mantissa = np.int32(bits - (exponent << np.int32(23))).view(np.float32)  # √½ to √2
    t = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    u = t * t
    series = np.float32(2) + u * (
        np.float32(2 / 3) + u * (np.float32(2 / 5) + u * np.float32(2 / 7))
    )
    return t * series + np.float32(exponent) * np.float32(math.log(2))


@helper
def _draw_log_uniform(generator: np.ndarray, noise: np.ndarray) -> None:
    """Fill `noise` with log U. Each lane runs its own xoshiro128+ generator."""
    for row in range(len(noise)):
        for lane in range(WORD):
            a, b = generator[lane], generator[WORD + lane]
            c, d = generator[2 * WORD + lane] ^ a, generator[3 * WORD + lane]
            draw = np.int32(np.uint32(a + d) >> np.uint32(1))
            d = np.uint32(d ^ b)
            generator[lane], generator[WORD + lane] = a ^ d, b ^ c
            generator[2 * WORD + lane] = c ^ np.uint32(b << np.uint32(9))
            generator[3 * WORD + lane] = np.uint32(d << np.uint32(11)) | (d >> np.uint32(21))
            uniform = (np.float32(draw) + np.float32(0.5)) * np.float32(2.0**-31)
            noise[row, lane] = _log(uniform)


@helper
def _aligned_rows(n: int) -> np.ndarray:
    """An (n, 64) float32 array whose vector loads never straddle cache lines."""
    buffer = np.empty((n + 1) * WORD, np.float32)
    skip = (_CACHE_LINE - np.intp(buffer.ctypes.data) % _CACHE_LINE) // 4
    return buffer[skip : skip + n * WORD].reshape((n, WORD))


@kernel
def sweep(
    moves: Any,
    base: np.ndarray,
    betas: np.ndarray,
    words: np.ndarray,
    generators: np.ndarray,
    history: np.ndarray,
    gap_changes: np.ndarray,
) -> None:
    """Advance each row of `words`, 64 chains, by one sweep for each β.

    The log weight is base·s + β gap(s), the gap being the model's log weight less
    base·s. Sweep t of row b leaves its state in history[b, t], and how much it moved
    each chain's gap in gap_changes[b, t].
    """
    first_term, variable, bias, first_edge, neighbour, weight = moves
    n, n_moves = words.shape[1], len(first_term) - 1
    spins, noise = _aligned_rows(n), _aligned_rows(n_moves)
    zero, one, two = spread(0.0), spread(1.0), spread(2.0)
    for b in range(len(words)):
        state, changes = words[b], gap_changes[b]
        for i in range(n):
            store(spins, i, where(state[i], one))
        for t in range(len(betas)):
            _draw_log_uniform(generators[b], noise)
            store(changes, t, zero)
            for move in range(n_moves):
                base_gain = gap_gain = zero
                for term in range(first_term[move], first_term[move + 1]):
                    i = variable[term]
                    field = spread(bias[term] - base[i])
                    for e in range(first_edge[term], first_edge[term + 1]):
                        field = field + spread(weight[e]) * load(spins, neighbour[e])
                    direction = one - two * load(spins, i)
                    base_gain = base_gain + direction * spread(base[i])
                    gap_gain = gap_gain + direction * field
                gain, log_u = base_gain + spread(betas[t]) * gap_gain, load(noise, move)
                flips = (log_u < gain) & (log_u < spread(0.5) * gain + spread(_LOG_CAP))
                if flips:
                    store(changes, t, load(changes, t) + where(flips, gap_gain))
                    for term in range(first_term[move], first_term[move + 1]):
                        i = variable[term]
                        state[i] ^= flips
                        store(spins, i, where(state[i], one))
            for i in range(n):
                history[b, t, i] = state[i]
