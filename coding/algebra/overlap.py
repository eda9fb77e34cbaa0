"""Several sets of words that each span few dimensions have checks in common, whatever they are."""

from collections.abc import Sequence

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows

# The dimensions of unrelated sets add up to at most this many times those of all together. One code's overlap far more.
UNRELATED = 1.2


def share_by_count(sets: Sequence[Rows]) -> bool:
    """Whether two or more of them vary, each in dimensions of its own."""
    ranks = [rank for rank in map(gf2.rank, sets) if rank]
    return len(ranks) > 1 and sum(ranks) <= UNRELATED * gf2.rank(np.concatenate(sets))
