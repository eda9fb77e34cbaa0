"""A stream that has no frames is cut into lines."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.layers.layer import FAILED, Counts, Outcome, Pieces

LINE_BITS = 256
# A shorter message is a piece of a stream, unless a sync word or a CRC makes it a frame.
FRAME_BITS = 64


class Lines:
    """For the messages of successive words from `start`."""

    def __init__(self, start: int, length: int, dimension: int) -> None:
        self._start, self._length, self._dimension, self._sent = start, length, dimension, 0
        self._bits = self._corrected = np.zeros(0, np.uint8)

    def cut(self, bits: NDArray[np.uint8], corrected: NDArray[np.uint8]) -> Iterator[Pieces]:
        """`corrected` has a count for each bit."""
        self._bits, self._corrected = np.append(self._bits, bits), np.append(self._corrected, corrected)
        yield from self._lines(len(self._bits) // LINE_BITS, LINE_BITS)

    def cut_words(self, messages: NDArray[np.uint8], corrected: Integers) -> Iterator[Pieces]:
        """One a row. A word's corrections count in the line where it begins."""
        at_first_bit = np.zeros_like(messages)
        at_first_bit[:, 0] = np.minimum(corrected, np.iinfo(np.uint8).max)
        return self.cut(messages, at_first_bit)

    def close(self) -> Iterator[Pieces]:
        yield from self._lines(min(1, len(self._bits)), len(self._bits))

    def _lines(self, count: int, size: int) -> Iterator[Pieces]:
        if count:
            bits, corrected = (each[: count * size].reshape(count, size) for each in (self._bits, self._corrected))
            starts = self._start + (self._sent + size * np.arange(count)) // self._dimension * self._length
            totals = corrected.sum(axis=1, dtype=np.uint16).astype(np.int64)
            yield Pieces(np.packbits(bits, axis=1), size, starts, totals, np.zeros(count, np.int8))
            self._bits, self._corrected = self._bits[count * size :], self._corrected[count * size :]
            self._sent += count * size


class Messages:
    """Those of a block code's successive words from `start`, as frames or as lines."""

    def __init__(self, start: int, length: int, dimension: int, are_frames: bool) -> None:
        self._next, self._length, self._dimension = start, length, dimension
        self._lines = None if are_frames else Lines(start, length, dimension)

    def add(self, packed: NDArray[np.uint8], corrected: Integers, states: NDArray[np.int8]) -> Iterator[Outcome]:
        count, size = len(packed), self._dimension
        yield Counts(count, count * self._length, int(corrected.sum()), int(np.count_nonzero(states == FAILED)))
        if self._lines:
            yield from self._lines.cut_words(np.unpackbits(packed, axis=1, count=size), corrected)
        else:
            yield Pieces(packed, size, self._next + self._length * np.arange(count), corrected, states)
        self._next += count * self._length

    def close(self) -> Iterator[Outcome]:
        yield from self._lines.close() if self._lines else ()
