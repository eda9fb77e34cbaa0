"""A convolutional (Forney) interleaver of bytes. The Reed-Solomon words behind it show where its branches begin."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.symbols import SymbolDecoder
from blindfec.coding.layers.block import are_fill
from blindfec.coding.layers.layer import Chunk, Piece, Sender, Sent

# One word in so many is tried at every bit, and so many failures in a row end a stretch.
PATIENT_WORDS = 8
LOCK_BITS = 20


def word_offsets(length: int, branches: int, step: int) -> Integers:
    """The bits from a word's start to each of its bytes. The sender delays byte i by `i % branches` steps."""
    places = np.arange(length)
    return 8 * (places + places % branches * step * branches)


def octets_at(bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The byte that begins at each bit."""
    return np.packbits(sliding_window_view(bits, 8), axis=1)[:, 0] if len(bits) >= 8 else bits[:0]


@dataclass(frozen=True)
class ForneyLayer:
    branches: int
    step: int
    code: ReedSolomonCode

    def __post_init__(self) -> None:
        if self.code.field.degree != 8 or self.code.depth > 1 or self.code.n % self.branches:
            raise ValueError("a convolutional interleaver needs single words of bytes, a whole number on each branch.")

    @cached_property
    def offsets(self) -> Integers:
        return word_offsets(self.code.n, self.branches, self.step)

    def undoing(self, stop: Event) -> "_Cutting":
        return _Cutting(self, stop)

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        places, count = self.offsets // 8, self.code.n
        delayed = sender.rng.integers(256, size=places.max() + 1, dtype=np.uint8)
        for word in parts:
            delayed[places] = np.packbits(word)
            yield np.unpackbits(delayed[:count])
            delayed = np.append(delayed[count:], sender.rng.integers(256, size=count, dtype=np.uint8))
        yield np.unpackbits(delayed)


class _Cutting:
    def __init__(self, layer: ForneyLayer, stop: Event) -> None:
        self._offsets, self._decoder, self._stop = layer.offsets, SymbolDecoder(layer.code), stop
        self._length, self._span = layer.code.length, int(layer.offsets.max()) + 1
        self._octets = self._rest = np.zeros(0, np.uint8)
        # The next word to read or to try from, the earliest that a lock may reach back to, and the last good one.
        self._origin = self._next = self._floor = self._good = 0
        self._is_inverted: bool | None = None
        self._doubtful: list[Piece] | None = None

    def push(self, chunk: Chunk) -> Iterator[Piece]:
        bits = np.append(self._rest, chunk.bits)
        self._octets, self._rest = np.append(self._octets, octets_at(bits)), bits[-7:]
        while self._next + self._span + self._length * (self._is_inverted is None) <= self._origin + len(self._octets):
            if self._is_inverted is None:
                self._acquire()
            else:
                yield from self._read(self._is_inverted)
        cut = min(self._floor - self._origin, len(self._octets))
        self._octets, self._origin = self._octets[cut:], self._origin + cut

    def finish(self) -> Iterator[Piece]:
        return iter(())

    def _words(self, starts: Integers, is_inverted: bool) -> NDArray[np.uint8]:
        return np.asarray(self._octets[starts[:, None] - self._origin + self._offsets] ^ np.uint8(255 * is_inverted))

    def _acquire(self) -> None:
        starts, best = self._next + np.arange(self._length), LOCK_BITS
        for is_inverted in () if self._stop.is_set() else (False, True):
            _, sent, errors = self._decoder.correct(self._words(starts, is_inverted)[:, None])
            evidence = self._decoder.evidence(errors) * ~are_fill(sent[:, 0])
            if evidence.max() > best:
                best, self._is_inverted, self._good = evidence.max(), is_inverted, int(starts[evidence.argmax()])
        if self._is_inverted is None:
            self._floor = max(self._floor, self._next - PATIENT_WORDS * self._length)
            self._next += PATIENT_WORDS * self._length
        else:
            self._next, self._doubtful = self._floor + (self._good - self._floor) % self._length, None

    def _read(self, is_inverted: bool) -> Iterator[Piece]:
        """Words that fail are given only between good ones."""
        start, word = self._next, self._words(np.array([self._next]), is_inverted)
        piece, self._next = Piece(np.unpackbits(word), None, start), start + self._length
        if self._decoder.correct(word[:, None]).errors.min() >= 0:
            yield from [*(self._doubtful or ()), piece]
            self._doubtful, self._good, self._floor = [], max(self._good, start), start + self._length // 2
        elif start - self._good >= PATIENT_WORDS * self._length:
            self._is_inverted = None
        elif self._doubtful is not None:
            self._doubtful.append(piece)
