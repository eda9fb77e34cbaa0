"""A CRC, a sum or an XOR of one byte. Chance passes one at some end of most frames, so their ends are found first."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import numpy as np

from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.remainders import byte_remainders
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.choosing import check_of, chosen
from blindfec.coding.layers.search.crc_leads import OPEN_BITS
from blindfec.coding.layers.search.endings import SIZE_BITS, ending_of
from blindfec.coding.layers.search.findings import LOW_BIT_FIRST, LOW_BIT_FIRST_BITS, Choices, Finding, whitening_layer
from blindfec.coding.layers.search.raster import Raster
from blindfec.coding.layers.search.seals import REFLECTED, Octets

TRIED_STARTS = 2
LEAST_BYTES = 3
BYTE_STEPS = 3000
# The ends that the frames show must cover this share of them, and this share must pass.
PASSING_SHARE = 0.5
ONE_SIZE_SHARE = 0.9


def short_check(raster: Raster, budget: Budget) -> Finding | None:
    """The judge of packets has the last word, since narrow payloads pass such checks too."""
    for phase in [*dict.fromkeys(start % 8 for start in raster.likely_starts)][:TRIED_STARTS]:
        if not budget.allows(BYTE_STEPS * len(raster.bits) * min(raster.bits.shape[1], OPEN_BITS) // 8):
            return None
        if not (ends := _ends(raster, phase)).any() or not (rivals := [*_readings(raster, phase, ends)]):
            continue
        most = max(len(each.frames) for each in rivals)
        # The empty layer takes the notes on what is left open, since any reading may pass with other constants.
        best = chosen([replace(each, layers=[*each.layers, {}]) for each in rivals if len(each.frames) == most], budget)
        if (check := check_of(best.frames, PASSING_SHARE, budget)) and check.get("field") == -8:
            return replace(best, layers=[*best.layers[:-1], check | best.layers[-1]])
    return None


def _ends(raster: Raster, phase: int) -> Integers:
    """For each row, the column where its frame seems to end, or 0. There, equally long frames have one residue."""
    first = raster.first(phase)
    octets = np.packbits(raster.bits[:, first : raster.end or max(raster.starts) + OPEN_BITS], axis=1)
    # Frames may all be equally long, or only those that begin alike.
    groupings = [[np.concatenate(raster.alike)], raster.alike][: 1 + (not raster.end)]
    pairs = [[np.array([*pairwise(group)]) for group in groups if len(group) > 2] for groups in groupings]
    best, ends = float(MARGIN_BITS), np.zeros(len(octets), np.int64)
    for residues, groups in product(_residues(octets), filter(None, pairs)):
        scores = [_agreement(residues, octets, group) for group in groups]
        totals = np.sum([np.maximum(0, each.max(axis=1) - np.log2(octets.shape[1])) for each in scores], axis=0)
        if totals.max() > best:
            best, ends = totals.max(), 0 * ends
            for group, each in zip(groups, scores, strict=True):
                ends[group] = first + 8 * (1 + each[totals.argmax()].argmax())
    return ends


def _residues(octets: Octets) -> Iterator[Octets]:
    """For each kind of check, each row and each last byte, in either bit order."""
    for ordered in (octets, REFLECTED[octets]):
        crcs, register = np.zeros((128, *ordered.shape), np.uint8), np.zeros((128, len(ordered)), np.uint8)
        for index, column in enumerate(ordered.T):
            crcs[:, :, index] = register = np.take_along_axis(_tables(), register, axis=1) ^ column
        sums = np.cumsum(ordered, axis=1, dtype=np.uint8)
        yield np.concatenate([crcs, [sums, sums - 2 * ordered]])


@cache
def _tables() -> Octets:
    """Of every generator of degree 8. The first is that of an XOR."""
    return np.array([byte_remainders(generator) for generator in range(0x101, 0x200, 2)], np.uint8)


def _agreement(residues: Octets, octets: Octets, pairs: Integers) -> Floats:
    """For each kind and last byte, the bits of evidence that these pairs end there."""
    one, other = pairs.T
    differs = octets[one] != octets[other]
    # Residues stay equal as long as the bytes are, which says nothing.
    is_telling = differs & (np.cumsum(differs, axis=1) > 1) & (np.arange(octets.shape[1]) >= LEAST_BYTES - 1)
    agreeing = np.count_nonzero((residues[:, one] == residues[:, other]) & is_telling, axis=1)
    return np.asarray(8.0 * agreeing - np.count_nonzero(is_telling, axis=0))


def _readings(raster: Raster, phase: int, ends: Integers) -> Iterator[Finding]:
    """Those in which one size or a length field gives these ends. The frames still have their check."""
    known = np.flatnonzero(ends)
    for reading, is_low_bit_first in product(raster.readings(phase), (False, True)):
        if reading.header:
            continue
        octets = raster.read(reading, slice(None))
        octets = REFLECTED[octets] if is_low_bit_first else octets
        passes = np.arange(octets.shape[1] + 1) == np.maximum(ends - reading.start, -8)[:, None] // 8
        if not passes[:, LEAST_BYTES:].any():
            continue
        sizes, field, most, cost = ending_of(octets, passes, 1)
        if np.mean(reading.start + 8 * sizes[known] == ends[known]) < PASSING_SHARE:
            continue
        # A byte of the sync word may happen to be the size, and so short a check passes from any start.
        if np.mean(sizes[known] == np.median(sizes[known])) > ONE_SIZE_SHARE:
            field, most, cost = None, int(np.median(sizes[known])), SIZE_BITS
        is_whole = (sizes >= LEAST_BYTES) & (reading.start + 8 * sizes <= raster.sizes)
        frames = [octets[row, : sizes[row]].tobytes() for row in known if is_whole[row] and passes[row, sizes[row]]]
        layers = [LOW_BIT_FIRST] * is_low_bit_first
        layers += [whitening_layer(reading.whitening, is_low_bit_first)] if reading.whitening else []
        layers += [{"type": "length_field", **field.fields()}] if field else []
        choices = Choices(reading.start, reading.is_inverted, is_low_bit_first, reading.whitening)
        cost += reading.cost + LOW_BIT_FIRST_BITS * is_low_bit_first
        yield from [Finding(layers, frames, cost, choices, 8 * most)] * bool(frames)
