"""Vectors of 16-bit integers for the decoders' kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from blindfec.coding.algebra.vectors import VectorType, access, instruction

SHORTS = 32

_shorts = VectorType(16, SHORTS)
_VECTOR = _shorts.machine_type
_INDICES = ir.VectorType(ir.IntType(32), SHORTS)


def _repeated(_: Any, value: Any) -> Any:
    def emit(builder: Any, short: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), short, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES(None))

    return instruction(_shorts(types.int16), emit)


def _add(_: Any, first: Any, second: Any) -> Any:
    return instruction(_shorts(_shorts, _shorts), lambda builder, a, b: builder.add(a, b))


def _subtract(_: Any, first: Any, second: Any) -> Any:
    return instruction(_shorts(_shorts, _shorts), lambda builder, a, b: builder.sub(a, b))


def _multiply(_: Any, first: Any, second: Any) -> Any:
    return instruction(_shorts(_shorts, _shorts), lambda builder, a, b: builder.mul(a, b))


def _least(_: Any, first: Any, second: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.icmp_signed("<", a, b), a, b)

    return instruction(_shorts(_shorts, _shorts), emit)


def _signs(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        mask = builder.bitcast(builder.icmp_signed("<", vector, _VECTOR(None)), ir.IntType(SHORTS))
        return builder.zext(mask, ir.IntType(64))

    return instruction(types.int64(_shorts), emit)


def _zipped(first: int) -> Any:
    order = [first + index // 2 + SHORTS * (index % 2) for index in range(SHORTS)]

    def zipped(_: Any, even: Any, odd: Any) -> Any:
        return instruction(
            _shorts(_shorts, _shorts), lambda builder, a, b: builder.shuffle_vector(a, b, _INDICES(order))
        )

    return intrinsic(zipped)


load, store = access(_shorts)
repeated: Any = intrinsic(_repeated)
add: Any = intrinsic(_add)
"""Like the other arithmetic, it wraps around."""
subtract: Any = intrinsic(_subtract)
multiply: Any = intrinsic(_multiply)
least: Any = intrinsic(_least)
signs: Any = intrinsic(_signs)
"""One bit for each element that is negative."""
zipped_front: Any = _zipped(0)
"""The first halves of two vectors, element by element in turn."""
zipped_back: Any = _zipped(SHORTS // 2)
