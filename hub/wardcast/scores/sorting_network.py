"""CRPS of many continuous samples, by a network that sorts 8 or 16 forecasts at once in the processor's vectors."""

from contextlib import suppress
from functools import lru_cache

import numpy as np
from llvmlite import binding
from numba import njit
from numpy.typing import NDArray

from wardcast.contracts.arrays import Floats
from wardcast.fingerprint.compiled import guard_numba
from wardcast.scores.instructions import LANES, STEP, greatest, least, merge, prefetch, transpose_and_sort, weigh

guard_numba()

# Sums may be reordered, which lets them vectorise. NaN keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz"}
# The most, as a share of a score, by which the rounding of samples to keys may change it.
_TOLERANCE = 5e-9
_TOP_KEY = 2**31 - 1
_CACHE_LINE = 64

Keys = NDArray[np.int32]


@lru_cache
def native_lanes() -> int:
    """The rows that this processor sorts at once, or 0 if it should not use the network."""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features()
        return next((lanes for feature, lanes in LANES.items() if features.get(feature)), 0)
    return 0


@njit(cache=True, nogil=True, fastmath=_REORDER)
def crps_keyed(
    samples: Floats, observed: Floats, fair: bool, lanes: int, plan: Keys, out: Floats, done: np.ndarray
) -> None:
    """CRPS for the rows not yet done, with the spread taken from 32-bit keys, which sort `lanes` rows at a time.

    The keys round a row to 2^32 even steps, which moves its score by at most a quarter of a step, or a little more if
    `fair`. Only the rows for which that is within `_TOLERANCE` are marked as done.
    """
    size = samples.shape[1]
    pairs = size * (size - 1.0) if fair else size * float(size)
    keys, steps, rows = _blank_keys(size, lanes), np.empty(lanes), np.empty(lanes, np.int64)
    weights, spreads = np.zeros(keys.shape[1]), np.empty(lanes)
    for place in range(size):
        weights[place] = 2 * place - size + 1
    row = 0
    while row < len(samples):
        filled = 0
        while filled < lanes and row < len(samples):
            if not done[row]:
                out[row], low, high = _survey(samples[row], observed[row])
                rows[filled], steps[filled] = row, (high - low) / (2 * _TOP_KEY)
                # A score is at most the mean error, so a row with far outliers is given up before its sort.
                if out[row] < 1e200 and 1e-200 < steps[filled] / 4 <= _TOLERANCE * out[row]:
                    _round_to_keys(samples[row], low, 1 / steps[filled], keys[filled])
                    keys[filled, size:] = _TOP_KEY
                    filled += 1
            row += 1
        if filled:
            _sort_rows(keys, plan, samples[row : row + lanes].reshape(-1).view(np.uint8))
            spreads[:] = 0
            for step in range(_blocks(size)):
                weigh(keys, plan, step, weights, spreads)
        for lane in range(filled):
            out[rows[lane]] -= steps[lane] * spreads[lane] / pairs
            done[rows[lane]] = steps[lane] / 4 * size * size / pairs <= _TOLERANCE * out[rows[lane]]


@njit(cache=True, nogil=True, fastmath=_REORDER)
def _survey(values: Floats, observed: float) -> tuple[float, float, float]:
    """The mean error, and the least and greatest value. If the error is NaN, the other two mean nothing."""
    error, low, high = 0.0, np.inf, -np.inf
    for i in range(len(values)):
        error += abs(values[i] - observed)
        low, high = least(low, values[i]), greatest(high, values[i])
    return error / len(values), low, high


@njit(cache=True, nogil=True, fastmath={"contract"})
def _round_to_keys(values: Floats, low: float, scale: float, keys: Keys) -> None:
    """Floats near 1.5 × 2^52 are whole numbers. So adding that rounds a value, and leaves it in the lowest bits."""
    for i in range(len(values)):
        keys[i] = np.int32(np.float64((values[i] - low) * scale + (1.5 * 2**52 - _TOP_KEY)).view(np.int64))


@njit(cache=True, nogil=True)
def _blocks(size: int) -> int:
    """Blocks of 16 keys in a row. An even number, so that with a spare one the rows fall in different cache sets."""
    return ((size - 1) // (2 * STEP) + 1) * 2


@njit(cache=True, nogil=True)
def _blank_keys(size: int, lanes: int) -> Keys:
    """Rows of top keys that start on a cache line, each with a block to spare after `size` keys."""
    width = (_blocks(size) + 1) * STEP
    memory = np.full(lanes * width + _CACHE_LINE // 4, _TOP_KEY, np.int32)
    start = -np.int64(memory.ctypes.data) % _CACHE_LINE // 4
    return memory[start : start + lanes * width].reshape(lanes, width)


@lru_cache(maxsize=8)
def sorting_plan(size: int, lanes: int) -> Keys:
    """Batcher's bitonic sort over (step, 2, 16): the vectors that a step reads, and where it puts them in order.

    The first steps sort each block of 16 places. Every later one does four rounds of the merge of two sorted runs.
    """
    blocks, bits = _blocks(size), max(5, (size - 1).bit_length())
    places = np.arange(2**bits)
    passes, turns = [places.reshape(-1, STEP)], [np.zeros_like(places[::STEP])]
    for run in range(5, bits + 1):
        for left in range(run, 0, -4):
            groups = places.reshape(-1, STEP, 2 ** max(left - 4, 0)).swapaxes(1, 2).reshape(-1, STEP)
            # A merge starts by reading its second run backwards.
            passes.append(np.hstack([groups[:, :8], groups[:, :8] ^ (2**run - 1)]) if left == run else groups)
            turns.append(groups[:, 0] | (2 ** max(run, 8) - 1))
    # Each run is merged as soon as its halves are sorted, while they are still in the cache.
    steps = np.concatenate(passes)[np.argsort(np.concatenate(turns), kind="stable")]
    # All places beyond the blocks share one spare vector, which keeps its top keys.
    steps = np.minimum(steps[steps[:, 0] < blocks * STEP], blocks * STEP)
    square, row = np.divmod(np.stack([steps, np.sort(steps)], axis=1), lanes)
    return (row * (blocks + 1) * STEP + square * lanes).astype(np.int32)


@njit(cache=True, nogil=True)
def _sort_rows(keys: Keys, plan: Keys, upcoming: NDArray[np.uint8]) -> None:
    """Sort `_blank_keys` in place, and meanwhile have the `upcoming` bytes brought into the cache.

    Each square of keys is left transposed, so that a vector holds one place of all the rows.
    """
    blocks = keys.shape[1] // STEP - 1
    for step in range(blocks):
        transpose_and_sort(keys, plan, step)
    fetched, share = 0, len(upcoming) // (len(plan) - blocks)
    for step in range(blocks, len(plan)):
        merge(keys, plan, step)
        while fetched < (step + 1 - blocks) * share:
            prefetch(upcoming, fetched)
            fetched += _CACHE_LINE
