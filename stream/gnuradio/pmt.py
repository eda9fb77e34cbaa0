"""GNU Radio's polymorphic types (PMTs), serialized.

Nil is None, a symbol is a str, a pair is a `Pair`, a vector is a list and a uniform vector is a NumPy
array. Booleans, numbers, tuples and dicts are themselves.
"""

import struct
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

# Real metadata nests two or three deep and has dozens of values. The limits keep a hostile message from
# exhausting the stack or taking more than a fraction of a second.
MAX_DEPTH = 32
MAX_VALUES = 1 << 18


class Malformed(ValueError):
    """A message that breaks its format or a limit. The text completes "it ..."."""


class Pair(NamedTuple):
    """A PDU is the pair of its metadata and a uniform vector."""

    first: Any
    second: Any


class _Type(IntEnum):
    TRUE, FALSE, SYMBOL, INT32, DOUBLE, COMPLEX, NIL, PAIR = range(8)
    VECTOR, DICT, UNIFORM, UINT64, TUPLE, INT64 = range(8, 14)


_CONSTANTS: dict[int, bool | None] = {_Type.TRUE: True, _Type.FALSE: False, _Type.NIL: None}
_NUMBERS: dict[int, str] = {_Type.INT32: ">i", _Type.INT64: ">q", _Type.UINT64: ">Q", _Type.DOUBLE: ">d"}
_ELEMENTS = [np.dtype(f">{name}") for name in "u1 i1 u2 i2 u4 i4 u8 i8 f4 f8 c8 c16".split()]  # noqa: SIM905


class Reader:
    """Reads one value after another from a message. Raises `Malformed`, and nothing else."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.rest = memoryview(data)
        self._values = 0

    def take(self, size: int) -> memoryview:
        if size > len(self.rest):
            raise Malformed("is cut short")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def value(self, depth: int = 0) -> Any:
        self._values += 1
        if depth > MAX_DEPTH:
            raise Malformed(f"nests deeper than {MAX_DEPTH}")
        if self._values > MAX_VALUES:
            raise Malformed(f"holds more than {MAX_VALUES} values")
        match kind := self.take(1)[0]:
            case _ if kind in _CONSTANTS:
                return _CONSTANTS[kind]
            case _ if kind in _NUMBERS:
                return self.unpack(_NUMBERS[kind])[0]
            case _Type.SYMBOL:
                return str(self.take(*self.unpack(">H")), "utf-8", "replace")
            case _Type.COMPLEX:
                return complex(*self.unpack(">dd"))
            case _Type.PAIR if not self._next_is(_Type.PAIR, _Type.SYMBOL) or depth == 0:
                return self._pairs(depth)
            case _Type.DICT | _Type.PAIR:  # GNU Radio 3.8.0 links a dict with plain pairs.
                return self._dict(kind, depth)
            case _Type.VECTOR | _Type.TUPLE:
                values = [self.value(depth + 1) for _ in range(*self.unpack(">I"))]
                return values if kind == _Type.VECTOR else tuple(values)
            case _Type.UNIFORM:
                element, count, padding = self.unpack(">BIB")
                if element >= len(_ELEMENTS):
                    raise Malformed(f"has the unknown element type {element}")
                self.take(padding)
                return np.frombuffer(self.take(count * _ELEMENTS[element].itemsize), _ELEMENTS[element])
        raise Malformed(f"has the unknown PMT type {kind}")

    def _pairs(self, depth: int) -> Any:
        """A list is a chain of pairs, each the second half of the one before. It is long, not deep."""
        firsts = [self.value(depth + 1)]
        while self._next_is(_Type.PAIR) and not self._next_is(_Type.PAIR, _Type.PAIR, _Type.SYMBOL):
            self.take(1)
            firsts.append(self.value(depth + 1))
        chain = self.value(depth + 1)
        for first in reversed(firsts):
            chain = Pair(first, chain)
        return chain

    def _dict(self, link: int, depth: int) -> dict[Any, Any]:
        """Links are followed in a loop, since a long dict is not a deep one."""
        entries = []
        while True:
            entries.append(self.value(depth + 1))
            if not self._next_is(link):
                break
            self.take(1)
        self.value(depth + 1)
        pairs = (entry for entry in reversed(entries) if isinstance(entry, Pair))
        return {key: value for key, value in pairs if isinstance(key, str | int | float)}

    def _next_is(self, *kinds: int) -> bool:
        return self.rest[: len(kinds)] == bytes(kinds)


def may_start(data: bytes | memoryview) -> bool:
    """Whether `data` begins like a value that is more than its type. Bits would pass for true and false."""
    return len(data) > 1 and data[0] <= max(_Type) and data[0] not in _CONSTANTS


def decode(data: bytes | memoryview) -> Any:
    """The one value that `data` holds."""
    reader = Reader(data)
    value = reader.value()
    if reader.rest:
        raise Malformed("has bytes after its end")
    return value


def encode(value: Any) -> bytes:
    """Serialize what events and tags need: all but complex numbers, vectors and tuples."""
    match value:
        case None:
            return bytes([_Type.NIL])
        case bool():
            return bytes([_Type.TRUE if value else _Type.FALSE])
        case int() if -(1 << 31) <= value < 1 << 31:
            return struct.pack(">Bi", _Type.INT32, value)
        case int():
            return struct.pack(">Bq", _Type.INT64, value)
        case float():
            return struct.pack(">Bd", _Type.DOUBLE, value)
        case str():
            return struct.pack(">BH", _Type.SYMBOL, len(value.encode())) + value.encode()
        case Pair(first, second):
            return bytes([_Type.PAIR]) + encode(first) + encode(second)
        case dict():
            links = (bytes([_Type.DICT]) + encode(Pair(*entry)) for entry in reversed(value.items()))
            return b"".join(links) + encode(None)
        case np.ndarray():
            element = value.dtype.newbyteorder(">")
            header = struct.pack(">BBIBx", _Type.UNIFORM, _ELEMENTS.index(element), len(value), 1)
            return header + value.astype(element).tobytes()
    raise TypeError(f"cannot serialize a {type(value).__name__} as a PMT")
