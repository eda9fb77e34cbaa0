"""CRCs that frames may end in: those of the catalogue, and the common divisors of sums of frames."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from blindfec.coding.algebra.evidence import poisson_tail
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.polynomials import degree, divide
from blindfec.coding.algebra.prefixes import common_divisors
from blindfec.coding.algebra.remainders import STRAY_DEGREE, large_divisors
from blindfec.coding.codes.standards import known_crcs
from blindfec.coding.layers.arranging import reflected
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.raster import Raster
from blindfec.coding.layers.search.seals import CRC_WIDTHS, CrcSeal, Lead

TRIED_ROWS = 24
WITNESSES = 24
TRIPLES = 12
PAIRS = 96
# A frame whose end nothing shows is searched up to the size that a length byte can give.
OPEN_BITS = 8 * 272
# A divisor of three frames must fit so many in all, or all there are.
FITTING_ROWS = 7
# A generator with a stray factor fits few of the pairs.
FITTING_SHARE = 0.1
# Chance may give a lead so often.
LEAD_CHANCE = 1e-5


@cache
def _catalogue() -> list[CrcSeal]:
    """Each model in both bit orders. Of two bytes, either may come first."""
    models = [model for each in known_crcs().values() for model in each if model.width in CRC_WIDTHS]
    return [
        *dict.fromkeys(
            CrcSeal.of(model, is_reflected, is_swapped)
            for is_swapped in (False, True)
            for model in models
            for is_reflected in (False, True)
        )
    ]


def catalogued_crcs(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """For frames whose start is known."""
    rows, phase = (
        np.arange(len(raster.bits))[: 4 * TRIED_ROWS if raster.is_clear else TRIED_ROWS],
        min(raster.starts) % 8,
    )
    for reading in raster.readings(phase):
        if (reading.is_inverted and raster.inversion_cost > 1) or (
            reading.header and reading.whitening and raster.is_exact
        ):
            continue
        start = reading.start + 8 * reading.header
        octets = raster.read(reading, rows)[:, reading.header :][
            :, : None if raster.is_exact or raster.end else OPEN_BITS // 8
        ]
        sizes, reach = np.arange(octets.shape[1] + 1), (raster.sizes[rows, None] - start) // 8
        is_possible = sizes == reach if raster.is_exact else sizes <= reach
        is_possible[[index for index, row in enumerate(octets) if index and np.array_equal(row, octets[0])]] = False
        least = {
            width: int((poisson_tail(np.arange(200), is_possible.sum() / 2**width) < LEAD_CHANCE).argmax())
            for width in CRC_WIDTHS
        }
        if not budget.allows(len(_catalogue()) * (15_000 + 3 * octets.size)):
            return
        for seal in _catalogue():
            passes = seal.endings(octets) & is_possible
            if len(found := np.flatnonzero(passes.any(axis=1))) >= max(2, least[seal.parity_bits]):
                ends = start + 8 * passes[found].argmax(axis=1)
                yield Lead((seal,), phase, dict(zip(found.tolist()[:WITNESSES], ends.tolist(), strict=False)))


def crcs_at_the_end(raster: Raster, budget: Budget) -> Iterator[Lead]:
    """For frames whose size or period is known."""
    for triple in raster.subsets(3, 3 * TRIPLES, budget.rng, are_any=not raster.is_exact):
        yield from _divisors(raster, triple, np.array([raster.end or raster.sizes[triple[0]]]), budget)


def crcs_anywhere(raster: Raster, budget: Budget) -> Iterator[Lead]:
    for triple in raster.subsets(3, TRIPLES, budget.rng):
        stop = min(raster.sizes[triple].min(), max(raster.starts) + OPEN_BITS)
        ends = np.arange(max(raster.starts) + 24, stop + 1, 8 if raster.is_aligned else 1)
        yield from _divisors(raster, triple, ends, budget)


def _divisors(raster: Raster, triple: Integers, ends: Integers, budget: Budget) -> Iterator[Lead]:
    """The sum of two equally long frames is a multiple of the generator, whatever the constants and the scrambler."""
    sums, first = raster.bits[triple[1:]] ^ raster.bits[triple[0]], min(raster.starts)
    if (
        not len(ends)
        or ends.min() <= first
        or not budget.allows(100_000 + ((ends - first) ** 2 / 40 + 20 * ends).sum())
    ):
        return
    tries = [(False, ends, sums[:, first:], first)]
    for phase in np.unique(ends % 8).tolist():
        tries.append((True, ends[ends % 8 == phase], reflected(sums[:, raster.first(phase) :]), raster.first(phase)))
    for is_reflected, stops, pair, start in tries:
        stops = stops[stops > start]
        for stop, common in zip(stops.tolist(), common_divisors(pair, stops - start), strict=True):
            if any(0 <= degree(common) - width <= STRAY_DEGREE for width in CRC_WIDTHS):
                # Zeros at the end of both sums hide where they end, unless the bytes are reversed.
                phases = [stop % 8] if is_reflected or len(ends) == 1 or raster.is_aligned else range(stop, stop + 4)
                for generator in sorted(large_divisors(common), reverse=True):
                    if degree(generator) in CRC_WIDTHS:
                        yield from _confirmed(raster, generator, is_reflected, [each % 8 for each in phases], budget)


def _confirmed(raster: Raster, generator: int, is_reflected: bool, phases: list[int], budget: Budget) -> Iterator[Lead]:
    key = generator, is_reflected, phases[0] if is_reflected else None
    is_factor = any(not divide(each, generator)[1] for each in raster.generators)
    if key in raster.tried or is_factor or not budget.allows(5_000_000):
        return
    raster.tried.add(key)
    seals, pairs = CrcSeal.with_each_constant(generator, is_reflected), raster.subsets(2, PAIRS, budget.rng)
    if not seals:
        return
    linear, tries = CrcSeal(replace(seals[0].crc, init=0, constant=0)), []
    for phase in phases:
        passes = linear.endings(raster.sums(pairs, phase))
        stops = raster.first(phase) + 8 * np.arange(passes.shape[1])
        reach = raster.sizes[pairs].min(axis=1, keepdims=True)
        passes &= stops == reach if raster.is_exact else stops <= reach
        found = np.flatnonzero(passes.any(axis=1))
        ends = {int(row): int(stops[passes[index].argmax()]) for index in found for row in pairs[index]}
        tries.append((len(found), phase, ends))
    count, phase, ends = max(tries, key=lambda each: each[0])
    if len(ends) >= min(FITTING_ROWS, len(np.unique(pairs))) and count >= FITTING_SHARE * len(pairs):
        raster.generators.add(generator if count > len(pairs) / 3 else 1)
        yield Lead(seals, phase, dict([*ends.items()][:WITNESSES]))
