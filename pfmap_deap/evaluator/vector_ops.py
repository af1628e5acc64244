"""Small operations for kernels, written so that the loops around them vectorise."""

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.evaluator.jit import inlined


@inlined
def fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@inlined
def select(condition: bool, chosen: float, otherwise: float) -> float:
    """`chosen if condition else otherwise`, in a form that LLVM cannot make a slow masked store."""
    return (chosen if condition else 0.0) + (0.0 if condition else otherwise)


@inlined
def select_index(condition: bool, chosen: int, otherwise: int) -> int:
    """As `select`, for integers. The mask has all bits set if the condition holds, or none."""
    mask = -np.int64(condition)
    return otherwise + ((chosen - otherwise) & mask)  # type: ignore[return-value]
