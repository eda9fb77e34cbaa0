"""The code or the CRC that closes the frames of a raster."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.layers.search.budget import Budget
from blindfec.coding.layers.search.choosing import chosen, crcs_inside, readings_of
from blindfec.coding.layers.search.findings import Finding, findings
from blindfec.coding.layers.search.raster import Raster
from blindfec.coding.layers.search.seals import Lead, ReedSolomonSeal
from blindfec.coding.layers.search.symbol_leads import catalogued_codes, codes_at_the_end

Leads = Callable[[Raster, Budget], Iterable[Lead]]

# So many whole frames must pass a CRC.
PASSING_SHARE = 0.25


def closed(raster: Raster, leads: Leads, budget: Budget, *, is_low_bit_first: bool = False) -> Finding | None:
    """In either bit order, unless the low bit must come first."""
    found: list[list[Finding]] = []
    for lead in leads(raster, budget) if not budget.stop.is_set() else ():
        rivals = findings(raster, lead, budget)
        found += filter(None, [[each for each in rivals if each.choices.is_low_bit_first or not is_low_bit_first]])
        # Interleaved words also pass for the words of weaker codes, so all leads to a code are compared.
        if found and not isinstance(lead.seals[0], ReedSolomonSeal):
            break
    return chosen(max(found, key=lambda rivals: max(each.evidence for each in rivals)), budget) if found else None


def inside(messages: list[NDArray[np.uint8]], may_invert: bool, standard: str, budget: Budget) -> Finding:
    """Of whole frames: a Reed-Solomon code or a CRC, or else the plainest reading."""
    raster = replace(Raster.of(messages, inversion_cost=1 if may_invert else np.inf), standard=standard)
    for leads in (catalogued_codes, codes_at_the_end):
        if finding := closed(raster, leads, budget):
            return finding
    frames = [np.packbits(row[: len(row) // 8 * 8]).tobytes() for row in messages]
    rivals = crcs_inside(frames, budget, may_invert=may_invert, share=PASSING_SHARE)
    are_bytes = not len(messages[0]) % 8
    return chosen(
        rivals or [*readings_of(frames, may_invert=may_invert, may_mirror=are_bytes, may_whiten=are_bytes)], budget
    )
