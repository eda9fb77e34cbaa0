"""A scrambler over bits that stand still turns each of them into a heavy relation, and makes the words look random.

Its register gives it away: some sums of a word's bits follow from the same sums in the word before. Over bits
that are merely biased no word is clean enough for that, but the register's sequence comes round again.
"""

import math
from itertools import accumulate, islice, repeat

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2, polynomials
from blindfec.coding.algebra.evidence import MARGIN_BITS
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.matrices import product
from blindfec.coding.algebra.repeats import autocorrelation
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.patterns import runs_of_pairs
from blindfec.coding.judging.scrambling import MIN_DEGREE, descrambled, scramblers_in

# A scrambler may restart with each frame, so it need only show in so many runs of words.
SHOWING_RUNS = 2
# So many more pairs of words than they have dimensions rule out chance.
SPARE_PAIRS = 16
# A payload's phases and counters are registers too. Their periods are at most this, times a power of two.
PAYLOAD_PERIOD = 32
# Wider words take long, and no narrow payload fills them. A window over many words is wide with any payload.
MAX_DIMENSION, MAX_WINDOW_DIMENSION = 256, 1024
# These hold several frames of any link in use.
CORRELATED_BITS = 1 << 16
UNSCRAMBLED, DIFFERENTIAL = 0b1, 0b11
# A repeat that is shorter than this may be a header.
LEAST_OVERLAP = 1024
# A descrambler has revealed repeats if they agree this many times as well behind it.
REVEALED = 1.25


def hide_a_register(sample: Sample, relations: Rows) -> bool:
    dimension = sample.span - len(relations)
    if dimension > (MAX_DIMENSION if sample.span == sample.length else MAX_WINDOW_DIMENSION):
        return False
    runs = runs_of_pairs(sample, relations, dimension + min(dimension, sample.length) + SPARE_PAIRS)
    return sum(_shows_a_register(_without_outliers(run), sample.span) for run in runs) >= SHOWING_RUNS


def come_round_again(words: Sample, checks: Rows, is_encoder: bool) -> bool:
    """Whether the words repeat earlier ones so well that the checks may be sums of nothing but biased bits.

    A check then holds at least one of those, and a repeat two. A self-synchronising scrambler hides the repeats, but
    its polynomial divides every check. An encoder's messages may repeat, so there only hidden repeats count.
    """
    biases = 1 - 2 * words.failures(checks) / len(words)
    surest = np.trim_zeros(gf2.unpack(checks[[biases.argmax()]], words.span)[0])
    some = words[: CORRELATED_BITS // words.length]
    tried = (UNSCRAMBLED, *{DIFFERENTIAL, *scramblers_in(polynomials.from_bits(surest))})
    agreements = [_best_agreement(descrambled(some, each), words.span) for each in tried]
    return bool(max(agreements) > max(np.median(biases) ** 2, is_encoder * REVEALED * agreements[0]))


def _best_agreement(words: NDArray[np.uint8], least_lag: int) -> float:
    """The bits' highest correlation with earlier ones that beats chance, leaving out what is fixed in each word."""
    if words.size <= least_lag:
        return 0
    signs = (2 * (words - words.mean(axis=0, dtype=np.float32))).ravel()
    sums = autocorrelation(signs, len(signs))[least_lag:]
    overlaps = np.arange(len(sums), 0, -1)
    by_chance = np.sqrt(2 * math.log(2) * (MARGIN_BITS + math.log2(len(sums))) * overlaps)
    return float((sums / overlaps)[(sums > by_chance) & (overlaps >= LEAST_OVERLAP)].max(initial=0))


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
