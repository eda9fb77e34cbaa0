"""Rare messages, which break what the payload otherwise obeys, and with it any check that leans on that.

Checks can be made to pass such a word as it arrived. If it had an error, nothing shows it, and they are then false.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import poisson_tail
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, syndrome_keys
from blindfec.coding.decoding.cleaning import clean
from blindfec.coding.judging.exactness import UNEVENNESS
from blindfec.coding.judging.payload import narrow_period
from blindfec.coding.judging.pruning import passed_by
from blindfec.coding.judging.relations import Relations
from blindfec.coding.structure.enclosing import MAX_WORDS

# So many words are tried as rare messages.
RARE_WORDS = 256
# A word may always be noise with so many errors. More are tried for so few words, in at most so many sums.
FEW_ERRORS = 3
FEW_WORDS = 8
MAX_SUMS = 1 << 23
# A chance below this is neglected: that the channel put so many errors in some word, or any in a rare message.
NEGLIGIBLE = 0.02
# Junk in so many separate places is the channel's habit.
JUNK_RUNS = 12
# A payload has a tail of rare messages if one of so many parts of its words does not span them all.
PARTS = 8
# If more of the clean words than this each opened a dimension of their own, the next ones will break some relation.
OPENING_SHARE = 0.02


class Spared(NamedTuple):
    checks: Rows
    """The same up to the payload's relations, in a form that the rare messages pass too."""
    is_safe: bool = True
    """No word had a say that is likely to be a rare message, and may have had an error."""
    is_certain: bool = True
    """No word had a say that may have had an error."""


def sparing_rare_messages(sample: Sample, relations: Relations, checks: Rows) -> Spared:
    """A word may be taken for one and be junk. Then the checks are as true as before."""
    both = np.concatenate([checks, *relations])
    payloads = both[gf2.independent(both)[len(checks) :]]
    if not len(payloads):
        return Spared(checks)
    error_rate, odd = sample.error_rate(checks), sample[~sample.passes(payloads)]
    unvouched = []
    for word in _unexplained(odd.distinct(), relations, error_rate, len(sample)):
        fails, broken = gf2.weights(checks & word) % 2, np.flatnonzero(gf2.weights(payloads & word) % 2)
        places = np.flatnonzero((sample.rows == word).all(axis=1))
        # The same errors do not come twice.
        if fails.any() and (len(places) == 1 or not len(broken)):
            unvouched.append(places[0])
        if len(broken):
            checks = checks ^ payloads[broken[0]] * fails.astype(np.uint64)[:, None]
            payloads = passed_by(word, payloads, sample.span)
    if len(unvouched) * (1 - (1 - error_rate) ** sample.span) < NEGLIGIBLE:
        return Spared(checks)
    # A fade looks just like a few odd messages. Only where junk is the channel's habit is one more word no sign of one.
    is_habit = 1 + np.count_nonzero(np.diff(np.sort(unvouched)) > 1) >= JUNK_RUNS
    every = np.concatenate(relations)
    has_tail = _has_rare_dimensions(sample.passing(every).distinct()) or narrow_period(sample, every) > 1
    return Spared(checks, bool(is_habit) and not has_tail, is_certain=False)


def keep_opening(clean_words: Sample, damaged_share: float = 0) -> bool:
    """Whether many are no sum of the others. As many of the next will be none (Good and Turing)."""
    if not 0 < len(clean_words) <= MAX_WORDS:
        return not len(clean_words)
    return bool(1 - clean_words.are_sums().mean() > OPENING_SHARE + damaged_share)


def _has_rare_dimensions(clean_words: Sample) -> bool:
    """Whether only a few words show some of what varies, as with a counter's carries. Still rarer ones then exist."""
    rows, whole = clean_words.rows, gf2.rank(clean_words.rows)
    parts = np.array_split(np.random.default_rng(0).permutation(len(rows)), PARTS)
    return len(parts[-1]) >= whole + PARTS and any(gf2.rank(rows[part]) < whole for part in parts)


def _unexplained(words: Sample, relations: Relations, error_rate: float, count: int) -> Rows:
    """Those that take more errors than the channel makes in `count` words, the nearest to the code first."""
    span, every, constants = words.span, np.concatenate(relations), relations.constants
    words = words[-RARE_WORDS * 16 :]
    cleaned = clean(words, every)
    errors = gf2.weights(cleaned.rows ^ words.rows[-len(cleaned.rows) :]) if len(words) else np.zeros(0)
    is_likely = count * poisson_tail(errors, UNEVENNESS * error_rate * span) > NEGLIGIBLE
    words = words[-len(cleaned.rows) :][~(cleaned.passes & is_likely)]
    words = words[np.argsort(gf2.unpack(words.syndromes(every), len(words)).sum(axis=0), kind="stable")[:RARE_WORDS]]
    if not len(words):
        return words.rows
    keys = syndrome_keys(every, span)
    # Errors in the constant bits are plain to see, and do not count.
    flips = np.array([np.bitwise_xor.reduce(constants[gf2.weights(constants & word) % 2 == 1]) for word in words.rows])
    syndromes = gf2.hashes(words.rows, keys) ^ gf2.hashes(flips, keys[:span].copy())
    most = FEW_ERRORS
    while count * poisson_tail(most + 1, error_rate * span) > NEGLIGIBLE and _are_distinct(most + 1, span, len(every)):
        most += 1
    return words.rows[~_are_noise(syndromes, keys[:span][~gf2.support(constants, span)], most)]


def _are_distinct(errors: int, span: int, checks: int) -> bool:
    """Whether so many errors account for only a negligible share of the syndromes."""
    return math.log2(math.comb(span, min(errors, span)) / NEGLIGIBLE) < checks and errors < span // 2


def _are_noise(syndromes: Rows, keys: Rows, most: int) -> NDArray[np.bool_]:
    """Which are a sum of up to `most` keys. Two lists of sums meet in the middle, as far as they can be afforded."""
    singles, is_noise = np.append(keys, np.uint64(0)), syndromes == 0
    shorter = longer = np.zeros(1, np.uint64)
    for errors in range(1, most + 1):
        left = np.flatnonzero(~is_noise)
        if not len(left) or (errors > FEW_ERRORS and len(left) > FEW_WORDS):
            break
        if (len(shorter) * len(singles) if errors % 2 else len(longer) * len(left)) > MAX_SUMS:
            break
        shorter, longer = (shorter, np.unique(shorter[:, None] ^ singles)) if errors % 2 else (longer, longer)
        for index in left:
            rest = syndromes[index] ^ shorter
            is_noise[index] = (longer[np.minimum(np.searchsorted(longer, rest), len(longer) - 1)] == rest).any()
    return np.asarray(is_noise)
