"""The evidence for one checksum, and the choice among those that differ only in their constants and header."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from blindfec.coding.algebra.evidence import MARGIN_BITS, choosing_bits, poisson_tail
from blindfec.coding.algebra.remainders import reduced_basis
from blindfec.coding.codes.checksums import Crc
from blindfec.coding.codes.placement import Packet, Placement, varying_bits
from blindfec.coding.codes.standards import known_crcs
from blindfec.coding.judging.packets.fields import field_bits
from blindfec.coding.search.placements import Places
from blindfec.coding.structure.constants import Fit

# A steady byte may yet change, so it counts as covered unless that costs so much more. With 8 bits to go by,
# some header gives plain constants by chance. Between the two figures, packets that pass only without it leave doubt.
HEADER_MARGIN = 8
HEADER_DOUBT = 2
PREAMBLES = (0xAA, 0x55)
# From this width on, plain constants are no coincidence.
TELLING_WIDTH = 16


@dataclass(frozen=True, eq=False)
class Claim:
    fit: Fit
    places: Places

    @property
    def placement(self) -> Placement:
        return self.fit.checksum.placement

    @cached_property
    def cost(self) -> float:
        return self.fit.cost + self.places.cost(self.placement)

    @cached_property
    def failing(self) -> int:
        return len(self.places.packets) - len(self.fit.passing)

    @cached_property
    def _naming_failures(self) -> float:
        """One by one, or first those of another protocol, by their lengths."""
        packets, passing = self.places.packets, self.fit.passing
        own = {packets[index].length for index in passing}
        lengths = {packet.length for packet in packets}
        by_length = len(lengths) + _subset_bits(sum(packet.length in own for packet in packets), len(passing))
        return min(_subset_bits(len(packets), len(passing)), by_length) + (len(lengths) > 1)

    @cached_property
    def against_chance(self) -> float:
        """What it would save, in bits, if the packets were random."""
        return self.placement.width * len(self.fit.passing) - self._naming_failures - self.cost

    @cached_property
    def witnesses(self) -> list[Packet]:
        """The passing packets, less those that repeat another's word."""
        passing = (self.places.packets[index] for index in sorted(self.fit.passing))
        return [*{(self.placement.word(packet), packet.length): packet for packet in passing}.values()]

    @cached_property
    def evidence(self) -> float:
        """What it saves over the payload model. A word that is a sum of others says nothing of a polynomial."""
        firsts = {packet.length: self.placement.word(packet) for packet in self.witnesses}
        sums = [self.placement.word(packet) ^ firsts[packet.length] for packet in self.witnesses]
        independent = (len(firsts) + len(reduced_basis(sums))) / len(sums)
        return (field_bits(self.placement, self.witnesses) - self._naming_failures) * independent - self.cost


def _subset_bits(count: int, chosen: int) -> float:
    return 1 + (math.log2(count) + float(choosing_bits(count, chosen)) if chosen < count else 0)


def best_constants(fits: Iterable[Fit], places: Places) -> Claim:
    """Plain constants stand even if more packets agree on others, as those do that have an address XORed in."""
    claims = []
    for fit in fits:
        claims.append(Claim(fit, places))
        if not claims[-1].failing:
            break
    plain = [claim for claim in claims if claim.fit.is_plain and claim.placement.width >= TELLING_WIDTH]
    sure = [claim for claim in plain if len(claim.fit.passing) > 1 and claim.against_chance > MARGIN_BITS]
    return max(sure or claims, key=lambda claim: claim.against_chance)


def best_header(claims: list[Claim]) -> tuple[Claim, bool]:
    """Of claims with ever longer headers, the one to believe, and whether that is clear."""
    best, is_clear = claims[0], True
    for claim in claims[1:]:
        extra, lost = len(claim.fit.passing - best.fit.passing), len(best.fit.passing - claim.fit.passing)
        # Packets with an error in a covered header pass without it too.
        covered, before = (each.placement.size(claim.places.length) for each in (claim, best))
        share = (before - covered) / (covered + claim.placement.tail + claim.placement.start - claim.placement.skip)
        surprise = -math.log2(max(float(poisson_tail(extra, (claim.failing + 1) * share)), 1e-300))
        advantage = best.cost - claim.cost + surprise - lost * claim.placement.width
        if advantage > (0 if best.placement.skip or _has_preamble(claim) else HEADER_MARGIN):
            best, is_clear = claim, True
        elif extra and advantage > HEADER_DOUBT:
            is_clear = False
    return best, is_clear


def gains_by_errors(claim: Claim, other: Claim) -> bool:
    """Whether it leads only by packets that may have errors in bits which the other alone covers."""
    extra, width, length = len(claim.fit.passing - other.fit.passing), claim.placement.width, claim.places.length
    is_part = other.placement.width == width and other.placement.size(length) > claim.placement.size(length)
    is_near = extra > 0 and other.fit.passing < claim.fit.passing and other.evidence + extra * width >= claim.evidence
    return is_part and is_near and best_header([other, claim]) != (claim, True)


def may_be_narrower(claim: Claim) -> bool:
    """Whether a fitted polynomial's field begins or ends with a byte that never changes.

    Where few bits vary, all words may be shifts of one. That is then the divisor, and the sender's only a factor.
    """
    checksum, placement = claim.fit.checksum, claim.placement
    if not isinstance(checksum, Crc) or checksum.generator in known_crcs() or placement.width < 8:
        return False
    varying = varying_bits([placement.parts(packet)[1] for packet in claim.witnesses])
    return not (varying & 0xFF and varying >> placement.width - 8)


def _has_preamble(claim: Claim) -> bool:
    return all(value << 8 >> length in PREAMBLES for value, length in claim.witnesses[:: len(claim.witnesses) // 3 + 1])
