"""Rare messages, which break what the payload otherwise obeys, and with it any check that leans on that.

Checks can be made to pass such a word as it arrived. If it had an error, nothing shows it, and they are then false.
"""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import poisson_tail
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, syndrome_keys
from blindfec.coding.decoding.cleaning import clean
from blindfec.coding.judging.exactness import UNEVENNESS
from blindfec.coding.judging.pruning import passed_by
from blindfec.coding.judging.relations import Relations
from blindfec.coding.structure.enclosing import MAX_WORDS

# So many words are tried as rare messages. Up to this length, the syndromes of all double errors are listed for that.
RARE_WORDS = 256
MAX_PAIRED_SPAN = 1024
# A chance below this is neglected: that the channel put so many errors in some word, or any in a rare message.
NEGLIGIBLE = 0.02
# A payload has a tail of rare messages if one of so many parts of its words does not span them all.
PARTS = 8
# If more of the clean words than this each opened a dimension of their own, the next ones will break some relation.
OPENING_SHARE = 0.02


def sparing_rare_messages(sample: Sample, relations: Relations, checks: Rows) -> tuple[Rows, int]:
    """The same checks up to the payload's relations, in a form that the rare messages pass too. And how many of those
    had a say, unless the channel hardly errs.

    A word may be taken for one and be noise. Then the checks are as true as before.
    """
    both = np.concatenate([checks, *relations])
    payloads = both[gf2.independent(both)[len(checks) :]]
    if not len(payloads):
        return checks, 0
    error_rate = sample.error_rate(checks)
    has_errors, heard = 1 - (1 - error_rate) ** sample.span, 0
    for word in _unexplained(sample[~sample.passes(payloads)].distinct(), relations, error_rate, len(sample)):
        fails, broken = gf2.weights(checks & word) % 2, np.flatnonzero(gf2.weights(payloads & word) % 2)
        heard += bool(fails.any())
        if len(broken):
            checks = checks ^ payloads[broken[0]] * fails.astype(np.uint64)[:, None]
            payloads = passed_by(word, payloads, sample.span)
    return checks, heard * (heard * has_errors >= NEGLIGIBLE)


def keep_opening(clean_words: Sample, damaged_share: float = 0) -> bool:
    """Whether many are no sum of the others. As many of the next will be none (Good and Turing)."""
    if not 0 < len(clean_words) <= MAX_WORDS:
        return not len(clean_words)
    return bool(1 - clean_words.are_sums().mean() > OPENING_SHARE + damaged_share)


def has_rare_dimensions(clean_words: Sample) -> bool:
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
    keys = syndrome_keys(every, span)
    singles = np.append(keys[:span][~gf2.support(constants, span)], np.uint64(0))
    doubles = np.unique(singles[:, None] ^ singles) if span <= MAX_PAIRED_SPAN else np.unique(singles)

    def is_noise(word: Rows) -> bool:
        """Errors in the constant bits, and up to three in the others."""
        flips = np.bitwise_xor.reduce(constants[gf2.weights(constants & word) % 2 == 1], axis=0)
        rest = gf2.hashes(word[None], keys) ^ gf2.hashes(flips[None], keys[:span].copy()) ^ singles
        return bool((doubles[np.minimum(np.searchsorted(doubles, rest), len(doubles) - 1)] == rest).any())

    return words.rows[np.array([not is_noise(word) for word in words.rows], np.bool_)]
