"""The sampler's kernel: Metropolis sweeps of 64 chains side by side."""

import math
from typing import Any

import numpy as np

from .._utils.bit_packing import WORD
from .._utils.compile import helper, kernel
from .lanes import aligned_rows, from_word, load, negatives, spread, store, where
from .rare_flips import flip_rare

# A move that changes the log weight by Δ is accepted with probability
# min(1, e^Δ, 0.8 e^(Δ/2)). The last term keeps detailed balance, and stops a free
# variable from flipping at every sweep, which would freeze its correlations.
_LOG_CAP = math.log(0.8)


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
def draw_uniform(generator: np.ndarray, lane: int) -> Any:
    """Between 0 and 1, from the lane's own xoshiro128+."""
    a, b = generator[lane], generator[WORD + lane]
    c, d = generator[2 * WORD + lane] ^ a, generator[3 * WORD + lane]
    draw = np.int32(np.uint32(a + d) >> np.uint32(1))
    d = np.uint32(d ^ b)
    generator[lane], generator[WORD + lane] = a ^ d, b ^ c
    generator[2 * WORD + lane] = c ^ np.uint32(b << np.uint32(9))
    generator[3 * WORD + lane] = np.uint32(d << np.uint32(11)) | (d >> np.uint32(21))
    return (np.float32(draw) + np.float32(0.5)) * np.float32(2.0**-31)


@helper
def _draw_bars(generator: np.ndarray, bars: np.ndarray) -> None:
    """Draw the Δ that each move must exceed."""
    for row in range(len(bars)):
        for lane in range(WORD):
            log_u = _log(draw_uniform(generator, lane))
            bars[row, lane] = log_u + max(log_u - np.float32(2 * _LOG_CAP), np.float32(0))


@helper
def _open_moves(
    first_term: np.ndarray,
    variable: np.ndarray,
    n: int,
    free: np.ndarray,
    opened: np.ndarray,
    masks: np.ndarray,
) -> tuple[int, int]:
    """List the moves that any of 64 chains may make, and which may. Counts the singles, and all."""
    n_singles = n_open = 0
    for move in range(len(opened)):
        mask = ~np.uint64(0)
        if len(free):
            for term in range(first_term[move], first_term[move + 1]):
                mask &= free[variable[term]]
        if mask:
            opened[n_open], masks[n_open] = move, mask
            n_singles, n_open = n_singles + (move < n), n_open + 1
    return n_singles, n_open


@kernel
def sweep(
    moves: Any,
    base: np.ndarray,
    betas: np.ndarray,
    words: np.ndarray,
    generators: np.ndarray,
    free: np.ndarray,
    history: np.ndarray,
    gap_changes: np.ndarray,
) -> None:
    """Advance each row of `words`, 64 chains, by one sweep for each β.

    The log weight is base·s + β gap(s), the gap being the model's log weight less
    base·s. Sweep t of row b leaves its state in history[b, t], and how much it moved
    each chain's gap in gap_changes[b, t]. If `free` has columns, only its bits may flip.
    """
    first_term, variable, bias, first_edge, neighbour, weight, usual, rows = moves
    n, n_moves = words.shape[1], len(first_term) - 1
    # A sign is the change in s that a flip would make: 1 where off, -1 where on.
    width = len(rows) // (n + 1)
    signs, bars = aligned_rows(n, WORD), aligned_rows(n_moves + WORD, WORD)
    rare_base, rare_fields = aligned_rows(width, WORD), aligned_rows(width, WORD)
    by_chain = np.empty((WORD, width), np.uint64)
    for i in range(len(usual)):
        rare_base[i // WORD, i % WORD] = -base[i] if usual[i] else base[i]
    opened, masks = np.empty(n_moves, np.uint32), np.empty(n_moves, np.uint64)
    zero, one, two = spread(0.0), spread(1.0), spread(2.0)
    for b in range(len(words)):
        changes = gap_changes[b]
        n_singles, n_open = _open_moves(first_term, variable, n, free[b], opened, masks)
        for i in range(n):
            store(signs, i, one - two * from_word(words[b, i]))
        for t in range(len(betas)):
            store(changes, t, zero)
            n_done = 0
            if width and not free.shape[1]:
                _draw_bars(generators[b], bars[: width * WORD])
                flip_rare(
                    usual,
                    rows,
                    rare_base,
                    betas[t],
                    bars,
                    words[b],
                    changes[t],
                    rare_fields,
                    by_chain,
                )
                n_done = n
                for i in range(n):
                    store(signs, i, one - two * from_word(words[b, i]))
            _draw_bars(generators[b], bars[n_done:n_open])
            for k in range(n_done, n_singles):  # the single flips: one term each
                i = opened[k]
                field = spread(bias[i] - base[i])
                for e in range(first_edge[i], first_edge[i + 1]):
                    field = field + spread(weight[e]) * load(signs, neighbour[e])
                sign = load(signs, i)
                flips = sign * (spread(betas[t]) * field + spread(base[i])) > load(bars, k)
                flips = where(masks[k], flips)
                store(changes, t, load(changes, t) + flips * sign * field)
                store(signs, i, sign - two * (flips * sign))
            for k in range(n_singles, n_open):
                move = opened[k]
                terms = range(first_term[move], first_term[move + 1])
                gap_gain = base_gain = zero
                for term in terms:
                    field = spread(bias[term] - base[variable[term]])
                    for e in range(first_edge[term], first_edge[term + 1]):
                        field = field + spread(weight[e]) * load(signs, neighbour[e])
                    gap_gain = gap_gain + field * load(signs, variable[term])
                for term in terms:
                    i = variable[term]
                    base_gain = base_gain + spread(base[i]) * load(signs, i)
                flips = where(masks[k], base_gain + spread(betas[t]) * gap_gain > load(bars, k))
                store(changes, t, load(changes, t) + flips * gap_gain)
                for term in terms:
                    store(signs, variable[term], (one - two * flips) * load(signs, variable[term]))
            for i in range(n):
                words[b, i] = history[b, t, i] = negatives(load(signs, i))
