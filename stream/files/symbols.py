"""Headerless bytes as bits or soft symbols."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.errors import InputError
from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.detection import detect
from blindfec.stream.files.levels import Levels


class Layout(NamedTuple):
    dtype: str
    description: str
    midpoint: float = 0
    """The value that lies between a 0 and a 1."""

    def items(self, data: bytes | bytearray | memoryview) -> NDArray[Any]:
        """The whole items in `data`, centred on 0 if they are soft."""
        items = np.frombuffer(data, self.dtype, len(data) // np.dtype(self.dtype).itemsize)
        return items - np.float32(self.midpoint) if self.midpoint else items


LAYOUTS = {
    "u8": Layout("u1", "one bit per byte (u8)"),
    "packed": Layout("u1", "packed bits, high bit first (for low bit first, give --format packed-lsb)"),
    "packed-lsb": Layout("u1", "packed bits, low bit first"),
    "i8": Layout("i1", "int8 soft symbols (i8; for unsigned ones around 128, give --format u8-soft)"),
    "u8-soft": Layout("u1", "unsigned soft symbols around 128 (u8-soft)", midpoint=127.5),
    "f32": Layout("<f4", "float32 symbols (f32)"),
    # These have no option, since their statistics leave no doubt.
    "f32be": Layout(">f4", "big-endian float32 symbols"),
    "f64": Layout("<f8", "float64 symbols"),
    "i16": Layout("<i2", "int16 symbols"),
    "i32": Layout("<i4", "int32 symbols"),
    "i64": Layout("<i8", "int64 symbols"),
}
BIT_ORDERS: dict[str, Literal["big", "little"]] = {"packed": "big", "packed-lsb": "little"}

PROBE_BYTES = (512, 4096, 16384, 65536)  # fixed, so that the choice does not depend on chunking
MAX_SILENT_BYTES = 1 << 24  # leading zeros fit every format, and are held back up to here


class SymbolDecoder:
    """Bytes in, in any pieces; hard bits (uint8) or soft symbols (float32) out.

    With the format `auto`, bytes are held back until they tell what they are. `flush` ends the wait.
    """

    def __init__(self, format: str, name: str, notify: Notify) -> None:
        if format != "auto" and format not in LAYOUTS:
            raise InputError(f"--format {format} does not apply to {name}, which holds raw symbols.")
        self.format = format
        """`auto` until the format is known."""
        self._name = name
        self._notify = notify
        self._levels = Levels(name, notify)
        self._held = bytearray()
        self._silent = 0
        self._probes = list(PROBE_BYTES)
        self._flagged = False

    def decode(self, data: bytes | bytearray | memoryview) -> NDArray[Any]:
        """The symbols that `data` completes. They may share its memory."""
        if self.format != "auto" and not self._held:
            return self._release(data, ended=False)
        self._held += data
        if self.format == "auto":
            self._choose(ended=False)
        return self._release(self._held, ended=False)

    def flush(self) -> NDArray[Any]:
        """The symbols held back, at the end of the input or before a gap. A partial item is dropped."""
        if self.format == "auto" and self._held:
            self._choose(ended=True)
        return self._release(self._held, ended=True)

    def convert(self, pieces: Iterable[bytes]) -> Iterator[NDArray[Any]]:
        """Decode them all, then flush."""
        yield from map(self.decode, pieces)
        yield self.flush()

    def _choose(self, *, ended: bool) -> None:
        unseen = self._held[self._silent : MAX_SILENT_BYTES]
        self._silent += (len(unseen) - len(unseen.lstrip(b"\0"))) // 8 * 8
        while self.format == "auto":
            size = self._probes[0]
            probe = bytes(self._held[self._silent : self._silent + size])
            if len(probe) < size and not ended:
                return
            try:
                format = detect(probe, self._name, final=len(probe) < size or len(self._probes) == 1)
            except InputError:
                self._held, self._silent, self._probes = bytearray(), 0, list(PROBE_BYTES)
                raise
            if format:
                self.format = format
                self._notify(f"Reading {self._name} as {LAYOUTS[format].description}.")
            del self._probes[0]

    def _release(self, data: bytes | bytearray | memoryview, *, ended: bool) -> NDArray[Any]:
        if self.format == "auto":
            return np.empty(0, np.uint8)
        layout = LAYOUTS[self.format]
        items = layout.items(data)
        self._held = bytearray(data[len(items) * np.dtype(layout.dtype).itemsize :])
        if items.dtype == np.uint8:
            return self._bits(items)
        arrays = self._levels.feed(items)
        if ended:
            arrays += self._levels.flush()
            if self._held:
                self._notify(f"{self._name} breaks off inside a symbol, which is left out.")
                self._held.clear()
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.empty(0, np.float32)])

    def _bits(self, data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        if self.format in BIT_ORDERS:
            return np.unpackbits(data, bitorder=BIT_ORDERS[self.format])
        if data.max(initial=0) <= 1:
            return data
        # GNU Radio's access code correlator sets bit 1 as a flag, and some programs write 255 for 1.
        if ((data > 3) & (data < 255)).any() or (data.max() == 255 and (data == 1).any()):
            raise InputError(
                f"{self._name} holds byte values above 1, so it is not one bit per byte. "
                "Try --format packed, --format i8, --format u8-soft, --format f32 or --format text."
            )
        if not self._flagged:
            self._flagged = True
            self._notify(f"{self._name} holds the byte values 2, 3 or 255. Using the low bit of each byte.")
        return data & np.uint8(1)
