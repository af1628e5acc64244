"""A way to divide a kernel into named steps without making it slower to compile."""

from typing import cast

import numba

from pfmap_deap.evaluator.jit import Function


def expanded(function: Function) -> Function:
    """Have Numba paste a function's body into each kernel or helper that calls it.

    An `inlined` function is compiled alone, once for each combination of argument types, and again
    inside every caller. An `expanded` one is compiled only as a part of its callers, which is
    quicker if it has a single caller or a single line.
    """
    return cast(Function, numba.njit(inline="always")(function))
