"""Signs that a proved checksum is not all that the sender does."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product, takewhile
from operator import and_, or_

import numpy as np

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.evidence import MARGIN_BITS, poisson_tail
from blindfec.coding.algebra.remainders import reduced_basis, remainder
from blindfec.coding.codes.checksums import Crc
from blindfec.coding.codes.placement import Packet, varying_bits
from blindfec.coding.judging.packets.claims import TELLING_WIDTH, Claim
from blindfec.coding.judging.packets.impostors import other_sum
from blindfec.coding.structure.constants import crc_fits
from blindfec.coding.structure.cyclic import Cyclic
from blindfec.coding.structure.symbol_names import checks_around

WITNESSES = 16
SUMS = 64
# A hop count or a sequence number that a CRC leaves out stands within so many bytes.
HEADER_BYTES = 8
# Packets that agree on so many bits do so for a reason.
AGREEING_BITS = 12
# Fewer packets of other lengths may be damaged, or strays.
FOREIGN_SHARE = 1 / 3
SEVERAL = 4
# Damage passes for a kind of packet this often, among so many that fail.
KIND_LEVEL = 1e-4
KIND_PACKETS = 256
# The factors of this polynomial divide a word even if bytes of its field are swapped.
BYTE_CYCLES = 1 << 96 | 1

FACTOR = "This polynomial may be only a factor of a wider CRC's: it is blind to byte order, or the words share more."
SKIPPED = "Without bits {} to {}, the same packets pass with plain constants, so the CRC may skip just those."
OTHER_SUM = "As many packets pass {}. That may be the sender's, and a wider range of values would tell."
PARTS = "The polynomial also divides the first {} bits, so a packet holds several words and has more checks."
ROOTS = "The bytes also sum to a constant with the weights of a Reed-Solomon code, which has more checks."
FOREIGN = "Packets of some length or header never pass, so these constants may hold for some kinds of packet alone."
WHITENED = (
    "Some packets of {} bits have the same polynomial but another constant, as under whitening or with an address "
    "XORed in. So init and xorout are those of the packets that pass, and may not be the sender's."
)


def sign_of_more(claim: Claim) -> str:
    """A note, or nothing."""
    checksum = claim.fit.checksum
    for packets in (claim.witnesses, _longer_ones(claim)):
        if isinstance(checksum, Crc) and packets and (part := _first_part(claim, checksum, packets[:WITNESSES])):
            return PARTS.format(part)
    if isinstance(checksum, Crc) and not claim.fit.is_plain and (length := _contested_length(claim, checksum)):
        return WHITENED.format(length)
    if not claim.fit.is_plain and (_has_failing_lengths(claim) or _has_failing_kind(claim)):
        return FOREIGN
    if isinstance(checksum, Crc) and not claim.fit.is_plain and (hole := _skipped_bytes(claim, checksum)):
        return SKIPPED.format(8 * hole.start, 8 * hole.stop - 1)
    if isinstance(checksum, Crc) and checksum.placement.width % 8 and _may_be_factor(claim, checksum):
        return FACTOR
    if not isinstance(checksum, Crc) and (name := other_sum(claim, len(claim.fit.passing))):
        return OTHER_SUM.format(name)
    is_linear = isinstance(checksum, Crc) or checksum.operation == "xor"
    generator = checksum.generator if isinstance(checksum, Crc) else 1 << claim.placement.width | 1
    return ROOTS if is_linear and _is_within_symbol_code(claim, generator) else ""


def _first_part(claim: Claim, crc: Crc, packets: list[Packet]) -> int:
    """Where a word ends before the packet's does, or 0. It may lie in the header."""
    placement = replace(claim.placement, skip=claim.placement.skip % 8)
    shortest = min(packet.length for packet in packets)
    heads = [placement.word(packet) >> packet.length - shortest for packet in packets]
    sums, span = [head ^ other for head, other in pairwise(heads)], placement.size(shortest) + placement.width
    # An error in a header does not fail its packet, so not all need fit.
    fits, top = defaultdict[int, list[int]](list), 1 << placement.width
    for each, bits in zip(sums, polynomials.to_bits(sums, span)[:, : span - placement.width - 1].tolist(), strict=True):
        rest = 0
        for size, bit in enumerate(bits, 1):
            rest = 2 * rest | bit
            if rest >= top:
                rest ^= crc.generator
            if not rest:
                fits[size].append(each >> span - size)
    counts = {
        placement.start + size: len(words)
        for size, words in sorted(fits.items())
        if len(reduced_basis(words)) * placement.width > MARGIN_BITS + len(sums) * (len(words) < len(sums))
    }
    return max(counts, key=counts.__getitem__, default=0)


