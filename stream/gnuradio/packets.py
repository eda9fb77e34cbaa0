"""PDUs as packets of bits or soft symbols."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.stream.files.bytestream import Notify
from blindfec.stream.files.symbols import BIT_ORDERS, LAYOUTS
from blindfec.stream.gnuradio import pmt

# A pair whose first half, the metadata, is nil or a dict in its old or new form.
PDU_STARTS = (b"\x07\x06", b"\x07\x07", b"\x07\x09")
# This many packets in a row overturn the belief that bytes are packed, or that they are not.
MAX_VOTES = 8


def vector_in(value: Any) -> NDArray[Any] | None:
    """The numbers of a PMT that is a vector, or a pair of anything and a vector."""
    vector = value.second if isinstance(value, pmt.Pair) else value
    if isinstance(vector, list) and vector and all(type(item) in (int, float) for item in vector):
        are_bytes = all(type(item) is int and 0 <= item < 256 for item in vector)
        return np.array(vector, np.uint8 if are_bytes else np.float64)
    return vector if isinstance(vector, np.ndarray) else None


def soft_symbols(numbers: NDArray[Any]) -> NDArray[np.float32]:
    """A copy in which every value is finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.nan_to_num(numbers.astype(np.float32), copy=False, nan=0.0, posinf=1.0, neginf=-1.0)


class PacketDecoder:
    """A PDU's vector in, its symbols out. `format` says how to read a vector of bytes."""

    def __init__(self, format: str, name: str, notify: Notify) -> None:
        self._format, self._name, self._notify = format, name, notify
        self._votes_for_packed = 0
        self._announced: set[str] = set()

    def decode(self, vector: NDArray[Any]) -> NDArray[Any]:
        if vector.dtype.kind == "c":
            raise pmt.Malformed("holds complex samples, which need demodulating first")
        if vector.dtype == np.uint8:
            format = self._guess(vector) if self._format == "auto" else self._format
            if format in BIT_ORDERS:
                return np.unpackbits(vector, bitorder=BIT_ORDERS[format])
            if len(vector) % np.dtype(LAYOUTS[format].dtype).itemsize:
                raise pmt.Malformed("ends inside a symbol")
            vector = LAYOUTS[format].items(vector.data)
        if vector.dtype.kind == "u":
            if vector.max(initial=0) > 1:
                raise pmt.Malformed("holds values above 1, where bits are expected")
            return vector.astype(np.uint8, copy=False)
        soft = soft_symbols(vector)
        return soft.astype(np.uint8) if soft.any() and ((soft == 0) | (soft == 1)).all() else soft

    def _guess(self, vector: NDArray[np.uint8]) -> str:
        """One packet cannot tell, since packed bytes may all be 0 or 1, so recent ones have a vote."""
        highest = int(vector.max(initial=0))
        vote = 1 if highest > 1 else -highest
        self._votes_for_packed = max(-MAX_VOTES, min(MAX_VOTES, self._votes_for_packed + vote))
        format = "packed" if self._votes_for_packed > 0 or (not self._votes_for_packed and vote > 0) else "u8"
        if vote and format not in self._announced:
            self._announced.add(format)
            self._notify(f"Reading {self._name} as PDUs of {LAYOUTS[format].description}.")
        return format
