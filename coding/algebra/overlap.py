"""Several sets of words that each span few dimensions have checks in common, whatever they are."""

from collections.abc import Sequence

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows

# Unrelated sets overlap in d dimensions and keep c checks about once in two to the power of d times c.
OVERLAP_BITS = 16


def share_by_count(sets: Sequence[Rows], checks: int) -> bool:
    """Whether chance explains that the sets, two or more of which vary, all pass so many checks."""
    ranks = [rank for rank in map(gf2.rank, sets) if rank]
    overlap = sum(ranks) - gf2.rank(np.concatenate(sets))
    # Tiny codes have too few checks for that bound, but their words overlap wholly.
    return len(ranks) > 1 and overlap * checks < OVERLAP_BITS and 2 * overlap < max(ranks)
