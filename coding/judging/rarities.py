"""Rare messages, which break what the payload otherwise obeys, and with it any check that leans on that.

Checks can be made to pass such a word as it arrived. If it had an error, nothing shows it, and they are then false.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, listed, syndrome_keys
from blindfec.coding.decoding.cleaning import is_sparse
from blindfec.coding.judging.oddities import NEGLIGIBLE, read, unexplained
from blindfec.coding.judging.payload import narrowness
from blindfec.coding.judging.pruning import passed_by
from blindfec.coding.judging.relations import Relations
from blindfec.coding.structure.block_names import describe_sparse
from blindfec.coding.structure.enclosing import MAX_WORDS

# One rare message can make the next legible. Longer chains than this end in doubt.
ROUNDS = 4
# A payload has a tail of rare messages if one of so many parts of its words does not span them all.
PARTS = 8
# If more of the clean words than this each opened a dimension of their own, the next ones will break some relation.
OPENING_SHARE = 0.02


class Spared(NamedTuple):
    checks: Rows
    """The same up to the payload's relations, in a form that the rare messages pass too."""
    is_safe: bool = True
    """No word is left that may be a rare message with an error."""
    is_certain: bool = True
    """No word was too damaged to be read."""


class _Form(NamedTuple):
    """Checks, and the payload's relations that may still be added to them."""

    checks: Rows
    payloads: Rows

    def passing(self, words: Sample) -> "_Form":
        """Each word in turn spends a relation that it breaks on the checks that it fails."""
        checks, payloads = self
        for word in words.rows:
            fails, broken = gf2.weights(checks & word) % 2, payloads[gf2.weights(payloads & word) % 2 == 1]
            if len(broken):
                checks = checks ^ broken[0] * fails.astype(np.uint64)[:, None]
                payloads = passed_by(word, payloads, words.span)
        return _Form(checks, payloads)


def sparing_rare_messages(sample: Sample, relations: Relations, checks: Rows) -> Spared:
    """Under dense checks, a rare message with an error looks just like junk. Sparse ones tell the two apart."""
    span, both = sample.span, np.concatenate([checks, *relations])
    form = _Form(checks, both[gf2.independent(both)[len(checks) :]])
    if not len(form.payloads):
        return Spared(checks)
    error_rate = sample.error_rate(checks)
    form, odd = _with_vouched(sample, form, relations, error_rate)
    odd = replace(odd, rows=np.concatenate([odd.rows, _disguised(sample, form, error_rate).rows]), reliability=None)
    if not len(odd):
        return Spared(form.checks)
    if len(odd) * (1 - (1 - error_rate) ** span) < NEGLIGIBLE:
        form = form.passing(odd)
        # Words that contradict each other had errors after all.
        return Spared(form.checks, bool(odd.passes(form.checks).all()))
    # Few message bits make any code's checks light, so they must be lighter than that explains.
    if not describe_sparse(listed(checks, span)) or _has_tail(sample, np.concatenate(relations)):
        return Spared(checks, is_safe=False)
    sparse = form.checks[is_sparse(check_weights(checks, span), span)]
    reading = read(odd, form.checks, sparse, form.payloads, sample)
    # A word that was decoded wrongly costs some weight, but makes no check false on any other.
    return Spared(form.passing(reading.decoded).checks, not reading.is_legible, is_certain=False)


def may_hide_rare_messages(sample: Sample, relations: Relations, checks: Rows) -> bool:
    """Whether the checks are so few that any rare message looks like two errors at most, and some word fails them."""
    ties = int(np.count_nonzero(check_weights(checks, sample.span) > 1))
    are_few = math.comb(sample.span - len(relations.constants), 2) >= 1 << ties
    return are_few and sum(map(len, relations)) > ties and not sample.passes(checks).all()


def hold_by_count(sample: Sample, relations: Rows, checks: Rows) -> bool:
    """Whether each phase of the payload has dimensions of its own, which gives dense checks at any fraction of it."""
    return narrowness(sample, relations).are_apart and not describe_sparse(listed(checks, sample.span))


def _with_vouched(sample: Sample, form: _Form, relations: Relations, error_rate: float) -> tuple[_Form, Sample]:
    """The form that passes the rare messages which had no error, and the odd words that still fail it."""
    for _ in range(ROUNDS):
        odd = unexplained(sample[~sample.passes(form.payloads)].distinct(), relations, error_rate, sample)
        keys = syndrome_keys(np.concatenate(form), sample.span)
        syndromes, firsts = np.unique(gf2.hashes(odd.rows, keys), return_index=True)
        every = np.sort(gf2.hashes(sample.rows, keys))
        counts = np.searchsorted(every, syndromes, "right") - np.searchsorted(every, syndromes)
        # A word that passes as it is had no error, and the same errors do not come twice.
        twice = firsts[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]]
        vouched = np.concatenate([np.flatnonzero(odd.passes(form.checks)), twice])
        if not len(vouched):
            break
        form = form.passing(odd[vouched])
        relations = Relations.of(np.concatenate(form), sample.span)
    return form, odd[~odd.passes(form.checks) & ~odd.passes(form.payloads)]


def _disguised(sample: Sample, form: _Form, error_rate: float) -> Sample:
    """Odd words that obey the payload's relations, as a rare message does if an error hits the very bit that is odd."""
    words = sample[sample.passes(form.payloads) & ~sample.passes(form.checks)].distinct()
    if not (len(words) and len(form.payloads)):
        return words[:0]
    return unexplained(words, Relations.of(np.concatenate(form), sample.span), error_rate, sample)


def _has_tail(sample: Sample, relations: Rows) -> bool:
    """Whether rare messages are to be expected, so that some may be among the junk."""
    return _has_rare_dimensions(sample.passing(relations).distinct()) or narrowness(sample, relations).period > 1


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
