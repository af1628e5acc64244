"""Eight floats at once, inside kernels.

LLVM does not vectorise a loop that also collects the lanes that need a closer look, so the sweep is
written in its vector type. That compiles to whatever the processor has. A comparison gives an
integer with one bit per lane.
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

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.IntType(WIDTH)


def aligned_zeros(size: int) -> Floats:
    """Lanes that straddle two cache lines take twice as long."""
    room = np.zeros(size + WIDTH)
    return room[-room.ctypes.data // 8 % WIDTH :][:size]


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function of LLVM's builder and the arguments' values callable from kernels."""

    def define(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return build(builder, *values) or context.get_dummy_value()

        def typing(*_: Any) -> Any:
            return result(*arguments), generate

        # Numba reads the number of arguments from the signature, whose first is its own context.
        typing.__signature__ = inspect.signature(build)  # type: ignore[attr-defined]
        return intrinsic(typing)

    return define


def _address(builder: Any, array: Any, index: Any) -> Any:
    data = builder.extract_value(array, _DATA_FIELD)
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


_ARRAY = types.float64[::1]
_DATA_FIELD = default_manager[_ARRAY].get_field_position("data")


@_instruction(_LANES, _ARRAY, types.int64)
def load(builder: Any, array: Any, index: Any) -> Any:
    return builder.load(_address(builder, array, index), align=8)


@_instruction(types.void, _ARRAY, types.int64, _LANES)
def store(builder: Any, array: Any, index: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(builder, array, index), align=8)


@_instruction(_LANES, types.float64)
def spread(builder: Any, value: Any) -> Any:
    lanes = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(WIDTH):
        lanes = builder.insert_element(lanes, value, ir.Constant(ir.IntType(32), lane))
    return lanes


@_instruction(_LANES, types.int64, _LANES, _LANES)
def where(builder: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    mask = builder.bitcast(builder.trunc(bits, _BITS), ir.VectorType(ir.IntType(1), WIDTH))
    return builder.select(mask, chosen, otherwise)


@_instruction(_LANES, _LANES, _LANES)
def larger(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_instruction(_LANES, _LANES, _LANES)
def smaller(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@_instruction(types.int64, types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    return builder.cttz(bits, ir.Constant(ir.IntType(1), 1))


def _operator(function: Callable[..., Any], result: Any, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: result if a == b == _LANES else None)
    lower_builtin(function, _Lanes, _Lanes)(lambda _, builder, __, values: build(builder, *values))


def _comparison(sign: str) -> Callable[..., Any]:
    def build(builder: Any, first: Any, second: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(sign, first, second), _BITS)
        return builder.zext(bits, ir.IntType(64))

    return build


_operator(operator.add, _LANES, ir.IRBuilder.fadd)
_operator(operator.sub, _LANES, ir.IRBuilder.fsub)
_operator(operator.mul, _LANES, ir.IRBuilder.fmul)
_operator(operator.ge, types.int64, _comparison(">="))
_operator(operator.eq, types.int64, _comparison("=="))
