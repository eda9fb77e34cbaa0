"""Which packets pass a checksum."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.polynomials import from_bits
from blindfec.coding.codes.checksums import ByteSum, Checksum, Matrix
from blindfec.coding.codes.placement import PACKET_LENGTHS, Packet

LISTED_FAILURES = 1000
# So many bits are tested at once.
BLOCK_BITS = 1 << 20


class Batch(NamedTuple):
    """Packets, end to end."""

    bits: NDArray[np.uint8]
    lengths: Integers
    lines: Integers
    """Of the file that they came from, or 0."""

    @classmethod
    def joined(cls, batches: list["Batch"]) -> "Batch":
        return cls(*(np.concatenate(parts) for parts in zip(*batches, strict=True)))

    def split(self, count: int) -> tuple["Batch", "Batch"]:
        size = int(self.lengths[:count].sum())
        head = Batch(self.bits[:size], self.lengths[:count], self.lines[:count])
        return head, Batch(self.bits[size:], self.lengths[count:], self.lines[count:])

    def packets(self, most: int) -> list[Packet]:
        """Spread evenly over all."""
        step = -(-len(self.lengths) // most)
        spans = zip(np.cumsum(self.lengths)[::step].tolist(), self.lengths[::step].tolist(), strict=True)
        return [Packet(from_bits(self.bits[stop - length : stop]), length) for stop, length in spans]

    def blocks(self) -> Iterator[tuple[Integers, Matrix]]:
        """Packets of one length, one a row, with their indices."""
        starts = np.cumsum(self.lengths) - self.lengths
        for length in sorted(set(self.lengths.tolist())):
            alike = np.flatnonzero(self.lengths == length)
            for part in np.array_split(alike, -(-len(alike) * length // BLOCK_BITS)):
                yield part, sliding_window_view(self.bits, length)[starts[part]]


@dataclass
class Tally:
    checksum: Checksum
    length: int
    """That of the packets whose `ones` are counted."""
    ones: Integers | int = 0
    """At each position, in those that pass."""
    counts: Counter[int] = field(default_factory=Counter)
    """How many packets there are of each length."""
    passing: Counter[int] = field(default_factory=Counter)
    failures: dict[int, Integers] = field(default_factory=dict)
    """For each length, how often each check failed."""
    failing: list[tuple[int, int]] = field(default_factory=list)
    """The first of them, by their number from 1 and their line."""

    def add(self, batch: Batch, before: int) -> None:
        """`before` packets came before these."""
        checksum, passes = self.checksum, np.zeros(len(batch.lengths), np.bool_)
        for indices, packets in batch.blocks():
            length = packets.shape[1]
            self.counts[length] += len(packets)
            if length in PACKET_LENGTHS and checksum.placement.size(length):
                failed = checksum.parities(length).failed_by(packets)
                passes[indices] = checksum.passes(packets) if isinstance(checksum, ByteSum) else ~failed.any(axis=1)
                self.passing[length] += int(passes[indices].sum())
                self.failures[length] = self.failures.get(length, 0) + failed.sum(axis=0)
                if length == self.length:
                    self.ones = self.ones + packets[passes[indices]].sum(axis=0, dtype=np.int64)
        listed = np.flatnonzero(~passes)[: LISTED_FAILURES - len(self.failing)]
        self.failing += zip((before + 1 + listed).tolist(), batch.lines[listed].tolist(), strict=True)
