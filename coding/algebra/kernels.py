"""How hot loops are compiled, and the machine instructions that Numba lacks.

A `Lanes` value is four 64-bit words. LLVM turns it into one AVX2 register, two NEON or SSE registers, or plain
words, so the kernels are vectorised for certain and still run anywhere.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from blindfec.coding.algebra.compiling import register
from blindfec.coding.algebra.vectors import VectorType, access, instruction

LANES = 4
LANE_BITS = 64 * LANES

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(signature: str = "", *, is_lazy: bool = False) -> Callable[[Function], Function]:
    """Compile on first use, keep the machine code on disk, and run without the GIL.

    A function with no signature is a part of other kernels. A lazy one is not compiled before a search.
    """

    def decorate(function: Function) -> Function:
        compiled = numba.njit(nogil=True, error_model="numpy", forceinline=not signature)(function)
        if signature:
            register(compiled, signature, is_lazy=is_lazy)
        return cast(Function, compiled)

    return decorate


_WORD = ir.IntType(64)
_lanes = VectorType(64, LANES)
_VECTOR = _lanes.machine_type


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(numba.core.cgutils.get_or_insert_function(builder.module, kind, name), values)


def _xor(_: Any, first: Any, second: Any) -> Any:
    return instruction(_lanes(_lanes, _lanes), lambda builder, a, b: builder.xor(a, b))


def _ones(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        counts = _call(builder, f"llvm.ctpop.v{LANES}i64", _VECTOR, vector)
        return _call(builder, f"llvm.vector.reduce.add.v{LANES}i64", _WORD, counts)

    return instruction(types.int64(_lanes), emit)


def _popcount(_: Any, word: Any) -> Any:
    return instruction(types.int64(types.uint64), lambda builder, value: builder.ctpop(value))


def _lowest_one(_: Any, word: Any) -> Any:
    return instruction(types.int64(types.uint64), lambda builder, value: builder.cttz(value, ir.IntType(1)(0)))


def _reflected(_: Any, octet: Any) -> Any:
    return instruction(types.uint8(types.uint8), lambda builder, value: builder.bitreverse(value))


load, store = access(_lanes)
xor: Callable[[Any, Any], Any] = intrinsic(_xor)
ones: Callable[[Any], int] = intrinsic(_ones)
"""The number of set bits in all lanes."""
popcount: Callable[[Any], int] = intrinsic(_popcount)
lowest_one: Callable[[Any], int] = intrinsic(_lowest_one)
reflected: Callable[[Any], int] = intrinsic(_reflected)
"""A byte with its bits in reverse order."""
