"""Whether short words are the rows of a longer code, which the framer may have failed to find."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.matrices import used_columns
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS
from blindfec.coding.structure.enclosing import shared_checks

# Tables of up to so many rows are tried, in so many words.
MAX_ROWS = 16
TRIED_WORDS = 16384
# Columns are tried up to this width and height, in at least so many tables, which hold at most so many bits.
MAX_ROW_LENGTH = 64
MAX_HEIGHT = 32
MIN_TABLES = 16
TABLE_BITS = 1 << 16
# Where messages repeat, so do columns, and the commonest ones up to this share have no errors.
COMMON_SHARE = 0.8
# A check may fail in this share of the columns, beyond twice what the channel explains.
LUCK_SHARE = 0.005


def tied_share(sample: Sample, relations: Rows) -> float:
    """At least what share of their message neighbouring words tie. 0 unless that is over half a word's."""
    sample, dimension, most = sample[:TRIED_WORDS], sample.span - len(relations), 0.0
    bits, passes = gf2.unpack(sample.rows, sample.span), sample.passes(relations)
    changes = np.append((sample.rows[1:] != sample.rows[:-1]).any(axis=1), True)
    for rows in range(2, min(MAX_ROWS, len(sample) // 2) + 1):
        # Nearly two tables hold a whole one, wherever it begins.
        width = 2 * rows - 1
        needed = width * dimension + SPARE_WORDS
        is_clean, is_busy = (sliding_window_view(each, width)[::rows] for each in (passes, changes))
        # Fill within a window would pass for a tie.
        starts = rows * np.flatnonzero(is_clean.all(axis=1) & (2 * is_busy.sum(axis=1) > width))[: 2 * needed]
        if len(starts) < needed:
            continue
        # A recording that is played in a loop repeats its windows.
        windows = np.unique(gf2.pack(bits[starts[:, None] + np.arange(width)].reshape(len(starts), -1)), axis=0)
        if len(windows) >= needed and (tied := width * dimension - gf2.rank(windows)) > dimension / 2:
            most = max(most, tied / (width * dimension))
    return most


def have_coded_columns(sample: Sample, error_rate: float) -> bool:
    """Whether, stacked to some height, the words' common columns obey checks that hold every row."""
    bits = gf2.unpack(sample.rows[: TABLE_BITS // sample.span], sample.span).astype(np.uint64)
    columns = bits
    for height in range(2, min(MAX_HEIGHT, len(bits) // MIN_TABLES) + 1):
        columns = columns[:-1] << np.uint64(1) | bits[height - 1 :]
        for phase in range(height):
            values, counts = np.unique(columns[phase::height], return_counts=True)
            # The commonest may be fill.
            first, others = np.split(np.argsort(-counts, kind="stable"), [1])
            is_common = counts[others].cumsum() - counts[others] < COMMON_SHARE * counts[others].sum()
            changes = (values[others][is_common] ^ values[first])[:, None]
            if 1 < gf2.rank(changes) < height and _is_code_of(columns[phase:], changes, height, error_rate):
                return True
    return False


def _is_code_of(columns: Rows, changes: Rows, height: int, error_rate: float) -> bool:
    """Whether what some columns obey holds in every table. A counter's ties hold between the tables too."""
    checks = shared_checks(gf2.unpack(changes, height))

    def hold(step: int) -> NDArray[np.bool_]:
        odd = (np.bitwise_count(columns[::step].reshape(-1) & gf2.pack(checks)) % 2).mean(axis=1)
        return np.asarray(np.minimum(odd, 1 - odd) <= 2 * error_rate * checks.sum(axis=1) + LUCK_SHARE)

    if not used_columns(checks).all() or not hold(height).all():
        return False
    return not any(hold(step).any() for step in range(1, height) if height % step == 0)
