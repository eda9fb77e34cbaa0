"""Vectors of bytes, for kernels that compare many field elements at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from blindfec.coding.algebra.vectors import VectorType, access, instruction

OCTETS = 64

_octets = VectorType(8, OCTETS)


def _xor(_: Any, first: Any, second: Any) -> Any:
    return instruction(_octets(_octets, _octets), lambda builder, a, b: builder.xor(a, b))


def _equal(_: Any, first: Any, second: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.icmp_unsigned("==", a, b), ir.IntType(OCTETS))

    return instruction(types.uint64(_octets, _octets), emit)


def _counted(_: Any, counts: Any, mask: Any) -> Any:
    def emit(builder: Any, vector: Any, bits: Any) -> Any:
        ones = builder.bitcast(bits, ir.VectorType(ir.IntType(1), OCTETS))
        return builder.add(vector, builder.zext(ones, _octets.machine_type))

    return instruction(_octets(_octets, types.uint64), emit)


load, store = access(_octets)
xor: Any = intrinsic(_xor)
counted: Any = intrinsic(_counted)
"""With 1 added to each element whose bit is set."""
equal: Any = intrinsic(_equal)
"""One bit for each element that is the same in both."""
