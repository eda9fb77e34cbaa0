"""Vector types for Numba, which has none. LLVM splits each into whatever registers there are."""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, count: int) -> None:
        self.bits, self.count = bits, count
        super().__init__(f"Vector{count}x{bits}")

    @property
    def machine_type(self) -> Any:
        return ir.VectorType(ir.IntType(self.bits), self.count)


register_model(VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.machine_type))


class Access(NamedTuple):
    """To a C-ordered array, from a flat index."""

    load: Callable[[Any, Any], Any]
    store: Callable[[Any, Any, Any], None]


def instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns. `emit` takes the builder and the arguments."""
    return signature, lambda context, builder, _, values: emit(builder, *values)


def access(vector: VectorType) -> Access:
    def address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.bitcast(builder.gep(data, [values[1]]), vector.machine_type.as_pointer())

    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(address(context, builder, signature, values), align=vector.bits // 8)

        return vector(array, types.int64), emit

    def store(_: Any, array: Any, index: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            builder.store(values[2], address(context, builder, signature, values), align=vector.bits // 8)

        return types.void(array, types.int64, vector), emit

    return Access(intrinsic(load), intrinsic(store))
