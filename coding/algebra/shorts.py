"""Vectors of 16-bit integers for the decoders' kernels. LLVM splits them into whatever registers there are."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

SHORTS = 32

_VECTOR = ir.VectorType(ir.IntType(16), SHORTS)
_INDICES = ir.VectorType(ir.IntType(32), SHORTS)


class _ShortsType(types.Type):  # type: ignore[misc]
    pass


_shorts = _ShortsType("Shorts")
register_model(_ShortsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _emitting(signature: Any, emit: Any) -> Any:
    return signature, lambda context, builder, _, values: emit(builder, *values)


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2)

    return _shorts(array, types.int64), emit


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return types.void(array, types.int64, _shorts), emit


def _repeated(_: Any, value: Any) -> Any:
    def emit(builder: Any, short: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), short, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES(None))

    return _emitting(_shorts(types.int16), emit)


def _add(_: Any, first: Any, second: Any) -> Any:
    return _emitting(_shorts(_shorts, _shorts), lambda builder, a, b: builder.add(a, b))


def _subtract(_: Any, first: Any, second: Any) -> Any:
    return _emitting(_shorts(_shorts, _shorts), lambda builder, a, b: builder.sub(a, b))


def _multiply(_: Any, first: Any, second: Any) -> Any:
    return _emitting(_shorts(_shorts, _shorts), lambda builder, a, b: builder.mul(a, b))


def _least(_: Any, first: Any, second: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.icmp_signed("<", a, b), a, b)

    return _emitting(_shorts(_shorts, _shorts), emit)


def _signs(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        mask = builder.bitcast(builder.icmp_signed("<", vector, _VECTOR(None)), ir.IntType(SHORTS))
        return builder.zext(mask, ir.IntType(64))

    return _emitting(types.int64(_shorts), emit)


def _zipped(first: int) -> Any:
    order = [first + index // 2 + SHORTS * (index % 2) for index in range(SHORTS)]

    def zipped(_: Any, even: Any, odd: Any) -> Any:
        return _emitting(_shorts(_shorts, _shorts), lambda builder, a, b: builder.shuffle_vector(a, b, _INDICES(order)))

    return intrinsic(zipped)


load: Any = intrinsic(_load)
"""From a flat index of a C-ordered array."""
store: Any = intrinsic(_store)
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
