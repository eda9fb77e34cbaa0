"""Where a checksum stands in a packet, what it covers, and in which order the bits are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.polynomials import REFLECTED_BYTES, reciprocal

# Shorter or longer runs are no packets.
PACKET_LENGTHS = range(12, (1 << 15) + 1)


class Packet(NamedTuple):
    value: int
    """The first bit is the highest."""
    length: int


def varying_bits(values: Sequence[int]) -> int:
    """A mask of those in which some of the values differ."""
    return reduce(or_, (value ^ values[0] for value in values))


@dataclass(frozen=True)
class Placement:
    """A packet is `skip, message, gap, field, trailer`, or with a `lead`, `lead, field, skip, message, trailer`.

    Sizes are in bits. A word is the message and then the field, with their bits in the order of the calculation.
    """

    width: int
    skip: int = 0
    gap: int = 0
    trailer: int = 0
    lead: int | None = None
    reflect_in: bool = False
    reflect_out: bool = False
    is_little: bool = False

    @property
    def start(self) -> int:
        """The message's first bit."""
        return self.skip if self.lead is None else self.lead + self.width + self.skip

    @property
    def tail(self) -> int:
        """How many bits follow the message."""
        return self.trailer + (self.width + self.gap if self.lead is None else 0)

    @property
    def is_in_order(self) -> bool:
        """Whether the word is a stretch of the packet as it is."""
        return self.lead is None and not (self.gap or self.reflect_in or self.reflect_out or self.is_little)

    def size(self, length: int) -> int:
        """The message's, or 0 if a packet of this length has none."""
        size = length - self.start - self.tail
        return 0 if size < 0 or (self.reflect_in and size % 8) else size

    def parts(self, packet: Packet) -> tuple[int, int]:
        """The message and the field, as they stand."""
        value, length = packet
        behind = self.trailer if self.lead is None else length - self.lead - self.width
        return value >> self.tail & (1 << self.size(length)) - 1, value >> behind & (1 << self.width) - 1

    def word(self, packet: Packet) -> int:
        message, field = self.parts(packet)
        if self.reflect_in:
            message = int.from_bytes(message.to_bytes(self.size(packet.length) // 8).translate(REFLECTED_BYTES))
        if self.is_little:
            field = int.from_bytes(field.to_bytes(self.width // 8), "little")
        return message << self.width | (reciprocal(field, self.width) if self.reflect_out else field)

    def positions(self, length: int) -> NDArray[np.int64]:
        """Where each bit of the word is in the packet."""
        message = self.start + (np.arange(self.size(length)) ^ 7 * self.reflect_in)
        field = np.arange(self.width) + (length - self.trailer - self.width if self.lead is None else self.lead)
        if self.is_little:
            field = field.reshape(-1, 8)[::-1].ravel()
        return np.concatenate([message, field[::-1] if self.reflect_out else field])

    def fields(self) -> dict[str, Any]:
        return {
            "byte_order": "little" if self.is_little else "big",
            "covers": [self.start, -self.tail or None],
            "field": -self.trailer - self.width if self.lead is None else self.lead,
        }
