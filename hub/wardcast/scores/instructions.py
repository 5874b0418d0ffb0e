"""The steps of the sorting network that numba cannot express, because it has no vector type.

They are written in LLVM's own language, which compiles to whatever the processor offers. Only kernels can call them.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

# The vectors that one step of the sorting network holds in registers.
STEP = 16
# The keys that a vector holds, by the processor's feature. With narrower vectors, numpy's sort is quicker.
LANES = {"avx512f": 16, "avx2": 8}

_INT = ir.IntType(32)


def _extreme(name: str) -> Any:
    """The lesser or the greater of two floats that are not NaN. Unlike `min` and `max`, it lets a loop vectorise."""

    def generate(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> ir.Value:
        number = ir.DoubleType()
        function = builder.module.declare_intrinsic(name, [number], ir.FunctionType(number, [number, number]))
        return builder.call(function, arguments, fastmath=["nnan", "nsz"])

    def typed(_context: Any, _left: Any, _right: Any) -> Any:
        return types.float64(types.float64, types.float64), generate

    return intrinsic(typed)


def _typed_prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Asks for a byte of an array to be cached, and does not wait for it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        address = builder.gep(context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]])
        # For reading, into the second-level cache, as data.
        given = [address, *map(_INT, (0, 2, 1))]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), given)

    return types.none(array, types.intp), generate


def _loaded(
    context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any
) -> Iterator[tuple[list[ir.Value], Callable[[int], ir.Value]]]:
    """Opens a branch for each width of vector. It gives the step's vectors, and the address of the one at each place.

    The first three arguments are the keys, the plan and the step.
    """
    keys, plan = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in range(2))
    step = builder.gep(plan.data, [builder.mul(arguments[2], arguments[2].type(2 * STEP))])
    rows = builder.extract_value(keys.shape, 0)
    for lanes in LANES.values():

        def address(place: int, first: int = STEP, lanes: int = lanes) -> ir.Value:
            start = builder.gep(keys.data, [builder.load(builder.gep(step, [_INT(first + place)]))])
            return builder.bitcast(start, ir.VectorType(_INT, lanes).as_pointer())

        with builder.if_then(builder.icmp_signed("==", rows, rows.type(lanes))):
            yield [builder.load(address(place, first=0), align=4) for place in range(STEP)], address


def _in_registers(change: Callable[[ir.IRBuilder, list[ir.Value]], list[ir.Value]]) -> Any:
    """A function of (keys, plan, step), which loads the step's vectors, changes them and stores them."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        for vectors, address in _loaded(context, builder, signature, arguments):
            for place, vector in enumerate(change(builder, vectors)):
                builder.store(vector, address(place), align=4)

    def typed(_context: Any, keys: Any, plan: Any, _step: Any) -> Any:
        return types.none(keys, plan, types.intp), generate

    return intrinsic(typed)


def _typed_weigh(_context: Any, keys: Any, plan: Any, _step: Any, weights: Any, totals: Any) -> Any:
    """Adds the vectors of one of the first steps to `totals`, each times the weight of its place."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        by_place, sums = (context.make_array(signature.args[n])(context, builder, arguments[n]).data for n in (3, 4))
        by_place = builder.gep(by_place, [builder.mul(arguments[2], arguments[2].type(STEP))])
        for vectors, _ in _loaded(context, builder, signature, arguments):
            floats = ir.VectorType(ir.DoubleType(), vectors[0].type.count)
            everywhere, total = ir.VectorType(_INT, floats.count)(None), floats(None)
            for place, vector in enumerate(vectors):
                weight = builder.insert_element(total, builder.load(builder.gep(by_place, [_INT(place)])), _INT(0))
                weight = builder.shuffle_vector(weight, weight, everywhere)
                term = builder.fmul(builder.sitofp(vector, floats), weight, flags=["fast"])
                total = builder.fadd(total, term, flags=["fast"])
            address = builder.bitcast(sums, floats.as_pointer())
            builder.store(builder.fadd(builder.load(address, align=8), total), address, align=8)

    return types.none(keys, plan, types.intp, weights, totals), generate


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


least, greatest = _extreme("llvm.minnum"), _extreme("llvm.maxnum")
prefetch: Any = intrinsic(_typed_prefetch)
weigh: Any = intrinsic(_typed_weigh)
merge = _in_registers(_merged)
transpose_and_sort = _in_registers(lambda builder, vectors: _sorted(builder, _transposed(builder, vectors)))
