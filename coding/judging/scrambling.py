"""Telling a code from uncoded data behind a scrambler or differential coding.

Behind a self-synchronising one, each bit that the payload fixes gives its polynomial as a check, at a phase of its own.
Behind an additive one, each multiple of its polynomial that the payload's steady bits can hold is a check.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2, polynomials
from blindfec.coding.algebra.evidence import MARGIN_BITS, evidence_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights, extents, moved
from blindfec.coding.algebra.spans import generators
from blindfec.coding.judging.payload import MODEL_WORDS
from blindfec.coding.structure.stretches import common_factor, is_plain_parity

# A scrambler's three or four taps, doubled by differential coding.
MAX_TAPS = 8
# Scramblers in use are mostly trinomials of these degrees.
MIN_DEGREE, MAX_DEGREE = 5, 32
# Text has more biased bits in a byte than this, and a counter more in a frame.
BIASED_PHASES = 2
# The polynomial is among the lightest few checks.
TRIED_CHECKS = 8
# A check holds at another phase if it keeps this share of its bias there.
KEPT_BIAS = 0.6
# In a frame, the polynomial holds at no fewer phases than a sync word has bits.
MIN_PHASES = 8
# There its shifts make up most of the checks, which those of a shortened cyclic code's do not.
SHIFTED_SHARE = 0.6
# The check of a convolutional code that is sent in frames recurs at this step or a shorter one.
MAX_ENCODER_STEP = 4
# Of an additive scrambler's polynomial, times that of a copy in the payload.
SHARED_DEGREES = range(7, 81)


def is_scrambled(words: Sample, checks: Rows, is_uniform: bool) -> bool:
    some, span, length = words[:: len(words) // MODEL_WORDS + 1], words.span, words.length
    is_encoder = span > length and length <= MAX_ENCODER_STEP
    if not is_encoder and _share_a_register(generators(checks, span, length), span):
        return True
    weights = check_weights(checks, span)
    tried = np.argsort(np.where(weights > 2, weights, span), kind="stable")[:TRIED_CHECKS]
    if is_uniform and length > MAX_ENCODER_STEP:
        factor = common_factor(gf2.unpack(checks[tried], span))
        if any(_is_often_biased(words, polynomial) for polynomial in scramblers_in(factor)):
            return True
    for index in tried:
        (first,), (stop,) = extents(checks[[index]], span)
        taps, degree = gf2.unpack(checks[[index]], span)[0, first:stop], int(stop - first - 1)
        is_light = 2 < weights[index] <= MAX_TAPS and math.gcd(*np.flatnonzero(taps).tolist()) == 1
        if span == length and not (is_light and 4 * degree <= length):
            continue
        shifts = range(-first, min(length, span - degree) - first)
        biases = np.abs(1 - 2 * some.failures(moved(checks[[index]], span, shifts, span)) / len(some))
        phases = np.flatnonzero(biases >= KEPT_BIAS * biases.max())
        if span == length:
            if len(phases) >= SHIFTED_SHARE * len(checks) and _overlap_irregularly(phases, polynomials.from_bits(taps)):
                return True
        elif len(phases) == length or (is_light and length > MAX_ENCODER_STEP and not _are_even(phases, length)):
            return True
    return False


def _share_a_register(checks: Rows, span: int) -> bool:
    """The checks of cyclic words share one too, but its cycle fits into them. An encoder's come at even steps."""
    if len(checks) < 2 or math.gcd(*np.diff(extents(checks, span)[0]).tolist()) in range(2, MAX_ENCODER_STEP + 1):
        return False
    factor = common_factor(gf2.unpack(checks, span))
    return polynomials.degree(factor) in SHARED_DEGREES and not polynomials.order(factor, span)


def scramblers_in(factor: int) -> Iterator[int]:
    """Its divisors that a scrambler may have. A bit that the payload copies gives a check that is a multiple of one."""
    degrees = range(MIN_DEGREE, min(MAX_DEGREE, polynomials.degree(factor)) + 1)
    trinomials = (1 << degree | 1 << tap | 1 for degree in degrees for tap in range(1, degree))
    divisors = [trinomial for trinomial in trinomials if not polynomials.divide(factor, trinomial)[1]]
    for divisor in [factor] * (factor.bit_count() <= MAX_TAPS and not is_plain_parity(factor)) + divisors:
        yield from (divisor, divisor << 1 ^ divisor)


def descrambled(words: Sample, polynomial: int) -> NDArray[np.uint8]:
    """The words in turn, through that self-synchronising descrambler. Its delay costs the last of them."""
    bits, degree = gf2.unpack(words.rows, words.length).reshape(-1), polynomials.degree(polynomial)
    size = max(len(bits) - degree, 0) // words.length * words.length
    delayed = [bits[degree - power :][:size] for power in range(degree + 1) if polynomial >> power & 1]
    return np.asarray(np.bitwise_xor.reduce(delayed)).reshape(-1, words.length)


def _is_often_biased(words: Sample, polynomial: int) -> bool:
    """Under a code, a payload that looks random leaves each sum either a check or unbiased, and none in between."""
    if not (count := len(sums := descrambled(words[:MODEL_WORDS], polynomial))):
        return False
    ones = sums.sum(axis=0)
    biases, is_biased = np.abs(1 - 2 * ones / count), evidence_bits(count, np.minimum(ones, count - ones)) > MARGIN_BITS
    return bool(np.count_nonzero(is_biased & (biases < KEPT_BIAS * biases.max())) >= BIASED_PHASES)


def _are_even(phases: Integers, length: int) -> bool:
    return bool((np.diff(phases, append=phases[0] + length) * len(phases) == length).all())


def _overlap_irregularly(phases: Integers, polynomial: int) -> bool:
    """Whether the phases are neither those of words side by side, of a convolutional code, nor of a cyclic one."""
    if len(phases) < MIN_PHASES or is_plain_parity(polynomial):
        return False
    degree, steps = polynomials.degree(polynomial), np.diff(phases)
    longest_run = max(map(len, np.split(phases, np.flatnonzero(steps > 1) + 1)))
    step = np.median(steps)
    is_convolutional = 1 < step <= MAX_ENCODER_STEP and (steps == step).mean() > 0.9
    return bool(step <= degree and not is_convolutional and not polynomials.order(polynomial, longest_run + degree))
