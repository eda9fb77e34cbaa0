"""A source that sends the words of a known code."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.codes.channels import random_bits
from blindfec.coding.codes.specs import Code
from blindfec.stream.messages import Bits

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
        if self.words is not None and self.words < 0:
            raise ValueError(f"words must be 0 or more, not {self.words}.")
        if self.offset < 0:
            raise ValueError(f"offset must be 0 or more, not {self.offset}.")

    def __iter__(self) -> Iterator[Bits]:
        for start in range(0, self.offset, CHUNK_BITS):
            yield Bits.of(random_bits(min(CHUNK_BITS, self.offset - start), self.rng), start)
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
        index = np.arange(first * dimension, (first + count) * dimension).reshape(count, dimension)
        octets = np.frombuffer(self.payload, np.uint8)[index // 8 % len(self.payload)]
        return (octets >> (7 - index % 8) & 1).astype(np.uint8)
