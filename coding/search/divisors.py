"""Polynomials that may be a CRC's, from the common divisors of a few packets.

The sum of two words of one length is a multiple of the generator, whatever `init` and `xorout` are.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from blindfec.coding.algebra.evidence import choosing_bits
from blindfec.coding.algebra.polynomials import degree, gcd
from blindfec.coding.algebra.remainders import STRAY_DEGREE, large_divisors, multiply, remainder
from blindfec.coding.codes.placement import Packet, Placement, varying_bits
from blindfec.coding.codes.standards import known_crcs
from blindfec.coding.search.placements import MIN_WIDTH, Places, width_bits

# The checks of a wider code would fill tens of megabytes.
MAX_WIDTH = 512
# If a third of the packets are damaged, three in ten subsets are clean. If two thirds are, one in 27.
SUBSETS = 128
# A further subset is worth as much as a place that takes so many bits more to name, for each doubling of their number.
SUBSET_BITS = 3
# With so few packets, the catalogue's polynomials are tried without a divisor to suggest them. That costs as much
# as so many subsets.
FEW_PACKETS = 5
CATALOGUE_SUBSETS = 16
# Chance proposes many narrow polynomials, so those must divide one of the first multiples.
RARE_WIDTH = 16
FIRST_MULTIPLES = 12
MULTIPLES = 64
# What one subset costs, in the steps of `effort`: once, for each bit, and for each pair of bits.
STEPS = (12_000, 120, 0.03)


class Proposal(NamedTuple):
    promise: float
    """Roughly the evidence for it, in bits."""
    placement: Placement
    generator: int


def proposals(places: Places, steps: float, rng: np.random.Generator) -> list[Proposal]:
    """The most promising first."""
    packets, length = places.packets, places.length
    subsets, placements = _subsets(packets, rng), places.for_crcs()
    costs = np.add.outer([*map(places.cost, placements)], SUBSET_BITS * np.log2(1 + np.arange(len(subsets))))
    count = max(4, int(steps / (STEPS[0] + STEPS[1] * length + STEPS[2] * length**2)))
    divisors: dict[Placement, set[int]] = {}
    for index in np.argsort(costs, axis=None, kind="stable")[:count].tolist():
        placement = placements[index // len(subsets)]
        pair = [*filter(None, multiples(placement, subsets[index % len(subsets)]))]
        common = gcd(*pair) if len(pair) == 2 else 1
        width = degree(common // (common & -common))
        if (placement.width or MIN_WIDTH) <= width <= (placement.width or MAX_WIDTH) + STRAY_DEGREE:
            divisors.setdefault(placement, set()).update(large_divisors(common))
    for placement in placements[: count // CATALOGUE_SUBSETS] if len(packets) <= FEW_PACKETS else ():
        divisors.setdefault(placement, set()).update(known_crcs())
    ordered = by_length(packets)
    found = [each for item in divisors.items() for each in _promising(*item, ordered, places)]
    return sorted(found, key=lambda proposal: -proposal.promise)


def multiples(placement: Placement, packets: Iterable[Packet]) -> Iterator[int]:
    """Of the generator, from each packet and those just before it. Equal lengths must stand together."""
    before: list[tuple[int, int]] = []
    for packet in packets:
        if not placement.size(packet.length):
            continue
        word = placement.word(packet)
        if before and before[-1][0] == packet.length:
            yield word ^ before.pop()[1]
        elif len(before) >= 2:
            yield _without_init(sorted([*before[-2:], (packet.length, word)]))
        before.append((packet.length, word))


def _without_init(words: list[tuple[int, int]]) -> int:
    """Two sums of words, each `init` times some x^a + 1, are brought to their least common multiple."""
    (least, first), (middle, second), (most, third) = words
    step = math.gcd(middle - least, most - least)
    longer, shorter = (((1 << length - least) - 1) // ((1 << step) - 1) for length in (most, middle))
    return multiply(first ^ second, longer) ^ multiply(first ^ third, shorter)


def by_length(packets: Sequence[Packet]) -> list[Packet]:
    """Enough of them to try a polynomial on, ready for `multiples`."""
    return sorted(packets[:: -(-len(packets) // MULTIPLES)], key=lambda packet: packet.length)


def fitting(generator: int, placements: Iterable[Placement], packets: list[Packet], share: float) -> list[Placement]:
    """Those where it fits nearly as well as anywhere. None unless that `share` of the packets might pass."""
    counts = {each: sum(not remainder(test, generator) for test in multiples(each, packets)) for each in placements}
    best = max(counts.values(), default=0)
    # A multiple takes up to three packets.
    may_pass = ((best + 2) / len(packets)) ** (1 / 3) >= share
    # Among few packets, two errors in a header spoil most multiples of the placement that covers it.
    return [placement for placement, count in counts.items() if may_pass and 3 * (count + 2) > best]


def _subsets(packets: list[Packet], rng: np.random.Generator) -> list[list[Packet]]:
    """Each gives two multiples. The first is of the earliest packets, which are the most repeated."""
    alike: dict[int, list[Packet]] = {}
    for packet in packets:
        alike.setdefault(packet.length, []).append(packet)
    found: dict[frozenset[Packet], None] = {}
    for turn in range(SUBSETS):
        pool = alike[packets[rng.integers(len(packets)) if turn else 0].length]
        pool, size = (pool, 3) if len(pool) >= 3 else (packets, 4)
        order = rng.permutation(len(pool)).tolist() if turn else range(len(pool))
        found[frozenset(pool[index] for index in order[:size])] = None
    return [sorted(subset, key=lambda packet: packet[::-1]) for subset in found]


def _promising(placement: Placement, divisors: set[int], packets: list[Packet], places: Places) -> Iterator[Proposal]:
    sized = {each: full for each in sorted(divisors) if (full := _of_width(placement, degree(each), places.length))}
    tests = [*dict.fromkeys(filter(None, multiples(placement, packets)))] if sized else []
    for generator, full in sized.items():
        # A stride that is coprime to most counts reaches every length early.
        fits = (not remainder(test, generator) for start in range(7) for test in tests[start::7])
        counts = Counter(islice(fits, FIRST_MULTIPLES))
        if not counts[True] and full.width < RARE_WIDTH:
            continue
        counts.update(fits)
        naming = math.log2(len(known_crcs())) if generator in known_crcs() else full.width
        naming += places.cost(placement) + (0 if placement.width else width_bits(full.width))
        promise = counts[True] * full.width - float(choosing_bits(counts.total(), counts[True])) - naming
        if promise > 0:
            # Zeros behind a word leave it a word, so a CRC also fits wherever a trailer of zeros has room for it.
            fields = [full.parts(packet)[1] for packet in packets if full.size(packet.length)]
            steady = full.width - varying_bits(fields).bit_count()
            yield from [Proposal(promise - counts[True] * steady, full, generator)] * (steady < full.width)


def _of_width(placement: Placement, width: int, length: int) -> Placement | None:
    if placement.width:
        return placement if width == placement.width else None
    full = replace(placement, width=width, is_little=placement.reflect_in and width > 8)
    return full if MIN_WIDTH <= width <= MAX_WIDTH and full.size(length) else None
