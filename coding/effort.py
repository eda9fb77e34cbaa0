"""When to search and for how long. Both depend on the bits read and never on a clock, so a replay repeats."""

from collections.abc import Iterator
from typing import NamedTuple

# A step is about a nanosecond of one core.
# While bits keep coming, a search keeps up with about a megabit a second on two cores.
STEPS_PER_BIT = 2000
# When they end, the wait should be in proportion to the input, and under a minute on two cores.
LAST_STEPS_PER_BIT = 150_000
# Past so many bits, each adds less, so that 30 kB with no code in them are answered within half a minute.
SHORT_INPUT_BITS = 100_000
FURTHER_STEPS_PER_BIT = 85_000
MIN_LAST_STEPS = 300_000_000
MAX_LAST_STEPS = 64_000_000_000
# With the length known, nothing else has to fit into that minute. Short words are soon searched through.
MAX_ALIGNED_STEPS = 90_000_000_000
ALIGNED_STEPS_PER_PAIR = 8_000_000
# Bits that have shown nothing for this long are probably noise, and the effort falls to a tenth.
HOPEFUL_BITS = 1 << 23
LEAST_HOPE = 0.1
# A feed that is backing up gets this share of the usual effort.
HURRIED_SHARE = 0.02
# The last search of packets for a checksum takes under a second, and each one before it this share.
PACKET_STEPS = 400_000_000
RUNNING_PACKET_SHARE = 0.03
# It also runs after a stop, so more effort than this would hold that up.
MAX_PACKET_EFFORT = 3
# Packets that have shown their checksum, or have no random byte, may still hold a code. It is a plain one, so it shows
# in so many bits or so many packets for each bit of one, and with this share of the last search.
CHECKED_BITS = 1 << 17
CHECKED_PACKETS = 8
CHECKED_SHARE = 0.03
# The search for a link's layers is done once it has tried all that shows, which mostly takes far less than this.
LINK_STEPS_PER_BIT = 20_000
LAST_LINK_STEPS_PER_BIT = 60_000
LAST_LINK_STEPS = (8_000_000_000, 25_000_000_000)
HOPEFUL_LINK_BITS = 1 << 19

# Looks begin once a short code could show. Their spacing doubles, up to half a minute at 9,600 bit/s.
FIRST_LOOK_BITS = 1 << 13
MAX_LOOK_SPACING = 1 << 18


class Allowance(NamedTuple):
    """What the search of a stream may spend."""

    last_share: float = 1
    keeps_looking: bool = True
    longest: int | None = None
    is_aligned: bool = False
    """All packets have that length, so the offset is known."""
    foreseen_length: int = 0
    """The payload model foresees every byte of packets this long, so their copies are fields, not a repetition code."""


def running_steps(new_bits: int, effort: float, is_hurried: bool) -> float:
    return STEPS_PER_BIT * new_bits * effort * (HURRIED_SHARE if is_hurried else 1)


def packet_steps(effort: float, is_last: bool) -> float:
    return PACKET_STEPS * min(effort, MAX_PACKET_EFFORT) * (1 if is_last else RUNNING_PACKET_SHARE)


def link_steps(new_bits: int, bits: int, effort: float, is_hurried: bool, *, is_last: bool = False) -> float:
    if is_last:
        return effort * min(max(LAST_LINK_STEPS_PER_BIT * new_bits, LAST_LINK_STEPS[0]), LAST_LINK_STEPS[1])
    share = max(LEAST_HOPE, min(1, HOPEFUL_LINK_BITS / bits)) * (HURRIED_SHARE if is_hurried else 1)
    return effort * LINK_STEPS_PER_BIT * new_bits * share


def hope(bits_searched: int) -> float:
    return max(LEAST_HOPE, min(1, HOPEFUL_BITS / bits_searched))


def last_steps(bits: int, effort: float, length: int | None = None) -> float:
    most = MAX_LAST_STEPS if length is None else min(MAX_ALIGNED_STEPS, ALIGNED_STEPS_PER_PAIR * max(length, 32) ** 2)
    further = max(0, bits - SHORT_INPUT_BITS) * (length is None)
    steps = LAST_STEPS_PER_BIT * (bits - further) + FURTHER_STEPS_PER_BIT * further
    return effort * min(most, max(MIN_LAST_STEPS, steps))


def looks(start: int) -> Iterator[int]:
    """The indices at which to search the bits from `start` on."""
    size = FIRST_LOOK_BITS
    while True:
        yield start + size
        size += min(size, MAX_LOOK_SPACING)
