"""Odd words: which are ordinary messages with errors, which may be rare messages, and which are junk."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, choosing_bits, entropy, poisson_tail
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, syndrome_keys
from blindfec.coding.decoding.cleaning import clean, most_cleaned
from blindfec.coding.decoding.propagation import propagate
from blindfec.coding.judging.exactness import UNEVENNESS
from blindfec.coding.judging.relations import Relations

# So many words at a time are tried as rare messages.
RARE_WORDS = 256
# A word may be noise with so many errors, if the channel makes as many such words. More are tried for so few words,
# in at most so many sums.
FEW_ERRORS = 3
FEW_WORDS = 8
MAX_SUMS = 1 << 23
# A chance below this is neglected: that the channel put so many errors in some word, or any in a rare message.
NEGLIGIBLE = 0.02
# The odd bits of a rare message are taken to be in as many checks as the bits at this quantile.
HEAVY_COLUMNS = 0.9
# A rare message fails a few sparse checks in a hundred without any error, so none is trusted more than this.
LEANING_CERTAINTY = 0.9


def unexplained(words: Sample, relations: Relations, error_rate: float, sample: Sample) -> Sample:
    """Those that take more errors than the channel makes in the sample: the nearest batch that has any."""
    span, every, constants, count = words.span, np.concatenate(relations), relations.constants, len(sample)
    mean = _mean_errors(sample, every)

    def are_noise(words: Sample, errors: Floats) -> NDArray[np.bool_]:
        return _are_ordinary(errors, mean, count) | (errors <= _rare_price(words, relations, error_rate, count))

    def are_mended(words: Sample) -> NDArray[np.bool_]:
        cleaned = clean(words, every)
        errors = gf2.weights(cleaned.rows ^ words.rows).astype(np.float64)
        is_likely = count * poisson_tail(errors, UNEVENNESS * error_rate * span) > NEGLIGIBLE
        return np.asarray(cleaned.passes & is_likely & are_noise(words, errors))

    if not len(words):
        return words
    words = words[~np.concatenate([*map(are_mended, _batches(words, most_cleaned(span)))])]
    keys, most = syndrome_keys(every, span), FEW_ERRORS
    while count * poisson_tail(most + 1, error_rate * span) > NEGLIGIBLE and _are_distinct(most + 1, span, len(every)):
        most += 1
    # In a large sample, ordinary words with a few errors may fill many batches before a rare message comes.
    for some in _batches(words[np.argsort(_failures(words, every), kind="stable")], RARE_WORDS):
        # Errors in the constant bits are plain to see, and do not count.
        flips = [np.bitwise_xor.reduce(constants[gf2.weights(constants & word) % 2 == 1]) for word in some.rows]
        syndromes = gf2.hashes(some.rows, keys) ^ gf2.hashes(np.array(flips), keys[:span].copy())
        errors = _fewest_errors(syndromes, keys[:span][~gf2.support(constants, span)], most)
        if len(odd := some[~are_noise(some, errors + _failures(some, constants))]):
            return odd
    return words[:0]


def _batches(words: Sample, size: int) -> Iterator[Sample]:
    return (words[start : start + size] for start in range(0, len(words), size))


def _are_ordinary(errors: Floats, mean: float, count: int) -> NDArray[np.bool_]:
    """Under few checks, any rare message is a few errors from an ordinary one. Only their number gives them away."""
    few = np.sort(errors[errors <= FEW_ERRORS])
    expected = count * poisson_tail(np.minimum(errors, FEW_ERRORS), UNEVENNESS * mean)
    return (errors <= FEW_ERRORS) & (poisson_tail(len(few) - np.searchsorted(few, errors), expected) > NEGLIGIBLE)


def _rare_price(words: Sample, relations: Relations, error_rate: float, count: int) -> Floats:
    """So many errors are as unlikely as a rare message: its place, the checks that lean, and its own errors."""
    span, ties = words.span, relations.ties
    if not (len(ties) and len(words) and len(relations.plain)):
        return np.full(len(words), float(span))
    column = max(1, round(np.quantile(gf2.unpack(ties, span).sum(axis=0), HEAVY_COLUMNS)))
    broken = np.maximum(_failures(words, relations.plain), 1)
    leaning = np.minimum(broken * math.log2(math.comb(len(ties), column)), len(ties))
    naming = math.log2(count) + choosing_bits(len(relations.plain), broken) + leaning
    own = np.maximum(_failures(words, ties) / column - broken, 0)
    return np.asarray(own + naming / -math.log2(max(error_rate, 1 / (count * span))))


def _are_distinct(errors: int, span: int, checks: int) -> bool:
    """Whether so many errors account for only a negligible share of the syndromes."""
    return math.log2(math.comb(span, min(errors, span)) / NEGLIGIBLE) < checks and errors < span // 2


def _fewest_errors(syndromes: Rows, keys: Rows, most: int) -> Floats:
    """How many keys sum to each, up to `most`. Two lists of sums meet in the middle, as far as can be afforded."""
    singles, fewest = np.append(keys, np.uint64(0)), np.where(syndromes == 0, 0, math.inf)
    shorter = longer = np.zeros(1, np.uint64)
    for errors in range(1, most + 1):
        left = np.flatnonzero(np.isinf(fewest))
        if not len(left) or (errors > FEW_ERRORS and len(left) > FEW_WORDS):
            break
        if (len(shorter) * len(singles) if errors % 2 else len(longer) * len(left)) > MAX_SUMS:
            break
        shorter, longer = (shorter, _sums(shorter, singles)) if errors % 2 else (longer, longer)
        for index in left:
            rest = syndromes[index] ^ shorter
            if (longer[np.minimum(np.searchsorted(longer, rest), len(longer) - 1)] == rest).any():
                fewest[index] = errors
    return fewest


def _sums(some: Rows, others: Rows) -> Rows:
    """Each once, in order. `np.unique` hashes, which takes seconds for millions."""
    sums = np.sort(some[:, None] ^ others, axis=None)
    return np.asarray(sums[np.append(True, sums[1:] != sums[:-1])])


class Reading(NamedTuple):
    """Odd words that are no ordinary messages with errors."""

    is_legible: bool
    """One may be a rare message with no more errors than usual."""
    decoded: Sample
    """The rare messages that they seem to be, the least damaged first."""


def read(words: Sample, checks: Rows, sparse: Rows, payloads: Rows, sample: Sample) -> Reading:
    error_rate, usual = sample.error_rate(checks), _usual_errors(sample, checks)
    odds = np.full((len(words), words.span), max(error_rate, 1 / words.span), np.float32)
    mended = replace(words, rows=words.rows ^ propagate(words, sparse, odds, LEANING_CERTAINTY)[0])
    columns = gf2.unpack(sparse, words.span).sum(axis=0)
    column = np.quantile(columns, HEAVY_COLUMNS)
    # What decoding leaves is leaning, if it can be: a relation may be in as many checks as any bit is.
    left = np.maximum(_failures(mended, sparse) - columns.max() * _failures(mended, payloads), 0) / column
    flips, is_odd = gf2.weights(mended.rows ^ words.rows), ~mended.passes(checks)
    errors = flips + left
    # Decoding goes astray in a message that breaks many relations, so the word as it came is asked too.
    is_near = np.minimum(errors, _failures(words, sparse) / column - _failures(words, payloads)) <= usual
    # Junk takes a bit for each check. A reading that takes more explains nothing.
    naming = words.span * entropy(flips / words.span) + len(sparse) * entropy(_failures(mended, sparse) / len(sparse))
    order, is_decoded = np.argsort(errors, kind="stable"), is_odd & (left == 0) & (naming < len(sparse))
    return Reading(bool((is_near & is_odd).any()), mended[order[is_decoded[order]]])


def _usual_errors(sample: Sample, checks: Rows) -> int:
    """As many as nearly all words stay within."""
    mean = _mean_errors(sample, checks)
    return FEW_ERRORS + int(np.argmax(poisson_tail(np.arange(FEW_ERRORS, sample.span) + 1, mean) < NEGLIGIBLE))


def _mean_errors(sample: Sample, checks: Rows) -> float:
    """In a word. The share of clean words tells, since junk and rare messages hardly sway it."""
    return -math.log((np.count_nonzero(sample.passes(checks)) + 1) / (len(sample) + 1))


def _failures(words: Sample, checks: Rows) -> gf2.Integers:
    """How many of the checks each word fails."""
    return np.asarray(gf2.unpack(words.syndromes(checks), len(words)).sum(axis=0), np.int64)
