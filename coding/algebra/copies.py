"""Which column each column resembles most. The constant column counts, so a biased bit is a copy of it."""

import numpy as np

from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import LANE_BITS, LANES, kernel, load, ones, xor


@kernel("(u8[:,::1], i8, i8, b1)")
def nearest_columns(columns: Rows, words: int, first: int, is_causal: bool) -> tuple[Integers, Integers]:
    """For each column from `first` on but the last, which is all ones: its partner, and how often they disagree.

    A copy may be inverted. A causal partner comes earlier. `words` is a whole number of lanes, or zeros follow.
    """
    last, width = len(columns) - 1, columns.shape[1]
    used = (words + LANE_BITS - 1) // LANE_BITS * LANES
    partners, distances = np.full(last + 1, last), np.full(last + 1, words)
    # The constant comes first, and so wins a tie.
    for one in range(last, first - 1, -1):
        for other in range(one):
            differing = 0
            for word in range(0, used, LANES):
                differing += ones(xor(load(columns, one * width + word), load(columns, other * width + word)))
            differing = min(differing, words - differing)
            if differing < distances[other] and (one == last or not is_causal):
                partners[other], distances[other] = one, differing
            if differing < distances[one]:
                partners[one], distances[one] = other, differing
    return partners[first:last], distances[first:last]


@kernel("(u8[::1], i8[::1], i8[::1], f8)")
def merged_keys(keys: Rows, partners: Integers, distances: Integers, most: float) -> Rows:
    """The same key for columns that are at `most` this far apart, and 0 for those that near the constant.

    A sum of such pairs then has the key 0, which a search takes for a check that it knows.
    """
    keys = keys.copy()
    keys[-1] = 0
    for column in range(len(partners)):
        if distances[column] <= most:
            kept, dropped = min(keys[column], keys[partners[column]]), max(keys[column], keys[partners[column]])
            for other in range(len(keys)):
                if keys[other] == dropped:
                    keys[other] = kept
    return keys
