"""Which relations save bits over the payload model. Those are the code's."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS, Floats, entropy, highest_error_rate, naming_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, covered, last_positions, without_values
from blindfec.coding.judging.lists import list_surprise, skipping_bits
from blindfec.coding.judging.payload import PHASE_WORDS, PayloadModel
from blindfec.coding.judging.relations import Relations

# Counters, flags and small alphabets tie up to this many bits.
LIGHT = 5
# A code protects at least this share of the bits that vary. A check or two may still be missing.
WHOLE_SHARE = 0.75
# The payload model pays at least this for a bit that sums several that vary.
HARD_BITS = 0.75
# It pays less than this for the mean parity bit only where the checks are sums of its own guesses.
SLIGHT_BITS = 0.2
# Errors make a word look new, but new words do not have this many times the errors of repeated ones.
FILL_LEAD = 3


@dataclass(eq=False)
class Accounts:
    """What the payload model pays for some words, before and after their errors are left out."""

    sample: Sample
    is_novel: NDArray[np.bool_]
    relations: Relations

    def __post_init__(self) -> None:
        self._length, self._span = self.sample.length, self.sample.span
        self._model = PayloadModel(self.sample)
        self._noisy_costs = self._model.costs(self.is_novel)
        self._passes = self.sample.passes(np.concatenate(self.relations))
        self._is_clean = self.is_novel & self._passes
        if self._is_clean.sum() < PHASE_WORDS:
            self._is_clean = self.is_novel
        self.clean = self.sample[self._is_clean]
        self._varies = ~covered(self.relations.constants, self._span, self._length)

    def given(self, relations: Rows) -> Self:
        """The accounts for a part of the relations."""
        if len(relations) == sum(map(len, self.relations)):
            return self
        return replace(self, relations=Relations.of(relations, self._span))

    @property
    def period(self) -> int:
        """The payload's, in words."""
        return self._model.period

    @cached_property
    def _costs(self) -> Floats:
        return self._model.costs(self._is_clean)

    @cached_property
    def is_uniform(self) -> bool:
        """Whether the payload looks random, but for bits that are constant or exact copies."""
        is_plain = self._are_last(self.relations.plain)
        dimension = self._span - sum(map(len, self.relations))
        # Any list of values spans a dimension less than it has entries, so a code must show one word more.
        possible = 2 ** min(dimension, 30)
        expected = min(len(self.clean), possible, max(possible / 8, dimension + 2))
        return bool((self._noisy_costs[~is_plain] == 1).all() and len(self.clean.distinct()) >= 0.9 * expected)

    def earning(self) -> Rows:
        """The relations that are the code's."""
        _, copies, ties = self.relations
        if not self.is_uniform or (len(copies) and not self._are_copies_expected()):
            is_earning = self._are_saving() & ~self._are_fields()
            is_slow, weights = self._are_slow(), check_weights(ties, self._span)
            # A payload that has some ties has more, as between a counter and a clock. If it has no others, slow ones
            # still give themselves away by being lighter than all that hold a hard bit.
            if is_earning.all():
                is_slow &= weights < min(weights[~is_slow], default=0)
            ties = self.unlisted(ties[is_earning & ~is_slow])
        elif len(copies) and not len(self.unlisted(np.concatenate([copies, ties]))):
            # A few short lists side by side look as random as the messages of a tiny code.
            ties = ties[:0]
        is_repeated = len(copies) and (self._is_repetition() or (len(ties) and self._are_copies_expected()))
        return np.concatenate([copies, ties]) if is_repeated else ties

    def is_clear(self, checks: Rows) -> bool:
        """Whether the checks are so much heavier than all that was left out, that none of the code's hides there."""
        every, keys = np.concatenate(self.relations), gf2.random_keys(self._span)
        weights, is_kept = check_weights(every, self._span), np.isin(gf2.hashes(every, keys), gf2.hashes(checks, keys))
        if is_kept[len(self.relations.constants) if self.is_uniform else 0 :].all():
            return True
        heaviest = int(weights[~is_kept].max())
        may_be_own = heaviest > 1 and may_have_check(self._span, self._span - len(checks) - 1, heaviest)
        return bool(weights[is_kept].min() >= heaviest + 3 and not may_be_own)

    @property
    def are_copies_in_doubt(self) -> bool:
        """Whether they may be a block code's as well as the payload's. Which they are decides the cut."""
        dimension, has_copies = self._span - sum(map(len, self.relations)), len(self.relations.copies) > 0
        is_mixed = has_copies and len(self.relations.ties) > 0 and self._span == self._length
        return is_mixed and not self.is_uniform and may_copy(self._span, dimension)

    def protects_all(self, checks: Rows) -> bool:
        is_covered = covered(np.concatenate([checks, self._copies_of(checks)]), self._span, self._length)
        return bool(is_covered[self._varies].sum() >= WHOLE_SHARE * self._varies.sum())

    def are_slight(self, checks: Rows) -> bool:
        """Whether they only round off what the model predicts, or chain a few of the bits, as a text's layout does."""
        if self.is_uniform:
            return False
        if self._span > self._length:
            return not self.protects_all(checks)
        last, is_tie = last_positions(checks, self._span), check_weights(checks, self._span) > 2
        return bool(self._costs[last[is_tie]].sum() < SLIGHT_BITS * is_tie.sum())

    def saving(self, checks: Rows) -> float:
        """In bits a word: what the model pays for the bits that the checks predict, less the errors.

        Those are paid for once for each failed check, or else once each, which also spares the model its own.
        """
        words, span, length = self.sample[self.is_novel], self._span, self._length
        last = last_positions(checks, span)
        checks, last = checks[last >= span - length], last[last >= span - length]
        # A copy is worth what its original is.
        is_copy = check_weights(checks, span) == 2
        costs = np.where(is_copy, self._noisy_costs[gf2.unpack(checks, span).argmax(axis=1)], self._noisy_costs[last])
        is_rest = np.resize(covered(checks, span, length), span) & (np.arange(span) >= span - length)
        each = is_rest.sum() * entropy(words.error_rate(checks))
        is_rest[last] = False
        if not self.is_uniform:
            each -= np.maximum(self._noisy_costs - self._model.costs(self._is_clean, self._passes), 0)[is_rest].sum()
        # Sums of a few bits are biased in most payloads, so light checks must also pay for the errors that they imply.
        is_light = check_weights(checks, span).max(initial=0) < LIGHT
        errors = each if is_light else min(each, entropy(words.failures(checks) / len(words)).sum())
        # Where the model predicts most bits, it pays for the errors as the code does, and the two sums only add noise.
        is_predicted = self._noisy_costs.mean() < 0.5 and 2 * self._passes.sum() > len(self.sample) and not is_light
        return float(max(costs.sum() - errors, self._costs[last].sum() / 2 if is_predicted else -math.inf))

    def unlisted(self, ties: Rows) -> Rows:
        """Without the groups of checks that a short list of values explains as well: any few values pass some."""
        if not len(ties):
            return ties
        holds = sparse.csr_array(gf2.unpack(ties, self._span), dtype=np.int32)
        graph = sparse.block_array([[None, holds], [holds.T, None]])
        groups = sparse.csgraph.connected_components(graph, directed=False)[1][: len(ties)]
        is_kept = np.ones(len(ties), np.bool_)
        for group in np.unique(groups):
            is_member = groups == group
            price = MARGIN_BITS + skipping_bits(ties[is_member], self.relations.plain, self._span)
            is_kept[is_member] = list_surprise(self.clean, ties[is_member]) >= price
        return ties[is_kept]

    def _are_last(self, checks: Rows) -> NDArray[np.bool_]:
        """Which positions of a window the checks predict, in any period."""
        return np.isin(np.arange(self._span) % self._length, last_positions(checks, self._span) % self._length)

    def _are_saving(self) -> NDArray[np.bool_]:
        """Which ties predict a bit for which the model pays more than it takes to name them."""
        ties, count = self.relations.ties, len(self.clean)
        costs = self._costs[last_positions(np.concatenate(self.relations), self._span)[len(self.relations.plain) :]]
        price = naming_bits(self._span, check_weights(ties, self._span)) + MARGIN_BITS
        return np.asarray(count * costs >= np.minimum(price, count / 2))

    def _are_fields(self) -> NDArray[np.bool_]:
        """Which light ties are the payload's: on values that do not test them, or far below the code's weight."""
        ties = self.relations.ties
        weights = check_weights(ties, self._span)
        enough = (weight for weight in range(3, 2 * LIGHT + 1) if self.protects_all(ties[weights <= weight]))
        is_field = (weights <= LIGHT) & (2 * weights < next(enough, math.inf))
        for index in np.flatnonzero(~is_field & (weights <= 2 * LIGHT)):
            is_field[index] = not list_surprise(self.clean, ties[[index]])
        return is_field

    def _are_slow(self) -> NDArray[np.bool_]:
        """Which ties are light, and hold no bit that is hard to predict, as a parity bit is."""
        ties = self.relations.ties
        weights, hardest = check_weights(ties, self._span), (gf2.unpack(ties, self._span) * self._costs).max(axis=1)
        return np.asarray((weights <= 2 * LIGHT) & (hardest < HARD_BITS))

    def _copies_of(self, checks: Rows) -> Rows:
        copies = self.relations.copies
        return copies[gf2.weights(copies & np.bitwise_or.reduce(without_values(checks, self._span))) > 0]

    def _is_repetition(self) -> bool:
        """Whether every bit that varies has a copy, and the originals are hard to predict."""
        copies, span = self.relations.copies, self._span
        is_copied = covered(copies, span, self._length)
        originals = gf2.unpack(copies, span).argmax(axis=1)
        is_whole = is_copied[self._varies].all() and 2 * is_copied.sum() > self._length
        # Bits that are nearly always 0 agree as well, but no more often than each is 0.
        ones = gf2.weights(self.sample.columns[originals])
        beats_bias = self.sample.failures(copies).sum() < np.minimum(ones, len(self.sample) - ones).sum()
        is_hard = self._costs[originals].mean() > 0.5
        return bool(is_whole and beats_bias and is_hard and not len(self.relations.ties) and self._hold_in_news(copies))

    def _hold_in_news(self, copies: Rows) -> bool:
        """Whether new words obey them as repeated ones do. The channel cannot tell those apart, but fill has copies."""
        if not len(repeated := self.sample[~self.is_novel]):
            return True
        weights = check_weights(copies, self._span)
        highest = highest_error_rate(repeated.error_rate(copies), len(repeated), self._span, weights)
        return self.sample[self.is_novel].error_rate(copies) <= FILL_LEAD * highest

    def _are_copies_expected(self) -> bool:
        """Whether a code of this rate may well have them, as one with few message bits or a chained one does."""
        dimension = self._span - sum(map(len, self.relations))
        return self.is_uniform and (self._span > self._length or may_copy(self._span, dimension))


def may_copy(length: int, dimension: int) -> bool:
    """Whether one in a thousand random codes of this size has two bits that are always equal."""
    return may_have_check(length, dimension, 2)


def may_have_check(length: int, dimension: int, weight: int) -> bool:
    """The same for a check of any weight."""
    return 1000 * math.comb(length, weight) >= 1 << max(dimension, 0)
