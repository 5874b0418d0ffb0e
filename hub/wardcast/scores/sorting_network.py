"""CRPS of many continuous samples, by a network that sorts 8 or 16 forecasts at once in the processor's vectors."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import njit, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from wardcast.contracts.arrays import Floats
from wardcast.fingerprint.compiled import guard_numba

guard_numba()

# Sums may be reordered, which lets them vectorise. NaN keeps its meaning.
_REORDER = {"reassoc", "contract", "nsz"}
# The most, as a share of a score, by which the rounding of samples to keys may change it.
_TOLERANCE = 5e-9
_TOP_KEY = 2**31 - 1
# The vectors that one step of the sorting network holds in registers.
_STEP = 16
# The keys that a vector holds, by the processor's feature. With narrower vectors, numpy's sort is quicker.
_LANES = {"avx512f": 16, "avx2": 8}
_CACHE_LINE = 64

Keys = NDArray[np.int32]


@lru_cache
def native_lanes() -> int:
    """The rows that this processor sorts at once, or 0 if it should not use the network."""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features()
        return next((lanes for feature, lanes in _LANES.items() if features.get(feature)), 0)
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
    row = 0
    while row < len(samples):
        filled = 0
        while filled < lanes and row < len(samples):
            if not done[row]:
                out[row], low, high = _survey(samples[row], observed[row])
                rows[filled], steps[filled] = row, (high - low) / (2 * _TOP_KEY)
                # A score is at most the mean error, so a row with far outliers is given up before its sort.
                if 1e-200 < steps[filled] / 4 <= _TOLERANCE * out[row] < 1e200:
                    _round_to_keys(samples[row], low, 1 / steps[filled], keys[filled])
                    filled += 1
            row += 1
        if filled:
            _sort_rows(keys, plan, samples[row : row + lanes].reshape(-1).view(np.uint8))
        for lane in range(filled):
            ordered, spread = keys[lane], 0.0
            for i in range(size):
                spread += float(np.int32(2 * i - size + 1)) * ordered[i]
            out[rows[lane]] -= steps[lane] * spread / pairs
            done[rows[lane]] = steps[lane] / 4 * size * size / pairs <= _TOLERANCE * out[rows[lane]]


@njit(cache=True, nogil=True, fastmath=_REORDER)
def _survey(values: Floats, observed: float) -> tuple[float, float, float]:
    """The mean error, and the least and greatest value. Those are found as integers, since only then they vectorise."""
    error, low, high = 0.0, 2**63 - 1, -(2**63 - 1)
    for i in range(len(values)):
        error += abs(values[i] - observed)
        rank = _in_order(np.float64(values[i]).view(np.int64))
        low, high = min(low, rank), max(high, rank)
    return error / len(values), np.int64(_in_order(low)).view(np.float64), np.int64(_in_order(high)).view(np.float64)


@njit(cache=True, nogil=True)
def _in_order(bits: Any) -> Any:
    """Turns the bits of floats into integers of the same order, and back."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


@njit(cache=True, nogil=True, fastmath=False)
def _round_to_keys(values: Floats, low: float, scale: float, keys: Keys) -> None:
    for i in range(len(values)):
        keys[i] = np.int32(np.rint((values[i] - low) * scale) - _TOP_KEY)


@njit(cache=True, nogil=True)
def _blocks(size: int) -> int:
    """The blocks of 16 keys in a row. An even number, so that with a spare one the rows fall in different cache sets."""
    return ((size - 1) // (2 * _STEP) + 1) * 2


@njit(cache=True, nogil=True)
def _blank_keys(size: int, lanes: int) -> Keys:
    """Rows of top keys that start on a cache line, each with a block to spare after `size` keys."""
    width = (_blocks(size) + 1) * _STEP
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
    passes, turns = [places.reshape(-1, _STEP)], [np.zeros_like(places[::_STEP])]
    for run in range(5, bits + 1):
        for left in range(run, 0, -4):
            groups = places.reshape(-1, _STEP, 2 ** max(left - 4, 0)).swapaxes(1, 2).reshape(-1, _STEP)
            # A merge starts by reading its second run backwards.
            passes.append(np.hstack([groups[:, :8], groups[:, :8] ^ (2**run - 1)]) if left == run else groups)
            turns.append(groups[:, 0] | (2 ** max(run, 8) - 1))
    # Each run is merged as soon as its halves are sorted, while they are still in the cache.
    steps = np.concatenate(passes)[np.argsort(np.concatenate(turns), kind="stable")]
    # All places beyond the blocks share one spare vector, which keeps its top keys.
    steps = np.minimum(steps[steps[:, 0] < blocks * _STEP], blocks * _STEP)
    square, row = np.divmod(np.stack([steps, np.sort(steps)], axis=1), lanes)
    return (row * (blocks + 1) * _STEP + square * lanes).astype(np.int32)


@njit(cache=True, nogil=True)
def _sort_rows(keys: Keys, plan: Keys, upcoming: NDArray[np.uint8]) -> None:
    """Sort `_blank_keys` in place, and meanwhile have the `upcoming` bytes brought into the cache.

    While each square of keys is transposed, a vector holds one place of all the rows.
    """
    blocks = keys.shape[1] // _STEP - 1
    for step in range(blocks):
        _transpose_and_sort(keys, plan, step)
    fetched, share = 0, len(upcoming) // (len(plan) - blocks)
    for step in range(blocks, len(plan)):
        _merge(keys, plan, step)
        while fetched < (step + 1 - blocks) * share:
            _prefetch(upcoming, fetched)
            fetched += _CACHE_LINE
    for step in range(blocks):
        _transpose(keys, plan, step)


def _typed_prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Asks for a byte of an array to be cached, and does not wait for it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        address = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        # For reading, into the second-level cache, as data.
        given = [address, *map(ir.IntType(32), (0, 2, 1))]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), given)

    return types.none(array, types.intp), generate


