"""The judge of packets. A checksum must save bits over chance, over the payload model, and over every rival."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from blindfec.coding.algebra.polynomials import from_bits
from blindfec.coding.algebra.remainders import reduced_basis
from blindfec.coding.codes.checksums import ByteSum, Crc, Operation
from blindfec.coding.codes.placement import Packet, Placement, varying_bits
from blindfec.coding.judging.packets.claims import Claim, best_constants, best_header, gains_by_errors, may_be_narrower
from blindfec.coding.judging.packets.impostors import impostor
from blindfec.coding.search.divisors import by_length, fitting, proposals
from blindfec.coding.search.placements import Places
from blindfec.coding.structure.constants import crc_fits, sum_fit

# A rival that says something else of these packets must be so many bits behind.
RIVAL_MARGIN = 5
# A checksum that fewer of the packets pass is not theirs.
LEAST_SHARE = 0.25
MAX_PROPOSALS = 16
# A sum is first tried on so many packets. That is charged more steps than it takes, to leave most to the CRCs.
TRIAL_PACKETS = 24
STEPS_PER_SUM = 1_500_000
STEPS_PER_SUM_BIT = 2000
# This polynomial's CRC is the XOR of the bytes.
BYTE_XOR = 0x101


@dataclass(frozen=True, eq=False)
class PacketVerdict:
    best: Claim | None = None
    shortfall: float = math.inf
    """How many bits of evidence it lacks."""
    is_rivalled: bool = False
    impostor: str = ""
    """A checksum of which there is no model, and that fits better."""
    plainer: Claim | None = None
    """The same with plain constants, if a header of steady bytes is left out."""

    @property
    def proved(self) -> Claim | None:
        return self.best if self.shortfall <= 0 and not (self.is_rivalled or self.impostor) else None


def judge_packets(
    copies: Counter[Packet], charge: float, steps: float, rng: np.random.Generator, earlier: Claim | None = None
) -> PacketVerdict:
    """Random packets yield a checksum with probability at most 2^-charge. `copies` is in the order of arrival."""
    places, likeliest = Places([*copies]), [packet for packet, _ in copies.most_common()]
    verdicts = [*_sums(places, copies, likeliest[:TRIAL_PACKETS], steps)]
    proposed = [(placement, generator) for _, placement, generator in proposals(Places(likeliest), steps, rng)]
    if earlier and isinstance(earlier.fit.checksum, Crc):
        proposed.insert(0, (earlier.placement, earlier.fit.checksum.generator))
    families = dict.fromkeys((replace(placement, skip=0), generator) for placement, generator in proposed)
    alike = by_length(likeliest)
    for first, generator in [*families][:MAX_PROPOSALS]:
        lead = max((verdict.best.evidence for verdict in verdicts if verdict.best), default=0)
        share = (lead - RIVAL_MARGIN + places.cost(first)) / (first.width * len(copies))
        if generator != BYTE_XOR and share <= 1:
            headers = fitting(generator, places.skips(first), alike, share)
            claims = (best_constants(crc_fits(each, generator, places.packets), places) for each in headers)
            verdicts.append(_among_headers(claims, copies))
    ranked = sorted(((each.best, each) for each in verdicts if each.best), key=lambda pair: -pair[0].evidence)
    return _chosen(ranked, charge) if ranked else PacketVerdict()


def _chosen(ranked: list[tuple[Claim, PacketVerdict]], charge: float) -> PacketVerdict:
    leader, claims = ranked[0][0], [claim for claim, _ in ranked]
    varying, spanned = _varying_and_spanned(leader.places)
    # Twins say the same of these packets, and so save the same, though the payload model sees whole bytes better.
    others = (claim for claim in claims if claim.placement.width != leader.placement.width)
    twins = [leader, *(claim for claim in others if _agree(claim, leader, varying))]
    best, verdict = min((pair for pair in ranked if pair[0] in twins), key=lambda pair: pair[0].cost)
    leads = {claim: claim.cost - best.cost if claim in twins else best.evidence - claim.evidence for claim in claims}
    is_rivalled = verdict.is_rivalled or may_be_narrower(best)
    for claim, lead in leads.items():
        is_rivalled |= (lead < RIVAL_MARGIN and not _agree(claim, best, spanned)) or gains_by_errors(best, claim)
    return replace(verdict, shortfall=charge - best.evidence, is_rivalled=is_rivalled, impostor=impostor(best))


def _sums(places: Places, copies: Counter[Packet], some: list[Packet], steps: float) -> Iterator[PacketVerdict]:
    def may_fit(placement: Placement, operation: Operation) -> bool:
        return len(sum_fit(placement, operation, some).passing) > max(2, LEAST_SHARE / 2 * len(some))

    families: dict[tuple[Placement, Operation], None] = {}
    for placement in places.for_sums()[: 2 + int(steps / (STEPS_PER_SUM + STEPS_PER_SUM_BIT * places.length))]:
        # A negated sum and an XOR treat the field like any byte, and an XOR treats every bit alike.
        count = 1 if placement.width > 8 or placement.lead is not None else 3 - placement.reflect_in
        operations = (operation for operation in get_args(Operation)[:count] if may_fit(placement, operation))
        families |= {(replace(placement, skip=0), operation): None for operation in operations}
    for first, operation in [*families][:MAX_PROPOSALS]:
        fits = (sum_fit(each, operation, places.packets) for each in places.skips(first) if may_fit(each, operation))
        yield _among_headers((Claim(fit, places) for fit in fits), copies)


def _among_headers(every: Iterable[Claim], copies: Counter[Packet]) -> PacketVerdict:
    claims = [claim for claim in every if _is_theirs(claim, copies)]
    if not claims:
        return PacketVerdict()
    best, is_clear = best_header(claims)
    plain = (claim for claim in claims if claim.fit.is_plain and claim.fit.passing >= best.fit.passing)
    return PacketVerdict(best, is_rivalled=not is_clear, plainer=None if best.fit.is_plain else next(plain, None))


def _is_theirs(claim: Claim, copies: Counter[Packet]) -> bool:
    lines = sum(copies[claim.places.packets[index]] for index in claim.fit.passing)
    return claim.against_chance > 0 and max(lines / copies.total(), 1 - claim.failing / len(copies)) >= LEAST_SHARE


def _varying_and_spanned(places: Places) -> tuple[int, int]:
    """In packets of the commonest length: those that vary, and all from the first of them to the last."""
    varying = varying_bits([value for value, length in places.packets if length == places.length])
    return varying, (1 << varying.bit_length()) - max(1, varying & -varying)


def _agree(claim: Claim, other: Claim, bits: int) -> bool:
    return claim is other or (claim.fit.passing == other.fit.passing and _meaning(claim, bits) == _meaning(other, bits))


def _meaning(claim: Claim, bits: int) -> tuple[object, ...]:
    """What it says of these bits."""
    checksum = claim.fit.checksum
    checks = reduced_basis([from_bits(row) & bits for row in checksum.parities(claim.places.length).matrix])
    return checks, checksum if isinstance(checksum, ByteSum) and checksum.operation != "xor" else None
