"""Vectors of eight floats (SIMD), for use inside kernels.

LLVM does not vectorise a loop that also collects the receivers that need a closer look, so such
loops are written in its vector type, which compiles to whatever the processor has.

A vector holds one block of receivers, with one receiver in each lane. `+`, `-` and `*` work lane by
lane. `>=` and `==` give a mask, which is an integer whose bit i is the result in lane i.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.datamodel import default_manager
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pfmap_deap.arrays import Floats

BLOCK_SIZE = 8
ALL_LANES = 2**BLOCK_SIZE - 1  # the mask of a comparison that holds in every lane

# For annotations. A vector exists only in compiled code, so Python has no type for it.
Vector = Any

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK_SIZE)
_LLVM_BOOLEANS = ir.VectorType(ir.IntType(1), BLOCK_SIZE)
_LLVM_MASK = ir.IntType(BLOCK_SIZE)


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line. A vector that straddles two lines takes twice as long."""
    padded = np.zeros(size + BLOCK_SIZE)
    start = (-padded.ctypes.data // padded.itemsize) % BLOCK_SIZE
    return padded[start : start + size]


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector."""


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba which LLVM type holds a vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


_VECTOR = _VectorType("Vector")
_MASK = types.int64
_ARRAY = types.float64[::1]
_DATA_FIELD = default_manager[_ARRAY].get_field_position("data")


def _instruction(result_type: Any, *argument_types: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits LLVM code into one that kernels can call.

    The function is given LLVM's builder first. Kernels pass only the arguments after that.
    """

    def define(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return build(builder, *values) or context.get_dummy_value()

        def typing(*_: Any) -> Any:
            return result_type(*argument_types), generate

        # Numba reads the number of arguments from the signature, whose first is its own context.
        typing.__signature__ = inspect.signature(build)  # type: ignore[attr-defined]
        return intrinsic(typing)

    return define


def _address(builder: Any, array: Any, index: Any) -> Any:
    data = builder.extract_value(array, _DATA_FIELD)
    return builder.bitcast(builder.gep(data, [index]), _LLVM_VECTOR.as_pointer())


@_instruction(_VECTOR, _ARRAY, types.int64)
def load(builder: Any, array: Any, index: Any) -> Any:
    """Read `array[index : index + BLOCK_SIZE]`, without checking the bounds."""
    return builder.load(_address(builder, array, index), align=8)


@_instruction(types.void, _ARRAY, types.int64, _VECTOR)
def store(builder: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `array[index : index + BLOCK_SIZE]`, without checking the bounds."""
    builder.store(vector, _address(builder, array, index), align=8)


@_instruction(_VECTOR, types.float64)
def broadcast(builder: Any, value: Any) -> Any:
    """A vector with the same value in every lane."""
    vector = ir.Constant(_LLVM_VECTOR, ir.Undefined)
    for lane in range(BLOCK_SIZE):
        vector = builder.insert_element(vector, value, ir.Constant(ir.IntType(32), lane))
    return vector


@_instruction(_VECTOR, _MASK, _VECTOR, _VECTOR)
def where(builder: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """The lanes of `chosen` where the mask is set, and those of `otherwise` elsewhere."""
    booleans = builder.bitcast(builder.trunc(mask, _LLVM_MASK), _LLVM_BOOLEANS)
    return builder.select(booleans, chosen, otherwise)


@_instruction(_VECTOR, _VECTOR, _VECTOR)
def maximum(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_instruction(_VECTOR, _VECTOR, _VECTOR)
def minimum(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@_instruction(types.boolean, _MASK, types.int64)
def has_bit(builder: Any, mask: Any, index: Any) -> Any:
    return builder.trunc(builder.lshr(mask, index), ir.IntType(1))


@_instruction(types.int64, _MASK)
def lowest_bit(builder: Any, mask: Any) -> Any:
    """The index of the lowest bit that is set. The mask must not be 0."""
    zero_is_undefined = ir.Constant(ir.IntType(1), 1)
    return builder.cttz(mask, zero_is_undefined)


@_instruction(_MASK, _MASK)
def without_lowest_bit(builder: Any, mask: Any) -> Any:
    return builder.and_(mask, builder.sub(mask, ir.Constant(mask.type, 1)))


def _overload(function: Callable[..., Any], result_type: Any, build: Callable[..., Any]) -> None:
    """Define one of Python's binary operators for two vectors."""

    def type_of_result(first: Any, second: Any) -> Any:
        return result_type if first == second == _VECTOR else None

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return build(builder, *values)

    type_callable(function)(lambda _context: type_of_result)
    lower_builtin(function, _VectorType, _VectorType)(generate)


def _comparison(symbol: str) -> Callable[..., Any]:
    def build(builder: Any, first: Any, second: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(symbol, first, second), _LLVM_MASK)
        return builder.zext(mask, ir.IntType(64))

    return build


_overload(operator.add, _VECTOR, ir.IRBuilder.fadd)
_overload(operator.sub, _VECTOR, ir.IRBuilder.fsub)
_overload(operator.mul, _VECTOR, ir.IRBuilder.fmul)
_overload(operator.ge, _MASK, _comparison(">="))
_overload(operator.eq, _MASK, _comparison("=="))
