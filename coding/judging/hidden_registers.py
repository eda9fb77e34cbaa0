"""A scrambler over bits that stand still turns each of them into a heavy relation, and makes the words look random.

Its register gives it away: some sums of a word's bits follow from the same sums in the word before.
"""

from itertools import accumulate, islice, repeat

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.matrices import product
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.patterns import runs_of_pairs
from blindfec.coding.judging.scrambling import MIN_DEGREE

# A scrambler may restart with each frame, so it need only show in so many runs of words.
SHOWING_RUNS = 2
# So many more pairs of words than they have dimensions rule out chance.
SPARE_PAIRS = 16
# A payload's phases and counters are registers too. Their periods are at most this, times a power of two.
PAYLOAD_PERIOD = 32
# Wider words take long, and no narrow payload fills them.
MAX_DIMENSION = 256


def hide_a_register(sample: Sample, relations: Rows) -> bool:
    if (dimension := sample.span - len(relations)) > MAX_DIMENSION:
        return False
    runs = runs_of_pairs(sample, relations, dimension + min(dimension, sample.length) + SPARE_PAIRS)
    return sum(_shows_a_register(_without_outliers(run), sample.span) for run in runs) >= SHOWING_RUNS


def _without_outliers(rows: Rows) -> Rows:
    """Those that are a sum of others, as the words at which a register restarts are not."""
    # The last column of a sample is its constant.
    span = 64 * rows.shape[1] - 1
    return rows[Sample(rows, span, span).are_sums()]


def _shows_a_register(pairs: Rows, span: int) -> bool:
    """Sums of columns are dropped until each one's next value is a sum of those that are left."""
    now, then = (gf2.transpose(half, span + 1) for half in np.hsplit(pairs, 2))
    # The constant column counts as a stage.
    while len(kept := gf2.independent(now)) > MIN_DEGREE:
        now, then = now[kept], then[kept]
        ties = gf2.null_space(gf2.transpose(np.concatenate([then, now]), len(pairs)), 2 * len(now))
        sums = gf2.echelon(gf2.trimmed(ties, len(now)))[0]
        if len(sums) == len(now):
            return _has_long_cycle(gf2.unpack(gf2.echelon(ties)[0], 2 * len(now))[:, len(now) :])
        now, then = gf2.product(sums, now), gf2.product(sums, then)
    return False


def _has_long_cycle(step: NDArray[np.uint8]) -> bool:
    """Of the register whose state this matrix moves on. Squaring it takes the powers of two out of its period."""
    for _ in range(len(step).bit_length()):
        step = product(step, step)
    powers = islice(accumulate(repeat(step), product), 1, PAYLOAD_PERIOD + 1)
    return not any(np.array_equal(power, step) for power in powers)