def _longer_ones(claim: Claim) -> list[Packet]:
    """Those that are longer than any that passes, if there are several. They may hold several words."""
    longest = max(each.length for each in claim.witnesses)
    longer = [each for each in claim.places.packets if each.length > longest and claim.placement.size(each.length)]
    return longer * (len(longer) >= SEVERAL)


def _has_failing_lengths(claim: Claim) -> bool:
    """Whether many packets have lengths at which none passes. Free constants fit any two, so then a third is enough."""
    own, counts = {each.length for each in claim.witnesses}, Counter(each.length for each in claim.places.packets)
    foreign = sum(count for length, count in counts.items() if length not in own and count >= SEVERAL)
    return foreign > 0 and (len(own) == 2 or foreign >= FOREIGN_SHARE * counts.total())


def _skipped_bytes(claim: Claim, crc: Crc) -> range:
    """Those of the header without which the constants are plain. Free ones stand in for any covered steady bytes."""
    placement, some = replace(claim.placement, skip=0), claim.witnesses[:WITNESSES]
    if placement.width < TELLING_WIDTH or placement.lead is not None:
        return range(0)
    message = min(placement.size(packet.length) for packet in some) // 8
    for first, count in product(range(1, HEADER_BYTES), (1, 2)):
        if first + count < message:
            packets = [_without(packet, 8 * first, 8 * count) for packet in some]
            plain = takewhile(lambda fit: fit.is_plain, crc_fits(placement, crc.generator, packets))
            if any(2 * len(fit.passing) > len(packets) for fit in plain):
                return range(first, first + count)
    return range(0)


def _without(packet: Packet, start: int, count: int) -> Packet:
    behind = packet.length - start - count
    return Packet(packet.value >> behind + count << behind | packet.value & (1 << behind) - 1, packet.length - count)


def _may_be_factor(claim: Claim, crc: Crc) -> bool:
    """Whether it divides a word whatever the order of the field's bytes, or all sums of words have a further factor."""
    words = {packet.length: claim.placement.word(packet) for packet in claim.witnesses}
    sums = reduced_basis([claim.placement.word(packet) ^ words[packet.length] for packet in claim.witnesses[:SUMS]])
    common = reduce(polynomials.gcd, sums) if len(sums) >= WITNESSES // 2 else crc.generator
    return common // (common & -common) != crc.generator or not remainder(BYTE_CYCLES, crc.generator)


def _has_failing_kind(claim: Claim) -> bool:
    """Whether more failing packets differ from the passing ones in one steady bit than damage accounts for."""
    for length, _ in Counter(packet.length for packet in claim.witnesses).most_common(WITNESSES):
        alike = [(index, packet.value) for index, packet in enumerate(claim.places.packets) if packet.length == length]
        passing = [value for index, value in alike if index in claim.fit.passing]
        changes = [value ^ passing[0] for index, value in alike if index not in claim.fit.passing][:KIND_PACKETS]
        is_steady = polynomials.to_bits([varying_bits(passing)], length)[0] == 0
        if len(passing) >= SEVERAL and changes and is_steady.any():
            counts = polynomials.to_bits(changes, length).sum(axis=0)[is_steady]
            # Another kind differs in up to half of these bits, so the lower quartile shows the damage.
            if len(counts) * poisson_tail(counts.max(), np.quantile(counts, 0.25) + 1) < KIND_LEVEL:
                return True
    return False


def _contested_length(claim: Claim, crc: Crc) -> int:
    """One at which packets agree on another constant: half as many as pass, or all that have some bit changed."""
    placement, clusters = claim.placement, defaultdict[tuple[int, int], set[int]](set)
    for packet in (packet for packet in claim.places.packets if placement.size(packet.length)):
        word = placement.word(packet)
        clusters[packet.length, remainder(word, crc.generator)].add(word)
    for (length, residue), words in clusters.items():
        own = crc.residue(placement.size(length))
        if residue != own and (len(words) - 1) * placement.width > AGREEING_BITS:
            passing = clusters.get((length, own), set())
            if 2 * len(words) >= len(passing) or _are_told_apart(words, passing):
                return length
    return 0


def _are_told_apart(some: set[int], others: set[int]) -> bool:
    """By a bit that is steady in each set."""
    return bool(reduce(and_, some) & ~reduce(or_, others) or reduce(and_, others) & ~reduce(or_, some))


def _is_within_symbol_code(claim: Claim, generator: int) -> bool:
    placement, length = claim.placement, claim.places.length
    alike = [placement.word(packet) for packet in claim.witnesses if packet.length == length][:WITNESSES]
    size = placement.size(length) + placement.width
    if len(alike) < 2:
        return False
    checks = checks_around(Cyclic(0, size, generator, False, size), polynomials.to_bits(alike, size))
    return checks is not None and len(checks) > placement.width
