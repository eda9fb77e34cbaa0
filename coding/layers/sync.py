"""A sync word, which marks where each frame begins and tells its polarity."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from threading import Event
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.channels import random_bits
from blindfec.coding.layers.fields import MAX_FRAME_BITS, digits_in, whole
from blindfec.coding.layers.layer import Chunk, Fields, Piece, Sender, Sent

MAX_WORD_BITS = 128
# Noise gives a frame to check at most once in 2^15 bits, and one that needs no check to be believed once in 2^26.
TRIED_BITS = 15
SURE_BITS = 26
# One period after a sync word, noise may pass for the next once in so many bits.
EXPECTED_BITS = 7
# Bursts are sent with so much noise between them.
GAP_BITS = 64, 1024


@cache
def tolerance(size: int, bits: float) -> int:
    """The most errors with which a word in either polarity is rarer than 2^-bits by chance, or -1."""
    words = np.cumsum([float(math.comb(size, errors)) for errors in range(size + 1)])
    return int(np.count_nonzero(words <= 2.0 ** (size - 1 - bits))) - 1


def distances(bits: NDArray[np.uint8], word: str, stride: int = 1) -> NDArray[np.uint8]:
    """From the word, at each place where it fits."""
    count = max(0, len(bits) - (len(word) - 1) * stride)
    total = np.full(count, word.count("1"), np.uint8)
    for index, digit in enumerate(word):
        (np.subtract if digit == "1" else np.add)(total, bits[index * stride :][:count], out=total)
    return total


@dataclass(frozen=True)
class SyncLayer:
    word: str
    max_errors: int
    frame_bits: int
    """The most, if a length field follows."""
    period: int
    stride: int
    keeps_word: bool

    @classmethod
    def of(cls, fields: Fields) -> Self:
        word, given = digits_in(fields, "word", 8, MAX_WORD_BITS), {"period": 0, "stride": 1} | fields
        return cls(
            word,
            whole(fields, "max_errors", 0, len(word) // 4),
            whole(fields, "frame_bits", 8, MAX_FRAME_BITS),
            whole(given, "period", 0, MAX_FRAME_BITS),
            whole(given, "stride", 1, MAX_FRAME_BITS // MAX_WORD_BITS),
            bool(fields.get("keep")),
        )

    def undoing(self, stop: Event) -> "_Cutting":
        return _Cutting(self)

    def applied(self, parts: Sent, sender: Sender) -> Sent:
        word, span = np.array([*self.word], np.uint8), (len(self.word) - 1) * self.stride + 1
        for frame in parts:
            burst = np.pad(frame, (0 if self.keeps_word else span, 0))
            if len(frame) > self.frame_bits or not span <= len(burst) <= (self.period or len(burst)):
                raise ValueError("the frames do not fit their sync word's frame_bits and period.")
            burst[: span : self.stride] = word
            gap = self.period - len(burst) if self.period else int(sender.rng.integers(*GAP_BITS))
            yield np.append(burst, random_bits(gap, sender.rng))


class _Cutting:
    def __init__(self, layer: SyncLayer) -> None:
        self._layer, self._origin, self._busy_until, self._word_end = layer, 0, 0, 0
        self._bits = np.zeros(0, np.uint8)
        self._soft: NDArray[np.float32] | None = np.zeros(0, np.float32)
        self._expected: set[int] = set()
        self._span = (len(layer.word) - 1) * layer.stride + 1
        self._lead = 0 if layer.keeps_word else self._span
        self._reach = self._span + len(layer.word)

    def push(self, chunk: Chunk) -> Iterator[Piece]:
        self._bits = np.append(self._bits, chunk.bits)
        self._soft = None if self._soft is None or chunk.soft is None else np.append(self._soft, chunk.soft)
        return self._cut(len(self._bits) + 1 - max(self._reach, self._lead + self._layer.frame_bits))

    def finish(self) -> Iterator[Piece]:
        return self._cut(len(self._bits) + 1 - self._span)

    def _cut(self, count: int) -> Iterator[Piece]:
        """The frames of the words that begin in the first `count` bits."""
        if count <= 0:
            return
        layer, size, origin = self._layer, len(self._layer.word), self._origin
        apart = distances(self._bits[: count + self._reach - 1], layer.word, layer.stride)
        errors = np.minimum(apart, size - apart)
        due = {place - origin for place in self._expected if place < origin + count}
        places, last = sorted(due.union(np.flatnonzero(errors[:count] <= layer.max_errors).tolist())), -1
        while places:
            if (place := heapq.heappop(places)) == last:
                continue
            last, is_due = place, origin + place in self._expected
            self._expected.discard(origin + place)
            if errors[place] > max(layer.max_errors, tolerance(size, EXPECTED_BITS) * is_due):
                continue
            # A word such as D391D391 half fits beside itself.
            if not is_due and (origin + place < self._word_end or errors[place : place + size].min() < errors[place]):
                continue
            self._word_end = origin + place + size
            is_sure = is_due or errors[place] <= tolerance(size, SURE_BITS)
            # A frame's own bits may resemble the word, and those of the next frame then do too.
            if layer.period and (is_sure or origin + place >= self._busy_until):
                self._busy_until = origin + place + layer.period * bool(is_sure)
                self._expected.add(origin + place + layer.period)
                if place + layer.period < count:
                    heapq.heappush(places, place + layer.period)
            yield self._piece(place, bool(apart[place] > errors[place]), bool(is_sure))
        self._origin, self._bits = origin + count, self._bits[count:]
        self._soft = None if self._soft is None else self._soft[count:]

    def _piece(self, place: int, is_inverted: bool, is_sure: bool) -> Piece:
        frame = slice(place + self._lead, place + self._lead + self._layer.frame_bits)
        bits = self._bits[frame] ^ np.uint8(is_inverted)
        soft = None if self._soft is None else -self._soft[frame] if is_inverted else self._soft[frame]
        return Piece(bits, soft, self._origin + place, is_sure=is_sure and len(bits) == self._layer.frame_bits)
