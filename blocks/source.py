"""The first block: bits from a file, a pipe, a live feed or the caller's arrays."""

import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blindfec.coding.codes.placement import PACKET_LENGTHS
from blindfec.stream.errors import InputError
from blindfec.stream.escaping import printable
from blindfec.stream.feeds import read_feed
from blindfec.stream.files.reading import read_file
from blindfec.stream.messages import Bits, Gap
from blindfec.stream.sockets import LOCAL, Security, is_endpoint

# An array is sent on in runs of this many symbols, which is 4 MB if they are soft.
CHUNK_SYMBOLS = 1 << 20

Input = str | os.PathLike[str] | ArrayLike | Iterable[ArrayLike | bytes | Bits | Gap]


@dataclass
class Source:
    """Read `origin` to its end, or until `stop` is set. Bits and gaps out."""

    origin: Input
    format: str = "auto"
    column: str | None = None
    socket: str = "sub"
    bind: bool = False
    key: str = ""
    idle_timeout: float | None = None
    security: Security = LOCAL
    notify: Callable[[str], None] = lambda notice: None
    stop: threading.Event = field(default_factory=threading.Event)
    record: Callable[[Bits | Gap], None] = lambda message: None
    """It is given all input before any other block."""

    def __iter__(self) -> Generator[Bits | Gap, None, None]:
        for message in self._open():
            self.record(message)
            yield message

    @property
    def is_at_hand(self) -> bool:
        """Whether reading never waits."""
        origin = self.origin
        return os.path.isfile(origin) if isinstance(origin, str | os.PathLike) else isinstance(origin, list | tuple)

    def _notify(self, notice: str) -> None:
        self.notify(printable(notice))

    def _open(self) -> Iterator[Bits | Gap]:
        origin = self.origin
        shared: dict[str, Any] = {"idle_timeout": self.idle_timeout, "notify": self._notify, "stop": self.stop}
        if isinstance(origin, str) and is_endpoint(origin):
            feed: dict[str, Any] = {"socket": self.socket, "bind": self.bind, "key": self.key}
            return read_feed(origin, format=self.format, security=self.security, **feed, **shared)
        if isinstance(origin, str | os.PathLike):
            return read_file(os.fspath(origin), self.format, column=self.column, **shared)
        if self.format != "auto":
            raise InputError("format is for files and feeds. An array holds one bit or soft symbol an element.")
        is_array = isinstance(origin, bytes | bytearray | memoryview) or hasattr(origin, "__array__")
        if is_array or not isinstance(origin, Iterable):
            return _chunks([origin])
        is_list = False
        if isinstance(origin, list | tuple) and origin:
            if np.isscalar(origin[0]) and not isinstance(origin[0], bytes):
                return _chunks([origin])
            is_list = len(origin) > 1
        pieces = takewhile(lambda _: not self.stop.is_set(), origin)
        return _chunks(_unpacked(pieces, is_list and any(map(_is_packed, origin))), is_list)


def _is_bytes(piece: Any) -> bool:
    """An array that is too long for a packet more likely holds symbols."""
    if isinstance(piece, np.ndarray):
        return piece.dtype == np.uint8 and piece.ndim == 1 and 8 * len(piece) < PACKET_LENGTHS.stop
    return isinstance(piece, bytes | bytearray | memoryview)


def _is_packed(piece: Any) -> bool:
    return _is_bytes(piece) and bool(bytes(piece).strip(b"\0\1"))


def _unpacked(pieces: Iterable[Any], are_packed: bool) -> Iterator[Any]:
    """Bytes hold a bit each, unless some are above 1. Then each piece is a packet, high bit first."""
    for piece in pieces:
        are_packed = are_packed or (isinstance(piece, bytes | bytearray) and _is_packed(piece))
        is_packet = are_packed and _is_bytes(piece)
        yield _Packet(np.unpackbits(np.frombuffer(bytes(piece), np.uint8))) if is_packet else piece


class _Packet(NamedTuple):
    bits: NDArray[np.uint8]


def _chunks(pieces: Iterable[Any], is_list: bool = False) -> Iterator[Bits | Gap]:
    start = 0
    for piece in pieces:
        if isinstance(piece, Gap):
            yield Gap(start, piece.bits)
            start += piece.bits or 0
        elif isinstance(piece, Bits):
            yield piece
            start = piece.start + piece.count
        else:
            array = piece.bits if isinstance(piece, _Packet) else _as_array(piece)
            packet_length = array.shape[1] if array.ndim == 2 and min(array.shape) > 1 else 0
            if isinstance(piece, _Packet) and len(array) <= CHUNK_SYMBOLS:
                packet_length = len(array)
            step = max(packet_length, CHUNK_SYMBOLS - CHUNK_SYMBOLS % (packet_length or 1))
            symbols = array.reshape(-1)
            for first in range(0, len(symbols), step):
                chunk = Bits.of(symbols[first : first + step], start + first, packet_length)
                yield replace(chunk, may_be_packet=True) if is_list and not packet_length else chunk
            start += len(symbols)


def _as_array(piece: Any) -> NDArray[Any]:
    """Hard bits or float32 symbols, as a run or as one packet a row."""
    try:
        array = np.asarray(memoryview(piece) if isinstance(piece, bytes) else piece)
    except ValueError:
        raise InputError("bits must be an array of numbers, or a list of such arrays.") from None
    if array.dtype.kind == "c":
        raise InputError("bits holds complex samples. Demodulate them to bits or soft symbols first.")
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2):
        found = f"{array.ndim}-dimensional {array.dtype}" if array.ndim else type(piece).__name__
        raise InputError(f"bits must be a path, or numbers in one or two dimensions, not {found}.")
    if array.size == 0:
        return array
    low, high = array.min(), array.max()
    if not np.isfinite([low, high]).all():
        raise InputError("bits holds NaN or infinity. Write 0.0 for a symbol that is unknown.")
    if array.dtype.kind == "f" or low < 0:
        if low == 0 and high == 1 and ((array == 0) | (array == 1)).all():
            return array.astype(np.uint8)
        if max(-float(low), float(high)) > float(np.finfo(np.float32).max):
            raise InputError("the soft symbols are too large for float32. Scale them down.")
        return array.astype(np.float32, copy=False)
    if high > 1:
        raise InputError(
            f"bits holds values up to {high}, so it is not one bit an element. "
            "Use numpy.unpackbits for packed bytes, or floats centred on 0 for soft symbols."
        )
    return array
