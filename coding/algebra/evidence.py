"""How much a count of failures says against chance.

Evidence is the base-2 logarithm of a likelihood ratio whose mean on random bits is at most 1. So it reaches b bits
with probability at most 2^-b, however often it is looked at (Ville's inequality). A check is charged the bits that
name it, which spreads that probability over all checks without assuming anything of the search.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

# What any finding must gain beyond the bits that name it. Chance gives that once in a million.
MARGIN_BITS = 20
# A sync word is scored for a channel with this rate of errors.
SYNC_ERROR_RATE = 0.05


def entropy(rates: ArrayLike) -> Floats:
    """The bits that it takes to say whether something happened."""
    rates = np.asarray(rates)
    return np.asarray((special.entr(rates) + special.entr(1 - rates)) / math.log(2))


def evidence_bits(words: ArrayLike, failures: ArrayLike) -> Floats:
    """For a failure rate below a half, averaged over Jeffreys' prior."""
    words, failures = np.asarray(words), np.asarray(failures)
    passes = np.maximum(words - failures, 0)
    ratio = passes + failures + special.betaln(failures + 0.5, passes + 0.5) / math.log(2) - math.log2(math.pi)
    return np.where(failures < passes, ratio, 0.0)


def choosing_bits(count: int, chosen: ArrayLike) -> Floats:
    """What it takes to say which of `count` things are chosen, if their number is known."""
    chosen = np.asarray(chosen)
    return np.asarray(-(special.betaln(chosen + 1, count - chosen + 1) + math.log(count + 1)) / math.log(2))


def naming_bits(span: int, weights: ArrayLike) -> Floats:
    """What it takes to name a check and its value: by its weight and positions, or bit by bit."""
    weights = np.asarray(weights)
    subsets = choosing_bits(span, weights)
    bits: Floats = 2 + np.minimum(span, subsets + np.log2(np.maximum(weights, 1) * (weights + 1.0)))
    return bits


def implied_error_rates(words: int, failures: NDArray[Any], weights: NDArray[Any], deviations: float = 0) -> Floats:
    """The channel that would explain each check's failures, once they are raised by some standard deviations."""
    rates = failures / max(words, 1)
    rates = rates + deviations * np.sqrt((failures + 1) * (1 - rates)) / max(words, 1)
    implied: Floats = (1 - np.clip(1 - 2 * rates, 1e-9, 1) ** (1 / np.maximum(weights, 1))) / 2
    return implied


def failure_rates(error_rate: float, weights: NDArray[Any]) -> Floats:
    rates: Floats = (1 - (1 - 2 * min(error_rate, 0.5)) ** weights) / 2
    return rates


def poisson_tail(counts: ArrayLike, means: ArrayLike) -> Floats:
    """The probability of at least `counts`."""
    counts = np.asarray(counts)
    return np.where(counts > 0, special.gammainc(np.maximum(counts, 1), means), 1.0)


def channel_error_rate(words: int, failures: NDArray[Any], weights: NDArray[Any]) -> float:
    """The mean of the checks' implied rates, each weighed by how much it can tell."""
    implied = implied_error_rates(words, failures, weights)
    say = weights * (1 - 2 * failure_rates(float(np.median(implied)), weights)) ** 2 + 1e-12
    return float(np.average(implied, weights=say))


def highest_error_rate(error_rate: float, words: int, span: int, weights: NDArray[Any]) -> float:
    """Two standard deviations above a rate that checks of these weights have shown."""
    bits = words * min(span, int(weights.sum()))
    return error_rate + 2 * math.sqrt(error_rate * bits + 1) / bits


def integer_bits(number: float) -> float:
    """What it takes to name a whole number of any size, counted from 0."""
    size = math.log2(number + 2)
    return size + 2 * math.log2(size) + 1


def frame_bits(length: int, span: int, stretches: Iterable[tuple[int, int]]) -> float:
    """What it takes to name a frame, and the words that were picked for it, as stretches of (start, count)."""
    bits, stop, counted = integer_bits(length) + integer_bits(span - length), 0, 0.0
    for start, count in stretches:
        # Three bits name the direction, the polarity, and whether another stretch follows.
        bits += counted + integer_bits(abs(start - stop)) + 3
        # The last stretch's size is free of charge, since evidence may be looked at whenever one likes.
        stop, counted = start + count * length, integer_bits(count)
    return bits


def sync_evidence(right: NDArray[np.int64], wrong: NDArray[np.int64]) -> Floats:
    """That bits are a known word's and not random."""
    return np.asarray(right * math.log2(2 - 2 * SYNC_ERROR_RATE) + wrong * math.log2(2 * SYNC_ERROR_RATE))
