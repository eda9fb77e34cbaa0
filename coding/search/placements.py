"""The places that a checksum may have, and the bits that it takes to name each.

The costs of each choice are those of a prefix code, so that their sum spreads the false-alarm bound over all of them.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from blindfec.coding.algebra import polynomials
from blindfec.coding.codes.checksums import MAX_CRC_WIDTH
from blindfec.coding.codes.placement import Packet, Placement

MIN_WIDTH = 3
MAX_SKIP_BYTES = 32
MAX_TRAILER_BYTES = 4
MAX_LEAD_BYTES = 8
# A bit that changes in fewer of the packets than this may be constant but for errors.
STEADY_SHARE = 0.1

_WIDTH_BITS = {8: 2.2, 16: 2.2, 32: 2.2, 24: 4, 64: 4, 40: 6, 48: 6, 56: 6, 4: 8, 12: 8}
# So dear that a stray factor does not pass a CRC of whole bytes off as a wider one.
_ODD_WIDTH_BITS = 12


def width_bits(width: int) -> float:
    return _WIDTH_BITS.get(width, _ODD_WIDTH_BITS if width <= MAX_CRC_WIDTH else 1 + 2 * math.log2(width))


def placement_bits(placement: Placement, length: int) -> float:
    """All but the width. `length` is the commonest."""
    skip, trailer, lead = placement.skip, placement.trailer, placement.lead
    if placement.reflect_in != placement.reflect_out:
        bits = 6.0
    elif placement.width > 8 and not placement.width % 8 and placement.is_little != placement.reflect_out:
        bits = 4
    else:
        bits = 1 + placement.reflect_in
    bits += (5 if placement.gap else 0.2) if lead is None else 4.5 + 3 * math.log2(lead / 8 + 1)
    bits += 4.5 + math.log2(-(-skip // 8)) + bool(skip % 8) if skip else 0.5
    if trailer % 8:
        return bits + (4 if trailer == length % 8 else 7 + 1.5 * math.log2(trailer))
    return bits + (4.5 + 2 * math.log2(trailer / 8) if trailer else 0.3)


@dataclass(frozen=True, eq=False)
class Places:
    """Those worth a try for these packets. One of width 0 stands for every width that leaves a word in order."""

    packets: list[Packet]

    @cached_property
    def length(self) -> int:
        return Counter(packet.length for packet in self.packets).most_common(1)[0][0]

    def cost(self, placement: Placement) -> float:
        return placement_bits(placement, self.length) + (width_bits(placement.width) if placement.width else 0)

    def for_crcs(self) -> list[Placement]:
        """The likeliest first. A constant header makes no difference to the polynomial, so none is skipped."""
        usual = [*self._any_width(), *self._whole_bytes()]
        skipping = [each for first in usual if self.cost(first) <= 12 for each in self._past_changes(first)]
        places = dict.fromkeys([*usual, *skipping, *self._padded()])
        return sorted((each for each in places if each.size(self.length)), key=self.cost)

    def for_sums(self) -> list[Placement]:
        """As for CRCs."""
        usual = [each for each in self._sum_fields() if each.size(self.length)]
        return sorted([*usual, *(each for first in usual for each in self._past_changes(first))], key=self.cost)

    def _sum_fields(self) -> Iterator[Placement]:
        for trailer, reflect in product(self._trailers, (False, True)):
            if not (self.length - trailer) % 8 or not trailer:
                plain = Placement(8, trailer=trailer, reflect_in=reflect, reflect_out=reflect)
                yield plain
                if not reflect:
                    yield from (replace(plain, width=16, is_little=is_little) for is_little in (False, True))
                    yield from [replace(plain, lead=0)] * (not trailer)

    def skips(self, placement: Placement) -> Iterator[Placement]:
        """The same with each header, the shortest first. The header or the message has whole bytes."""
        room = self.length - replace(placement, skip=0).start - placement.tail
        skips = {8 * count + rest for count in range(MAX_SKIP_BYTES + 1) for rest in (0, room % 8)}
        return (each for skip in sorted(skips) if (each := replace(placement, skip=skip)).size(self.length))

    def _any_width(self) -> Iterator[Placement]:
        for trailer in self._trailers:
            yield Placement(0, trailer=trailer)
            yield Placement(0, (self.length - trailer) % 8, trailer=trailer, reflect_in=True, reflect_out=True)

    def _whole_bytes(self) -> Iterator[Placement]:
        leads = [None, *range(0, 8 * MAX_LEAD_BYTES + 1, 8)]
        orders = [*product((False, True), repeat=3)]
        for width, (reflect_in, reflect_out, is_little) in product(range(8, MAX_CRC_WIDTH + 1, 8), orders):
            if is_little and width == 8:
                continue
            is_in_order = reflect_in == reflect_out and (is_little == reflect_in or width == 8)
            for lead, trailer in product(leads[is_in_order:], self._trailers):
                spare = (self.length - trailer) % 8
                if lead is None or not (spare and trailer):
                    yield Placement(width, spare * reflect_in, 0, trailer, lead, reflect_in, reflect_out, is_little)

    def _padded(self) -> Iterator[Placement]:
        """A narrow field behind whole bytes, at either end of the room that is left."""
        for width in (width for width in range(MIN_WIDTH, MAX_CRC_WIDTH) if width % 8):
            spare = (self.length - width) % 8
            for gap, reflect_in, reflect_out in product({0, spare}, (False, True), (False, True)):
                placement = Placement(width, 0, gap, spare - gap, None, reflect_in, reflect_out)
                if not placement.is_in_order:
                    yield placement

    def _past_changes(self, placement: Placement) -> Iterator[Placement]:
        """Without more and more of the first bytes that change."""
        start = placement.start
        for each in self.skips(placement):
            if any(self._changes[start : each.start]):
                start = each.start
                yield each

    @cached_property
    def _changes(self) -> list[bool]:
        """Which bits differ between packets, counted from their start."""
        heads = [value << self.length >> length for value, length in self.packets]
        return [bool(span) for span in np.ptp(polynomials.to_bits(heads, self.length), axis=0)]

    @cached_property
    def _trailers(self) -> list[int]:
        tails = polynomials.to_bits([value & (1 << self.length) - 1 for value, _ in self.packets], self.length)
        steady = int(np.argmin(abs(tails.mean(axis=0)[::-1] - 0.5) > 0.5 - STEADY_SHARE))
        spare = self.length % 8
        whole = [spare + 8 * count for count in range(MAX_TRAILER_BYTES + 1)]
        return sorted({0, *whole, *range(max(0, steady - 8), steady + 1)})
