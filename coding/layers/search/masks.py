"""An additive scrambler that is in no catalogue. It is the sequence that makes frames pass their check."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

import numpy as np

from blindfec.coding.algebra.registers import Words, solved_recurrence
from blindfec.coding.layers.arranging import reflected
from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.raster import HEADER_BITS, Raster, Reading
from blindfec.coding.layers.search.seals import Lead, Octets, Seal
from blindfec.coding.layers.whitening import Whitening

MAX_DEGREE = 16
EQUATIONS = 64
# Beyond the taps and the first bits, so many equations must be met.
SPARE_EQUATIONS = 18
COMPARED_ROWS = 12


def solved_readings(raster: Raster, lead: Lead, budget: Budget) -> Iterator[Reading]:
    """The shortest recurrence, from each start. A CRC gives enough equations only if its frames have several sizes."""
    seal, width = lead.seals[0], min(EQUATIONS, lead.seals[0].parity_bits)
    origins = raster.origins(lead.phase)
    likeliest = next(iter(raster.starts_at(lead.phase)), 0)
    ends = dict(zip(lead.ends, (likeliest + 8 * lead.sizes(likeliest)).tolist(), strict=True))
    ends = {row: end for row, end in ends.items() if end <= raster.bits.shape[1]}
    if not ends:
        return
    chosen = [end for end, _ in Counter(ends.values()).most_common(-(-EQUATIONS // width))]
    starts = sorted(
        {start + 8 * header for start, header in origins if start + 8 * header + seal.parity_bits < min(chosen)}
    )
    most = min(MAX_DEGREE, (min(EQUATIONS, width * len(chosen)) - SPARE_EQUATIONS) // 2)
    if raster.is_clear or not starts or most < 2 or (seal, *chosen) in raster.tried:
        return
    raster.tried.add((seal, *chosen))
    first, kinds = starts[0], [*product(lead.seals, raster.polarities)]
    columns, targets = np.zeros(max(chosen) - first, np.uint64), np.zeros((len(starts), len(kinds)), np.uint64)
    for slot, end in enumerate(chosen):
        rows = [row for row, each in ends.items() if each == end]
        own = seal.equations((end - first) // 8) << np.uint64(slot * width)
        columns[: len(own)] ^= own
        bits = np.unpackbits(_cleaned(raster, seal, rows, first, end))
        for index, (each, is_inverted) in enumerate(kinds):
            due = np.array([each.syndrome((end - start) // 8) for start in starts], np.uint64) << np.uint64(
                slot * width
            )
            targets[:, index] ^= _suffix_sums(own * (bits ^ is_inverted))[np.array(starts) - first] ^ due
    for degree, is_reflected in product(range(2, most + 1), (False, True)):
        if not budget.allows(
            2 ** (degree - 1) * degree * (len(columns) / 4 + 2 * (targets.size + degree * len(starts)))
        ):
            return
        ordered = reflected(columns) if is_reflected else columns
        if found := solved_recurrence(ordered, np.array(starts[::-1]) - first, targets[::-1].copy(), degree):
            # A code of full length passes in either polarity.
            for (start, header), is_inverted in product(origins, raster.polarities):
                for skip in {0, header}:
                    recurrence = found.recurrence.shifted(start + 8 * skip - first - found.start)
                    cost = raster.starts[start] + HEADER_BITS * (header > 0) + 2 * degree + (skip > 0)
                    yield Reading(start, is_inverted, header, Whitening(recurrence, is_reflected, skip), cost)
            return


def _suffix_sums(words: Words) -> Words:
    return np.asarray(np.bitwise_xor.accumulate(words[::-1])[::-1])


def _cleaned(raster: Raster, seal: Seal, rows: list[int], first: int, end: int) -> Octets:
    """The first of these frames. The errors that its sums with most others have are its own."""
    others = [row for row in dict.fromkeys([*rows[1:], *range(len(raster.bits))]) if row != rows[0]][:COMPARED_ROWS]
    frames = np.packbits(raster.bits[[rows[0], *others], first:end], axis=1)
    size = min(frames.shape[1], 255 * seal.unit) // seal.unit * seal.unit
    sums = (frames[1:] ^ frames[0])[:, -size:]
    sent, errors = seal.corrected(sums, np.full(len(sums), size))
    if np.count_nonzero(errors >= 0) > 2:
        frames[0, -size:] ^= np.packbits(np.unpackbits((sent ^ sums)[errors >= 0], axis=1).mean(axis=0) > 0.5)
    return np.asarray(frames[0])
