"""Short vectors of a fixed length for numba kernels, which the processor holds in its SIMD registers.

Loops over a dozen numbers are too short for numba to vectorise. A kernel can instead `load` them as one vector, use
`+`, `-` and `*` on it, and `store` the result. Vectors are of float64, and arrays may also be of float32.
Nothing checks an array's bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


class Vector(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        self.lanes = 1 << (count - 1).bit_length()
        """It is padded with zeros to a power of two, because LLVM takes vectors of other lengths apart."""
        super().__init__(f"Vector({count})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.lanes))


def _in_kernels(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A definition takes the types of the arguments after numba's `typing`, and gives their signature and code."""
    return intrinsic(prefer_literal=True)(definition)


def _is_row(array: Any) -> bool:
    return (
        isinstance(array, types.Array) and (array.ndim, array.layout) == (1, "C") and array.dtype in types.real_domain
    )


def _address(context: Any, builder: Any, row: types.Array, value: Any, count: int) -> Any:
    start = context.make_array(row)(context, builder, value).data
    return builder.bitcast(start, ir.VectorType(context.get_value_type(row.dtype), count).as_pointer())


def _pick(builder: Any, value: Any, places: Iterable[int]) -> Any:
    """A vector of the values at these places. Those just past the end are zero."""
    mask = [ir.IntType(32)(place) for place in places]
    return builder.shuffle_vector(value, value.type(None), ir.VectorType(ir.IntType(32), len(mask))(mask))


@_in_kernels
def load(typing: Any, row: Any, count: Any) -> Any:
    """The first `count` values of a contiguous row. The count must be a constant."""
    if not (_is_row(row) and isinstance(count, types.IntegerLiteral)):
        return None
    vector = Vector(count.literal_value)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_address(context, builder, row, values[0], vector.count), align=1)
        return _pick(builder, builder.fpext(loaded, ir.VectorType(ir.DoubleType(), vector.count)), range(vector.lanes))

    return vector(row, count), build


@_in_kernels
def store(typing: Any, row: Any, vector: Any) -> Any:
    """Write the vector over the first values of a contiguous row."""
    if not _is_row(row):
        return None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        picked = _pick(builder, values[1], range(vector.count))
        address = _address(context, builder, row, values[0], vector.count)
        builder.store(builder.fptrunc(picked, address.type.pointee), address, align=1)

    return types.void(row, vector), build


@_in_kernels
def total(typing: Any, vector: Any) -> Any:
    """The sum of a vector's values."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, name = values[0].type.element, f"llvm.vector.reduce.fadd.v{vector.lanes}f64"
        function = get_or_insert_function(builder.module, ir.FunctionType(number, [number, values[0].type]), name)
        return builder.call(function, [number(0), values[0]], fastmath=["fast"])

    return types.float64(vector), build


def _define(operation: Any, instruction: str, by_number: bool = False) -> None:
    """An operator on two vectors or, if `by_number`, also on a vector and then a number."""

    @type_callable(operation)
    def result(typing: Any) -> Any:
        def typer(left: Any, right: Any) -> Vector | None:
            return (
                left if isinstance(left, Vector) and (right == left or (by_number and right == types.float64)) else None
            )

        return typer

    @lower_builtin(operation, Vector, Vector)
    @lower_builtin(operation, Vector, types.float64)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = values
        if right.type != left.type:
            right = _pick(builder, builder.insert_element(left, right, ir.IntType(32)(0)), [0] * left.type.count)
        return getattr(builder, instruction)(left, right, flags=["fast"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul", by_number=True)
