"""Finding the false checks that hide in a basis as sums with true ones.

A clean word that breaks a false check has a syndrome that no small error causes. Where such a syndrome is more
common than the channel allows, it belongs to the code, and only the checks that it passes are kept.
"""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import poisson_tail
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.sample import Sample, check_weights, syndrome_keys

# Single errors, and the short bursts that differential decoding and symbols of several bits cause.
ERROR_SHAPES = ((0,), (0, 1), (0, 2), (0, 1, 2))
# Some positions err more than others, as the bits of a QAM symbol do.
MARGIN = 3
# The chance of losing a true check, for each look at the words.
PRUNING_LEVEL = 1e-4
# Fewer clean words give no error rate to compare with.
MIN_CLEAN_WORDS = 8
# Only the commonest syndromes are tried as double errors, which is the costly test.
SUSPECTS = 48
# Different words that must share a syndrome to refute a check. A preamble gives two, one for each of its phases.
MIN_WITNESSES = 3


def prune(sample: Sample, checks: Rows, witnesses: float = MIN_WITNESSES) -> Rows:
    """It takes so many different words to refute a tie, and any to refute a constant or a copy."""
    while len(checks) and (word := _misjudged_word(sample, checks, witnesses)) is not None:
        checks = passed_by(sample.rows[word], checks, sample.span)
    return checks


def passed_by(word: Rows, checks: Rows, span: int) -> Rows:
    """A basis of the sums of checks that the word passes."""
    failed = np.flatnonzero(gf2.weights(checks & word) % 2)
    if not len(failed):
        return checks
    lightest = failed[np.argmin(check_weights(checks[failed], span))]
    checks = checks.copy()
    checks[failed] ^= checks[lightest]
    return np.delete(checks, lightest, axis=0)


def _misjudged_word(sample: Sample, checks: Rows, witnesses: float) -> int | None:
    span, keys = sample.span, syndrome_keys(checks, sample.span)
    hashes = gf2.hashes(sample.rows, keys)
    syndromes, examples, counts = np.unique(hashes, return_index=True, return_counts=True)
    passing = int(counts[0]) if syndromes[0] == 0 else 0
    if passing < MIN_CLEAN_WORDS:
        return None

    def count_of(wanted: Rows, among: Rows, numbers: Integers) -> Integers:
        nearest = np.minimum(np.searchsorted(among, wanted), len(among) - 1)
        return np.where((among[nearest] == wanted) & (wanted != 0), numbers[nearest], 0)

    expected = np.full(len(syndromes), (len(sample) - passing) * 0.5 ** len(checks))
    rates = []
    for shape in ERROR_SHAPES:
        effects = np.bitwise_xor.reduce([np.roll(keys[:span], -step) for step in shape])
        distinct, sizes = np.unique(effects[effects != 0], return_counts=True)
        if not len(distinct):
            continue
        each = count_of(distinct, syndromes, counts) / sizes
        # The lower middle, since up to half of the syndromes may be the suspects themselves.
        typical = np.sort(each)[(len(each) - 1) // 2]
        rates.append((np.minimum(each, 2 * typical + 1).sum() + 1) / len(each))
        expected += rates[-1] * count_of(syndromes, distinct, sizes)
    singles, sizes = np.unique(keys[:span][keys[:span] != 0], return_counts=True)
    odds = rates[0] / passing
    expected += passing * (odds * sizes.max()) ** 3

    surprise = np.where(syndromes != 0, poisson_tail(counts - 1, MARGIN * expected), 1)
    level = PRUNING_LEVEL / len(syndromes)
    suspects = np.flatnonzero(surprise < level)
    for suspect in suspects[np.argsort(-counts[suspects], kind="stable")][:SUSPECTS]:
        pairs = (sizes * count_of(singles ^ syndromes[suspect], singles, sizes)).sum() / 2
        word = sample.rows[examples[suspect]]
        if poisson_tail(counts[suspect] - 1, MARGIN * (expected[suspect] + passing * pairs * odds**2)) >= level:
            continue
        # A header or a fill pattern recurs too, but is always the same word. It may cost only a plain relation.
        is_plain = (gf2.weights(checks[check_weights(checks, span) <= 2] & word) % 2).any()
        alike = sample[hashes == syndromes[suspect]]
        if is_plain or len(alike.distinct()) >= witnesses:
            return int(examples[suspect])
    return None