_prefetch: Any = intrinsic(_typed_prefetch)


def _in_registers(change: Callable[[ir.IRBuilder, list[ir.Value]], list[ir.Value]]) -> Any:
    """A function of (keys, plan, step) for kernels, which loads the step's 16 vectors, changes them and stores them.

    numba has no vector type, so this is written in LLVM's, which compiles to whatever the processor offers.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        keys, plan = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(2))
        step = builder.gep(plan.data, [builder.mul(arguments[2], arguments[2].type(2 * _STEP))])
        rows = builder.extract_value(keys.shape, 0)

        def address(entry: int, lanes: int) -> ir.Value:
            first = builder.gep(keys.data, [builder.load(builder.gep(step, [ir.IntType(32)(entry)]))])
            return builder.bitcast(first, ir.VectorType(ir.IntType(32), lanes).as_pointer())

        for lanes in _LANES.values():
            with builder.if_then(builder.icmp_signed("==", rows, rows.type(lanes))):
                loaded = [builder.load(address(entry, lanes), align=4) for entry in range(_STEP)]
                for entry, vector in enumerate(change(builder, loaded), start=_STEP):
                    builder.store(vector, address(entry, lanes), align=4)

    def typed(_context: Any, keys: Any, plan: Any, _step: Any) -> Any:
        return types.none(keys, plan, types.intp), generate

    return intrinsic(typed)


def _merged(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    """Sorts each lane, if it rises and then falls or is a rotation of that."""
    if (half := len(vectors) // 2) == 0:
        return vectors
    pairs = [(builder.icmp_signed("<", a, b), a, b) for a, b in zip(vectors[:half], vectors[half:], strict=True)]
    lower = [builder.select(less, a, b) for less, a, b in pairs]
    upper = [builder.select(less, b, a) for less, a, b in pairs]
    return _merged(builder, lower) + _merged(builder, upper)


def _sorted(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    if (half := len(vectors) // 2) == 0:
        return vectors
    return _merged(builder, _sorted(builder, vectors[:half]) + _sorted(builder, vectors[half:])[::-1])


def _transposed(builder: ir.IRBuilder, vectors: list[ir.Value]) -> list[ir.Value]:
    """Transposes each square: first its tiles of 4 by 4, where shuffles are cheapest, and then the grid of tiles."""
    lanes = vectors[0].type.count
    if len(vectors) > lanes:
        return _transposed(builder, vectors[:lanes]) + _transposed(builder, vectors[lanes:])
    both = np.arange(2 * lanes).reshape(2, lanes // 4, 4)
    of_keys = [both[:, :, half].transpose(1, 2, 0) for half in np.split(np.arange(4), 2)]
    of_tiles = [both[:, half].transpose(1, 0, 2) for half in np.split(np.arange(lanes // 4), 2)]
    vectors = list(vectors)
    for first in range(0, lanes, 4):
        vectors[first : first + 4] = _interleaved(builder, vectors[first : first + 4], of_keys)
    for first in range(4):
        vectors[first::4] = _interleaved(builder, vectors[first::4], of_tiles)
    return vectors


def _interleaved(builder: ir.IRBuilder, vectors: list[ir.Value], picks: list[np.ndarray]) -> list[ir.Value]:
    """k perfect shuffles transpose 2^k vectors. `picks` interleave the lower, and the upper, halves of two vectors."""
    half, masks = len(vectors) // 2, [vectors[0].type(pick.ravel().tolist()) for pick in picks]
    for _ in range(half.bit_length()):
        vectors = [builder.shuffle_vector(vectors[n], vectors[n + half], mask) for n in range(half) for mask in masks]
    return vectors


_merge, _transpose = _in_registers(_merged), _in_registers(_transposed)
_transpose_and_sort = _in_registers(lambda builder, vectors: _sorted(builder, _transposed(builder, vectors)))
