"""Sources that send the words of a known code, or frames through a known stack."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.channels import random_bits
from blindfec.coding.codes.specs import Code
from blindfec.stream.messages import Bits

if TYPE_CHECKING:
    from blindfec.coding.layers.sending import Transmitter

# Long enough to make the cost of a message small, and short enough for a paced feed to flow evenly.
CHUNK_BITS = 1 << 16


@dataclass
class Simulator:
    """Send `offset` random bits and then `words` clean words, or words without end for None.

    The messages are random, or else cut from `payload`, which is sent highest bit first and repeated.
    """

    code: Code
    words: int | None
    rng: np.random.Generator
    offset: int = 0
    payload: bytes = b""

    def __post_init__(self) -> None:
        _check_sizes(self.words, self.offset)

    def __iter__(self) -> Iterator[Bits]:
        yield from _noise(self.offset, self.rng)
        code = self.code
        batch = max(1, CHUNK_BITS // code.length)
        earlier = np.zeros((code.memory, code.dimension), np.uint8)
        for first in itertools.count(0, batch) if self.words is None else range(0, self.words, batch):
            count = batch if self.words is None else min(batch, self.words - first)
            messages = np.concatenate([earlier, self._messages(first, count)])
            earlier = messages[count:]
            yield Bits.of(code.encode(messages)[code.memory :].ravel(), self.offset + first * code.length)

    def _messages(self, first: int, count: int) -> NDArray[np.uint8]:
        dimension = self.code.dimension
        if not self.payload:
            return random_bits((count, dimension), self.rng)
        return _bits_of(self.payload, first * dimension, count * dimension).reshape(count, dimension)


@dataclass
class LinkSimulator:
    """The same for `frames` through layers."""

    transmitter: "Transmitter"
    frames: int | None
    rng: np.random.Generator
    offset: int = 0
    payload: bytes = b""
    _taken: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        _check_sizes(self.frames, self.offset)

    def __iter__(self) -> Iterator[Bits]:
        yield from _noise(self.offset, self.rng)
        start = self.offset
        for part in self.transmitter.sent(self._next, self.frames):
            yield Bits.of(part, start)
            start += len(part)

    def _next(self, count: int) -> NDArray[np.uint8]:
        self._taken += count
        return _bits_of(self.payload, self._taken - count, count) if self.payload else random_bits(count, self.rng)


def _check_sizes(words: int | None, offset: int) -> None:
    if words is not None and words < 0:
        raise ValueError(f"words must be 0 or more, not {words}.")
    if offset < 0:
        raise ValueError(f"offset must be 0 or more, not {offset}.")


def _noise(count: int, rng: np.random.Generator) -> Iterator[Bits]:
    return (Bits.of(random_bits(min(CHUNK_BITS, count - start), rng), start) for start in range(0, count, CHUNK_BITS))


def _bits_of(payload: bytes, first: int, count: int) -> NDArray[np.uint8]:
    index = np.arange(first, first + count)
    return (np.frombuffer(payload, np.uint8)[index // 8 % len(payload)] >> (7 - index % 8) & 1).astype(np.uint8)
