"""What is left for the search of a stream, once its packets have been searched for a checksum."""

from typing import NamedTuple

from blindfec.coding import effort
from blindfec.coding.effort import Allowance
from blindfec.coding.judging.packets.claims import Claim
from blindfec.coding.judging.packets.report import is_usual

# Terminated frames of a convolutional code have a polynomial too, so its steps are still looked for. Longer words are
# not, since in so few packets their parts would pass for a code.
ENCODER_STEP = 7
# If the payload model foresees every byte of so many packets, a code is unlikely.
BARE_PACKETS = 64

FOR_ENCODERS = Allowance(effort.CHECKED_SHARE, False, ENCODER_STEP)


class Seen(NamedTuple):
    packets: int
    different: int
    bits: int


def for_bare_packets(foreseen_length: int, seen: Seen) -> Allowance:
    if not foreseen_length or seen.packets < BARE_PACKETS:
        return Allowance(foreseen_length=foreseen_length)
    return Allowance(effort.CHECKED_SHARE, seen.bits <= effort.CHECKED_BITS, foreseen_length=foreseen_length)


def beside(claim: Claim, seen: Seen) -> Allowance:
    """A stream shows a CRC only in more different packets than one has bits. Then it is followed word by word."""
    length, packets = claim.places.length, claim.places.packets
    alike = sum(packet.length == length for packet in claim.witnesses) / len(packets)
    # Their number doubles before the next look.
    may_show = alike > 0.5 and 2 * seen.different * alike >= length
    is_early = seen.packets <= effort.CHECKED_PACKETS * length or seen.bits <= effort.CHECKED_BITS
    if not is_usual(claim):
        return Allowance(effort.CHECKED_SHARE, is_early)
    if not may_show:
        return FOR_ENCODERS
    return Allowance(effort.CHECKED_SHARE, is_early, length, is_aligned=seen.bits == seen.packets * length)
