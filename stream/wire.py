"""Messages as ZeroMQ frames: a msgpack header, then the raw bytes of each array.

The header is `{"version": 1, "type": "Bits", "fields": {...}, "arrays": [[name, shape], ...]}`. The types
of fields and arrays come from the message's dataclass, never from the wire.
"""

import dataclasses
import math
import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.messages import Bits, Candidates, Event, Frame, Frames, Message, Packets, Words
from blindfec.stream.sockets import MAX_MESSAGE_BYTES

VERSION = 1

Buffer = bytes | memoryview


class MalformedMessage(ValueError):
    """Frames that hold no message of ours."""


@dataclass(frozen=True)
class Status:
    """What one end of a link tells the other. Blocks never see it."""

    block: str
    credit: int
    """How much the other end may have sent in all, counted from the start."""
    stop: bool
    """The run is to wind up."""


_TYPES: dict[str, type] = {kind.__name__: kind for kind in (*typing.get_args(Message), Status)}


def encode(message: Message | Status) -> list[Buffer]:
    kind: type = type(message)
    if _TYPES.get(kind.__name__) is not kind:
        raise TypeError(f"only the types in blindfec.stream.messages can be sent, not {kind.__name__}.")
    tests, dtypes = _layout(kind)
    arrays = {
        name: np.ascontiguousarray(array, dtype)
        for name, dtype in dtypes.items()
        if (array := getattr(message, name)) is not None
    }
    header = {
        "version": VERSION,
        "type": kind.__name__,
        "fields": {name: getattr(message, name) for name in tests if name not in dtypes},
        "arrays": [(name, array.shape) for name, array in arrays.items()],
    }
    frames: list[Buffer] = [msgpack.packb(header, default=_plain)]
    frames += [array.reshape(-1).view(np.uint8).data for array in arrays.values()]
    if (size := sum(map(len, frames))) > MAX_MESSAGE_BYTES:
        raise ValueError(f"a message may hold {MAX_MESSAGE_BYTES} bytes, but this {kind.__name__} has {size}.")
    return frames


def decode(frames: Sequence[Buffer]) -> Message | Status:
    """Fields that this release does not know are left out, so that a later one can add some."""
    if sum(map(len, frames)) > MAX_MESSAGE_BYTES:
        raise MalformedMessage(f"it is larger than {MAX_MESSAGE_BYTES} bytes")
    try:
        header = msgpack.unpackb(frames[0])
        version = header["version"]
        if version == VERSION:
            return _build(header, frames[1:])
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise MalformedMessage(str(error) or type(error).__name__) from error
    if type(version) is not int:
        raise MalformedMessage("its version is not a number")
    raise InputError(f"a neighbour uses wire version {version}, not {VERSION}. Run one release for all blocks.")


def _build(header: dict[str, Any], payloads: Sequence[Buffer]) -> Message | Status:
    kind = _TYPES[header["type"]]
    tests, dtypes = _layout(kind)
    fields = {name: header["fields"][name] for name in tests if name in header["fields"]}
    for (name, shape), payload in zip(header["arrays"], payloads, strict=True):
        if name in dtypes:
            fields[name] = _array(payload, dtypes[name], shape)
    for name, value in fields.items():
        if not tests[name](value):
            raise ValueError(f"{name} has the wrong type")
    message: Message | Status = kind(**fields)
    if not _is_consistent(message):
        raise ValueError(f"the parts of a {kind.__name__} do not fit together")
    return message


def _array(payload: Buffer, dtype: np.dtype[Any], shape: list[int]) -> NDArray[Any]:
    if not all(map(_test(int), shape)) or math.prod(shape) * dtype.itemsize != len(payload):
        raise ValueError("an array does not have its stated shape")
    array = np.frombuffer(payload, dtype).reshape(shape)
    # Numba would compile each kernel again for arrays that are read-only or unaligned.
    return array if array.flags.behaved else array.copy()


def _is_consistent(message: Message | Status) -> bool:
    """Kernels check no bounds, so every array must be as large as its message says."""
    match message:
        case Bits(count=count, packed=packed, soft=soft):
            return count >= 0 and packed.shape == (-(-count // 8),) and (soft is None or soft.shape == (count,))
        case Packets(packed=packed, lengths=lengths, lines=lines):
            are_sizes = lengths.ndim == 1 and bool(((lengths > 0) & (lengths <= 8 * packed.size)).all())
            return are_sizes and lines.shape == lengths.shape and packed.shape == (-(-int(lengths.sum()) // 8),)
        case Words(reliability=reliability, rows=rows) if reliability is not None and (
            reliability.ndim != 2 or len(reliability) != len(rows) or reliability.shape[1] < message.length
        ):
            return False
        case Words(length=length, span=span, rows=rows) | Frame(length=length, span=span, checks=rows):
            return 0 < length <= span and rows.ndim == 2 and rows.shape[1] > span // 64
        case Frames(size=size, packed=packed, starts=starts, corrected=corrected, states=states):
            return (
                size > 0
                and packed.shape[1:] == (-(-size // 8),)
                and starts.shape == corrected.shape == states.shape == packed.shape[:1]
            )
        case Candidates(checks=checks):
            return checks.ndim == 2
        case Event(fields=fields):
            return type(fields.get("event")) is str and type(fields.get("at")) is int
    return True


@cache
def _layout(kind: type) -> tuple[dict[str, Callable[[Any], bool]], dict[str, np.dtype[Any]]]:
    """A test for each field of a dataclass, and the little-endian element type of those that are arrays."""
    hints = typing.get_type_hints(kind)
    tests = {field.name: _test(hints[field.name]) for field in dataclasses.fields(kind)}
    dtypes = {
        name: np.dtype(typing.get_args(typing.get_args(option)[1])[0]).newbyteorder("<")
        for name in tests
        for option in (hints[name], *typing.get_args(hints[name]))
        if typing.get_origin(option) is np.ndarray
    }
    return tests, dtypes


@cache
def _test(hint: Any) -> Callable[[Any], bool]:
    origin = typing.get_origin(hint) or hint
    if origin in (types.UnionType, typing.Union):
        options = [_test(option) for option in typing.get_args(hint)]
        return lambda value: any(test(value) for test in options)
    if origin is list:
        item = _test(typing.get_args(hint)[0])
        return lambda value: type(value) is list and all(map(item, value))
    if origin is float:
        return lambda value: type(value) in (int, float)
    return lambda value: type(value) is origin


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a message cannot hold a {type(value).__name__}.")
