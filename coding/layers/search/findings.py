"""From a lead to the layers of a frame, with the frames that come out of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from blindfec.coding.algebra.evidence import choosing_bits
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.codes.parts import WHITENINGS
from blindfec.coding.judging.frames import closing_bits
from blindfec.coding.layers.layer import Fields
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.endings import Ending, ending_of
from blindfec.coding.layers.search.masks import solved_readings
from blindfec.coding.layers.search.raster import Raster, Reading
from blindfec.coding.layers.search.seals import CONSTANT_BITS, REFLECTED, CrcSeal, Lead, Octets, Seal
from blindfec.coding.layers.whitening import Whitening

JUDGED_ROWS = 96
RIVALS = 8
LOW_BIT_FIRST_BITS = 2
# The share of frames that must pass. More fail a CRC, since it corrects nothing.
CRC_SHARE, CODE_SHARE = 0.05, 0.25
# Frames of one size test a CRC's constants only once. That must leave so many bits after naming the reading.
SPARE_CONSTANT_BITS = 5
LOW_BIT_FIRST: Fields = {"type": "bytes", "bit_order": "lsb_first"}


class Choices(NamedTuple):
    """What a check may leave open."""

    start: int = 0
    is_inverted: bool = False
    is_low_bit_first: bool = False
    whitening: Whitening | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    layers: list[Fields]
    """Of the frames, without an inversion."""
    frames: list[bytes]
    """Those that pass."""
    cost: float
    choices: Choices = field(default_factory=Choices)
    frame_bits: int = 0
    evidence: float = 0
    """Beyond the cost."""
    corrects: bool = False


def findings(raster: Raster, lead: Lead, budget: Budget) -> list[Finding]:
    """Rivals that pass equally well."""
    key = lead.seals, lead.phase, frozenset(lead.ends.values())
    if key in raster.tried or not budget.allows(100_000_000):
        return []
    raster.tried.add(key)
    for readings in (raster.readings(lead.phase), solved_readings(raster, lead, budget)):
        rivals = [
            each
            for reading, seal in _passing(raster, lead, readings)
            for each in _in_either_order(raster, reading, seal)
        ]
        if rivals and (best := max(each.evidence for each in rivals)) > budget.charge:
            most = max(len(each.frames) for each in rivals if each.evidence > best / 2)
            return [each for each in rivals if len(each.frames) >= most and each.evidence > budget.charge]
    return []


def whitening_layer(whitening: Whitening, is_low_bit_first: bool) -> Fields:
    names = [{"name": name} for name, each in WHITENINGS.items() if each == whitening.recurrence]
    ordered = replace(whitening, is_reflected=whitening.is_reflected ^ is_low_bit_first)
    return {"type": "additive_scrambler", **[*names, {}][0], **ordered.fields()}


def _passing(raster: Raster, lead: Lead, readings: Iterable[Reading]) -> Iterable[tuple[Reading, Seal]]:
    """The readings in which the lead's frames pass with fewest errors, the cheapest first."""
    best: list[tuple[Reading, Seal]] = []
    score = (len(lead.ends) + 1) // 2, -math.inf
    for reading in readings:
        rows, sizes = (
            raster.read(reading, lead.rows)[:, reading.header :],
            lead.sizes(reading.start + 8 * reading.header),
        )
        for seal in lead.seals:
            errors = seal.corrected(rows, sizes)[1]
            own = int(np.count_nonzero(errors >= 0)), -float(errors[errors >= 0].sum())
            if own >= score and _is_proved(reading, seal, sizes[errors >= 0]):
                best, score = [*best * (own == score), (reading, seal)], own
    return sorted(best, key=lambda each: each[0].cost + each[1].cost)[:RIVALS]


def _is_proved(reading: Reading, seal: Seal, sizes: Integers) -> bool:
    """Whether passing frames of these sizes test more bits than it takes to name the reading."""
    return reading.cost <= seal.parity_bits * len(np.unique(sizes)) - CONSTANT_BITS - SPARE_CONSTANT_BITS


