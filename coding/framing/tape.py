"""The recent bits of the stream, and windows cut from them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, lowest_one, popcount
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.algebra.strings import word_at
from blindfec.coding.decoding.propagation import error_odds

# In a block of idle fill, the bits repeat within this period, all but one in so many.
BLOCK_BITS = 64
IDLE_PERIOD = 16
IDLE_TOLERANCE = 7
# A receiver's gain is taken to be steady over this many symbols.
DOUBT_BLOCK = 1 << 18
# Odds are summed in such fractions, so that a word's sum fits in 16 bits.
DOUBT_UNITS = 64


class Excerpt(NamedTuple):
    """Some bits from index `start` on, which is all that a task on another machine needs."""

    start: int
    bits: Rows
    doubts: NDArray[np.uint16]
    """The running sum of the odds of an error, which wraps around. Empty for hard bits."""


class Tape:
    """Bits `start` to `stop` of a stream, packed, with their idle mask and the magnitudes of any soft symbols."""

    def __init__(self) -> None:
        self.start = self.stop = 0
        self._bits: Rows = np.zeros(2, np.uint64)
        # For each block, how many whole blocks in a row before it are idle.
        self._idle_runs: Integers = np.zeros(2, np.int64)
        self._magnitudes: NDArray[np.float32] | None = None

    @classmethod
    def of(cls, bits: NDArray[np.uint8]) -> "Tape":
        tape = cls()
        tape.append(np.packbits(bits, bitorder="little"), len(bits))
        return tape

    def append(self, packed: NDArray[np.uint8], count: int, soft: NDArray[np.float32] | None = None) -> None:
        held = self.stop - self.start
        if (held + count) // 64 + 2 > len(self._bits):
            self._bits = _grown(self._bits, (held + count) // 32 + 2)
            self._idle_runs = _grown(self._idle_runs, len(self._bits))
        words = np.zeros(count // 64 + 1, np.uint64)
        words.view(np.uint8)[: len(packed)] = packed
        words[-1] &= np.uint64((1 << count % 64) - 1)
        first, shift = divmod(held, 64)
        self._bits[first : first + len(words)] |= words << np.uint64(shift)
        if shift:
            self._bits[first + 1 : first + 1 + len(words)] |= words >> np.uint64(64 - shift)
        _count_idle(self._bits, self._idle_runs, first, (held + count) // BLOCK_BITS)
        if soft is not None and self._magnitudes is None and not self.stop:
            self._magnitudes = np.zeros(0, np.float32)
        if self._magnitudes is not None:
            if held + count > len(self._magnitudes):
                self._magnitudes = _grown(self._magnitudes, (held + count) * 3 // 2)
            self._magnitudes[held : held + count] = 1 if soft is None else np.abs(soft)
        self.stop += count

    def forget(self, before: int) -> None:
        """Free the bits before an index, once that is worth the copy."""
        words, held = (min(before, self.stop) - self.start) // 64, self.stop - self.start
        if 128 * words > held:
            self._bits = self._bits[words : held // 64 + 2].copy()
            self._idle_runs = self._idle_runs[words : held // 64 + 2].copy()
            if self._magnitudes is not None:
                self._magnitudes = self._magnitudes[64 * words : held].copy()
            self.start += 64 * words

    def excerpt(self, start: int, stop: int) -> Excerpt:
        first = (start - self.start) // 64
        doubts = np.zeros(0, np.uint16)
        if self._magnitudes is not None:
            magnitudes = self._magnitudes[64 * first : stop - self.start]
            doubts = np.zeros(len(magnitudes) + 1, np.uint16)
            for at in range(0, len(magnitudes), DOUBT_BLOCK):
                doubts[at + 1 : at + 1 + DOUBT_BLOCK] = DOUBT_UNITS * error_odds(magnitudes[at : at + DOUBT_BLOCK])
            np.cumsum(doubts, out=doubts)
        return Excerpt(self.start + 64 * first, self._bits[first : (stop - self.start) // 64 + 2], doubts)

    @property
    def is_soft(self) -> bool:
        return self._magnitudes is not None

    def rows(self, starts: Integers, span: int) -> Rows:
        """The `span` bits from each start, and a constant 1."""
        rows = np.empty((len(starts), span // 64 + 1), np.uint64)
        cut(self._bits, self._inside(starts, span), span, rows)
        return rows

    def idle_mask(self, starts: Integers, span: int) -> NDArray[np.bool_]:
        """Which windows lie in a preamble, silence or flags: all their whole blocks do, or else the last one."""
        starts = self._inside(starts, span)
        stops = (starts + span) // BLOCK_BITS
        return np.asarray(self._idle_runs[stops] >= np.maximum(1, stops + -starts // BLOCK_BITS))

    def _inside(self, starts: Integers, span: int) -> Integers:
        """As indices into the bits held. Kernels check no bounds."""
        if len(starts) and (starts.min() < self.start or starts.max() + span > self.stop):
            raise IndexError("a window lies outside the tape")
        return starts - self.start

    def magnitudes(self, starts: Integers, span: int) -> NDArray[np.float32] | None:
        if self._magnitudes is None or not len(starts):
            return None
        windows: NDArray[np.float32] = np.lib.stride_tricks.sliding_window_view(self._magnitudes, span)
        return windows[starts - self.start]

    def sample(
        self, starts: Integers, length: int, span: int, is_inverted: Any = False, *, is_soft: bool = False
    ) -> Sample:
        rows = self.rows(starts, span)
        if np.any(is_inverted):
            rows[np.broadcast_to(is_inverted, len(rows))] ^= gf2.pack(np.arange(span + 1)[None] < span)
        return Sample(rows, length, span, self.magnitudes(starts, span) if is_soft else None)

    def slide(self, checks: Rows, span: int, start: int, count: int) -> NDArray[np.uint8]:
        """Whether each check fails in the window at `start`, at `start + 1`, and so on."""
        first = self._inside(np.array([start]), count + span - 1)[0]
        syndromes = gf2.zeros(len(checks), count)
        _slide(self._bits, first, np.ascontiguousarray(checks), span, syndromes)
        return gf2.unpack(syndromes, count)


def _grown(array: NDArray[Any], size: int) -> NDArray[Any]:
    larger = np.zeros(size, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel("(u8[::1], i8[::1], i8, u8[:,::1])")
def cut(bits: Rows, starts: Integers, span: int, rows: Rows) -> None:
    last, one = span // 64, np.uint64(1) << np.uint64(span % 64)
    for row in range(len(starts)):
        first, shift = starts[row] >> 6, np.uint64(starts[row] & 63)
        for word in range(last):
            rows[row, word] = word_at(bits, first + word, shift)
        rows[row, last] = word_at(bits, first + last, shift) & (one - np.uint64(1)) | one


@kernel("(u8[::1], i8[::1], i8, i8)")
def _count_idle(blocks: Rows, runs: Integers, first: int, stop: int) -> None:
    for index in range(first, stop):
        is_idle = False
        # Every shorter period divides one of these lags, and at a short lag a mere run would pass.
        for lag in range(IDLE_PERIOD // 2 + 1, IDLE_PERIOD + 1):
            changes = (blocks[index] ^ blocks[index] >> np.uint64(lag)) << np.uint64(lag)
            is_idle |= IDLE_TOLERANCE * popcount(changes) <= BLOCK_BITS - lag
        runs[index + 1] = (runs[index] + 1) * is_idle


@kernel("(u8[::1], i8, u8[:,::1], i8, u8[:,::1])")
def _slide(bits: Rows, start: int, checks: Rows, span: int, syndromes: Rows) -> None:
    for check in range(len(checks)):
        syndrome = syndromes[check]
        for part in range(checks.shape[1]):
            rest = checks[check, part]
            while rest:
                position = 64 * part + lowest_one(rest)
                rest &= rest - np.uint64(1)
                first, shift = (start + position) >> 6, np.uint64((start + position) & 63)
                if position == span:
                    for word in range(len(syndrome)):
                        syndrome[word] = ~syndrome[word]
                else:
                    for word in range(len(syndrome)):
                        syndrome[word] ^= word_at(bits, first + word, shift)
