"""Whether short words are the rows of a longer code, which the framer may have failed to find."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS

# Tables of up to so many rows are tried, in so many words.
MAX_ROWS = 16
TRIED_WORDS = 16384


def are_tied_across(sample: Sample, relations: Rows) -> bool:
    """Whether neighbouring words carry clearly fewer free bits together than they do apart."""
    sample, dimension = sample[:TRIED_WORDS], sample.span - len(relations)
    bits, passes = gf2.unpack(sample.rows, sample.span), sample.passes(relations)
    for rows in range(2, min(MAX_ROWS, len(sample) // 2) + 1):
        # Nearly two tables hold a whole one, wherever it begins.
        width = 2 * rows - 1
        needed = width * dimension + SPARE_WORDS
        starts = rows * np.flatnonzero(sliding_window_view(passes, width)[::rows].all(axis=1))[: 2 * needed]
        if len(starts) < needed:
            continue
        # A recording that is played in a loop repeats its windows.
        windows = np.unique(gf2.pack(bits[starts[:, None] + np.arange(width)].reshape(len(starts), -1)), axis=0)
        if len(windows) >= needed and gf2.rank(windows) < (width - 0.5) * dimension:
            return True
    return False