def _in_either_order(raster: Raster, reading: Reading, seal: Seal) -> Iterator[Finding]:
    rows, header = raster.read(reading, slice(JUDGED_ROWS)), reading.header
    reach = (raster.sizes[:JUDGED_ROWS] - reading.start) // 8
    if not raster.is_exact:
        passes = np.pad(seal.endings(rows[:, header:]), ((0, 0), (header, 0)))
        passes &= np.arange(passes.shape[1]) <= reach[:, None]
    for is_low_bit_first, ordered in ((False, seal), (True, seal.mirrored())):
        if not ordered:
            continue
        octets = REFLECTED[rows] if is_low_bit_first else rows
        ending = Ending(reach, None, 0, 0) if raster.is_exact else ending_of(octets, passes, seal.parity_bits // 8)
        yield from _finding(raster, reading, ordered, octets, ending, is_low_bit_first)


def _finding(
    raster: Raster, reading: Reading, seal: Seal, rows: Octets, ending: Ending, is_low_bit_first: bool
) -> Iterator[Finding]:
    header, sizes, is_crc = reading.header, ending.sizes - reading.header, isinstance(seal, CrcSeal)
    sent, errors = seal.corrected(rows[:, header:], sizes)
    passing = np.flatnonzero(errors >= 0)
    # Idle zeros pass any code, so they count neither way.
    idle = sum(not sent[row, : sizes[row]].any() for row in passing)
    if len(passing) - idle < max(2, (CRC_SHARE if is_crc else CODE_SHARE) * (len(rows) - idle)):
        return
    size = int(sizes[passing[0]]) if not ending.field and np.ptp(sizes[passing]) == 0 else None
    count = _words_in_a_frame(raster, reading, seal, rows[passing], size) if size and not raster.is_exact else 1
    # A lead may have sizes that the frames have not, since a frame also passes with the zeros behind it.
    if not count or not _is_proved(reading, seal, sizes[passing]):
        return
    words = {sent[row, : sizes[row]].tobytes(): int(errors[row]) for row in passing}
    cost = reading.cost + seal.cost + ending.cost + LOW_BIT_FIRST_BITS * is_low_bit_first
    evidence = closing_bits(words, seal.parity_bits) - cost
    evidence -= float(choosing_bits(len(rows), len(passing))) * min(1, len(words) / len(passing))
    length = ending.field
    is_dropped = bool(length and length.stop == header and (length.golay_checks or not is_crc))
    layers = [LOW_BIT_FIRST] * is_low_bit_first
    field_layers = [{"type": "length_field", **replace(length, keeps_field=not is_dropped).fields()}] if length else []
    if not (whitening := reading.whitening):
        layers += field_layers
    elif is_dropped and whitening.skip:
        layers += [*field_layers, whitening_layer(replace(whitening, skip=0), is_low_bit_first)]
    else:
        layers += [whitening_layer(whitening, is_low_bit_first), *field_layers]
    kept = header * (not is_dropped)
    layers += [{"type": "split", "size": size}] * (count > 1) + [seal.fields(size, kept)]
    frames = [np.append(rows[row, :kept], sent[row, : sizes[row] - seal.parity_bits // 8]).tobytes() for row in passing]
    choices = Choices(reading.start, reading.is_inverted, is_low_bit_first, whitening)
    yield Finding(layers, frames, cost, choices, 8 * ending.most * count, evidence, not is_crc)


def _words_in_a_frame(raster: Raster, reading: Reading, seal: Seal, rows: Octets, size: int) -> int:
    """How many of this size follow each other. It is 0 if there are several, and the period does not say how many."""
    sent, errors = seal.corrected(rows[:, reading.header + size :], np.full(len(rows), size))
    is_word = (errors >= 0) & sent[:, :size].any(axis=1)
    if rows.shape[1] < reading.header + 2 * size or is_word.mean() < 0.5:
        return 1
    count, rest = divmod(raster.end - reading.start, 8 * size)
    return count * (raster.end > 0 and not rest and not reading.header)
