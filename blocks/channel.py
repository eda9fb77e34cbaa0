"""Channels, to put behind a simulator. Blocks run side by side, so give each an `rng` of its own."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from blindfec.coding.codes.channels import binary_symmetric, gaussian, random_bits
from blindfec.stream.messages import Bits


@dataclass
class BinarySymmetricChannel:
    """Flip each bit independently. Bits in, hard bits out."""

    consumes: ClassVar[tuple[type, ...]] = (Bits,)

    crossover_probability: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        if not 0 <= self.crossover_probability <= 1:
            raise ValueError(f"the error rate must be from 0 to 1, not {self.crossover_probability}.")

    def process(self, chunk: Bits) -> Iterator[Bits]:
        received = binary_symmetric(chunk.hard, self.crossover_probability, self.rng)
        yield Bits.of(received, chunk.start, chunk.packet_length)


@dataclass
class GaussianChannel:
    """Send each bit as +1 or -1 and add noise of standard `deviation`. Bits in, soft symbols out."""

    consumes: ClassVar[tuple[type, ...]] = (Bits,)

    deviation: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        if not 0 <= self.deviation < math.inf:
            raise ValueError(f"deviation must be a number from 0 up, not {self.deviation}.")

    def process(self, chunk: Bits) -> Iterator[Bits]:
        yield Bits.of(gaussian(chunk.hard, self.deviation, self.rng), chunk.start, chunk.packet_length)


@dataclass
class Slips:
    """Lose and insert bits unannounced, as a receiver's clock does. Bits in, hard bits out.

    `slips` maps an input index to the number of random bits to insert before that bit or, if negative,
    to the number of bits to lose from there on.
    """

    consumes: ClassVar[tuple[type, ...]] = (Bits,)

    slips: Mapping[int, int]
    rng: np.random.Generator
    _shift: int = field(default=0, init=False)

    def process(self, chunk: Bits) -> Iterator[Bits]:
        copies = np.ones(chunk.count, np.intp)
        inserted = np.zeros(chunk.count, np.intp)
        for at, change in self.slips.items():
            index = at - chunk.start
            if change < 0:
                copies[max(index, 0) : max(index - change, 0)] = 0
            elif 0 <= index < chunk.count:
                inserted[index] = change
        # For each input bit, the inserted bits come first and then the bit itself, unless it is lost.
        runs = np.column_stack([inserted, copies]).ravel()
        is_kept = np.repeat(np.tile([False, True], chunk.count), runs)
        received = np.empty(len(is_kept), np.uint8)
        received[is_kept] = chunk.hard[copies > 0]
        received[~is_kept] = random_bits(int(inserted.sum()), self.rng)
        start = chunk.start + self._shift
        self._shift += len(received) - chunk.count
        if len(received):
            yield Bits.of(received, start)
