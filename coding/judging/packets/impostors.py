"""Checksums that pass for a byte sum plus a constant, for as long as a sensor's readings bring the same carries."""

from collections import Counter
from collections.abc import Callable
from itertools import product

from scipy import special

from blindfec.coding.codes.checksums import ByteSum
from blindfec.coding.judging.packets.claims import Claim
from blindfec.coding.structure.constants import sum_residues

# Bit errors move a sum by one of 16 amounts, and by none of them in more than this share of the packets.
ERROR_AMOUNTS = 16
ERROR_SHARE = 1 / 8
NEGLIGIBLE = 0.05


def _is_word_sum(packet: bytes, is_little: bool, carries: bool) -> bool:
    """Plain or negated, in the last two bytes."""
    high, low = (sum(packet[:-2][first::2]) for first in (is_little, not is_little))
    total, field = 256 * high + low, int.from_bytes(packet[-2:], "little" if is_little else "big")
    return 0 in {(total + field) % (0x10000 - carries), (total - field) % (0x10000 - carries)}


def _is_sum(total: int, field: int, modulus: int) -> bool:
    return field <= modulus and 0 in {(total + field) % modulus, (total - field) % modulus}


# Each is asked of the covered bytes and the field, and of those with the header or the next byte.
IMPOSTORS: dict[str, Callable[[bytes], bool]] = {
    "a sum with its carries added back, as in Fletcher's": lambda packet: _is_sum(sum(packet[:-1]), packet[-1], 255),
    "a sum of 7 bits": lambda packet: _is_sum(sum(packet[:-1]), packet[-1], 128),
    "a sum of nibbles": lambda packet: _is_sum(sum(int(digit, 16) for digit in packet[:-1].hex()), packet[-1], 256),
    "the Internet checksum": lambda packet: _is_word_sum(packet, False, True) or _is_word_sum(packet, True, True),
    "a sum of 16-bit words": lambda packet: _is_word_sum(packet, False, False) or _is_word_sum(packet, True, False),
}


def other_sum(claim: Claim, needed: float) -> str:
    """One that so many of the packets pass, or nothing."""
    placement = claim.placement
    for start, trailer in product({placement.start, 0}, {placement.trailer, max(0, placement.trailer - 8)}):
        sizes = ((value >> trailer, length - trailer - start) for value, length in claim.places.packets)
        packets = [(value % (1 << size)).to_bytes(size // 8) for value, size in sizes if size > 16 and not size % 8]
        # One that covers more bits also fails where only those have an error.
        further = (placement.start - start + placement.trailer - trailer) * (not claim.fit.is_plain)
        spared = bool(further) + 2 * claim.failing * further / claim.places.length
        for name, passes in IMPOSTORS.items():
            if sum(map(passes, packets)) >= needed - spared:
                return name
    return ""


def impostor(claim: Claim) -> str:
    """What the packets of a sum or XOR fit instead, or nothing. An equal fit will do against a constant."""
    checksum, placement = claim.fit.checksum, claim.placement
    if not isinstance(checksum, ByteSum):
        return ""
    # A coarser sum lets some errors pass.
    if name := other_sum(claim, len(claim.fit.passing) + claim.fit.is_plain * (1 + ERROR_SHARE * claim.failing)):
        return name
    residues = Counter(sum_residues(placement, checksum.operation, claim.places.packets).values())
    del residues[checksum.constant]
    chance = special.bdtrc(max(residues.values(), default=0) - 1, claim.failing, ERROR_SHARE)
    return "a sum or XOR whose constant changes" if ERROR_AMOUNTS * chance < NEGLIGIBLE else ""
