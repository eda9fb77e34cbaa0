"""The judge: is it chance, is it the payload, or is it a code?

A code is what the channel alone breaks, what chance cannot explain, and what saves bits over the payload model.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import MARGIN_BITS
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, are_new
from blindfec.coding.algebra.spans import free_bits, generators
from blindfec.coding.decoding.cleaning import Cleaned, clean, miscorrected_share
from blindfec.coding.judging.earning import Accounts
from blindfec.coding.judging.exactness import (
    SPARE_WORDS,
    exact,
    is_exhausted,
    outdo_a_steady_bit,
    outdo_the_channel,
    undetected_share,
)
from blindfec.coding.judging.footprints import fail_apart
from blindfec.coding.judging.hidden_registers import come_round_again, hide_a_register
from blindfec.coding.judging.novelty import are_novel, scattered_share
from blindfec.coding.judging.patterns import are_in_pattern, carries_no_message, pattern_step
from blindfec.coding.judging.phases import are_parts
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.rarities import hold_by_count, keep_opening, may_hide_rare_messages, sparing_rare_messages
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.rows import tied_share
from blindfec.coding.judging.scrambling import MAX_ENCODER_STEP, is_scrambled
from blindfec.coding.judging.significance import jointly, significant
from blindfec.coding.search.lightening import lightened, lightest
from blindfec.coding.structure.enclosing import POLYNOMIAL, TABLE, enclosing_codes

TOO_WEAK = "no check stands out from chance"
PAYLOAD = "the payload accounts for every relation in them"
PATTERN = "some bits follow from earlier ones alone, as in a test pattern, a counter or a scrambled idle signal"
SCRAMBLED = "one polynomial gives checks at many phases, as behind a scrambler or differential coding"
REGISTER = "a shift register runs through them, as when a scrambler lies over bits that seldom change"
NARROW = "there are too few different messages to tell a code's checks from the payload's"
PARTS = "the checks hold only because the words are parts of longer ones, which have few different messages"
UNFINISHED = "the search ended before it could tell a code's checks from the payload's. Give it more time"
RARE = "some bits change so seldom, as in a counter, one odd message or a fade, that errors hide which checks hold them"
# Where fewer words than the first share are new, a message mostly repeats, and has ties as heavy as a code's.
# Below the second, words are new for their errors as much as for their message.
REPETITIVE_SHARE = 0.25
OUTLIER_SHARE = 0.05
# Words up to this length may be the rows of a longer code, which a message that mostly repeats does not show.
ROW_LENGTH = 16
# With fewer checks than this for each bit, most words that break one pass all others.
FEW_CHECKS_SHARE = 1 / 8
# In longer words, the search for the lightest basis would take seconds.
THOROUGH_SPAN = 512


@dataclass(frozen=True, eq=False)
class Verdict:
    length: int
    span: int
    relations: Rows
    """All that the words obey, the payload's relations too. In a window wider than the period, with their repeats."""
    checks: Rows
    """A light basis of the code's share of that."""
    doubt: str = ""
    """Why there is no code. Empty if there is one."""
    saving: float = 0
    """In bits, for each word that was judged."""
    error_rate: float = 0
    novel_words: int = 0
    is_payload_random: bool = False
    is_uniform: bool = False
    """The payload looks random but for constant and copied bits, such as a sync word's."""
    form: str = ""
    """The short description that singles out exactly the sender's checks, if there is one."""
    protects_all: bool = False
    is_exhausted: bool = False
    """A further relation would show at once."""
    is_certain: bool = False
    """No check was left out in doubt."""

    @property
    def is_singled_out(self) -> bool:
        return bool(self.form)

    @property
    def is_proved(self) -> bool:
        """Whether the description is one that no payload has by accident, as it may a table's."""
        return _is_proof(self.form)

    @property
    def may_be_several(self) -> bool:
        """Whether the word outlasts its polynomial's cycle, as shorter words side by side do."""
        return self.form == POLYNOMIAL and self.length.bit_length() > len(self.checks)

    @property
    def may_lean(self) -> bool:
        """Whether a check may be the encoder's plus a relation of the payload's."""
        return not (self.is_uniform or self.is_singled_out or self.is_chained)

    @property
    def is_chained(self) -> bool:
        return self.span > self.length

    @cached_property
    def dimension(self) -> int:
        return self.length - len(generators(self.checks, self.span, self.length))


def judge(sample: Sample, candidates: Rows, charge: float) -> Verdict:
    """Random bits yield a code with probability at most 2^-charge."""
    return _Hearing(sample, candidates, charge).verdict()


class _Hearing:
    """Each step narrows the relations down, and returns a doubt if that leaves no code."""

    _accounts: Accounts

    def __init__(self, sample: Sample, candidates: Rows, charge: float) -> None:
        self._sample, self._candidates, self._charge = sample, candidates, charge
        self._length, self._span = sample.length, sample.span
        self._is_pattern = are_in_pattern(sample, sample.span - gf2.rank(candidates))
        self._is_novel = are_novel(sample, candidates) & ~self._is_pattern
        self._words = sample[self._is_novel]
        self._relations = self._checks = lightened(exact(self._words, candidates), sample.span)
        self._form, self._is_random = "", False

    def verdict(self) -> Verdict:
        sample, words, heard = self._sample, self._words, self._relations
        if doubt := self._find_exact() or self._find_checks() or self._other_explanation():
            return Verdict(self._length, self._span, heard, sample.no_checks(), doubt, 0, words.error_rate(heard))
        relations, checks = self._relations, self._checks
        return Verdict(
            self._length,
            self._span,
            relations,
            checks,
            saving=self._saving * len(words) / len(sample),
            error_rate=words.error_rate(checks),
            novel_words=len(words),
            is_payload_random=self._is_random and len(checks) == len(relations),
            is_uniform=self._accounts.is_uniform,
            form=self._form,
            protects_all=self._accounts.protects_all(checks),
            is_exhausted=is_exhausted(self._words, relations, self._cleaned),
            is_certain=self._is_clear() and not self._may_be_row(),
        )

    def _find_exact(self) -> str:
        """Keep what the channel alone breaks."""
        if not len(self._relations):
            return PATTERN if self._is_pattern.any() else TOO_WEAK
        accounts = Accounts(self._sample, self._is_novel, Relations.of(self._relations, self._span))
        if len(accounts.relations.plain) and not accounts.is_uniform:
            # A repeat is no evidence for a constant bit, but it is against one.
            self._relations = lightened(prune(self._sample, self._relations, witnesses=math.inf), self._span)
            if not len(self._relations):
                return PAYLOAD
            accounts = accounts.given(self._relations)
        self._accounts, self._is_random = accounts, accounts.is_uniform and not len(accounts.relations.constants)
        return ""

    def _find_checks(self) -> str:
        """Take those that a short description singles out, or else those that beat chance and earn their place."""
        words, span = self._words, self._span
        parts = self._accounts.relations
        if span == self._length and (len(parts.copies) or not self._is_random):
            form, checks = self._described()
            if not self._is_random or (_is_proof(form) and _leave_only_inner_copies(checks, parts, span)):
                self._form, self._checks = form, checks
        if self._form:
            # The code's own checks show the channel best, and with it which of the payload's relations are exact.
            every = np.concatenate([self._checks, self._relations])
            self._relations = lightened(exact(words, every, len(self._checks)), span)
            self._accounts = replace(self._accounts, relations=Relations.of(self._relations, span))
            return ""
        self._relations = significant(words, self._relations, self._charge)
        if not len(self._relations):
            is_varied = self._is_random and 4 * len(words) > len(self._sample)
            return PATTERN if self._is_pattern.any() else TOO_WEAK if is_varied else NARROW
        self._accounts = self._accounts.given(self._relations)
        self._checks = self._accounts.earning()
        if not len(self._checks):
            return PAYLOAD
        return NARROW if self._accounts.are_copies_in_doubt or self._keeps_opening() else ""

    def _described(self) -> tuple[str, Rows]:
        """Among few messages, errors make words novel. That loses relations, and lets in words that spoil a form."""
        form, checks = _singled_out(self._words, self._accounts, self._charge)
        if not form or gf2.rank(self._candidates) <= len(self._relations):
            return form, checks
        strict = self._accounts.given(lightened(exact(self._sample, self._candidates), self._span))
        if strict is self._accounts:
            return form, checks
        other, more = _singled_out(self._words, strict, self._charge)
        is_better = _is_proof(other) and (len(more), True) > (len(checks), _is_proof(form))
        return (other, more) if is_better else (form, checks)

    def _keeps_opening(self) -> bool:
        passing = self._sample.passing(self._relations)
        if not self._accounts.is_uniform:
            return keep_opening(passing)
        # Random words are no sums either if they are few, or if they pass with errors while checks are missing.
        words, relations, miscorrected = self._words, self._relations, 0.0
        if not _has_sums(passing):
            passing = Sample(self._cleaned.rows[self._cleaned.passes], self._length, self._span)
            if not _has_sums(passing):
                return False
            miscorrected = miscorrected_share(passing.rows[0], self._span, relations, words.error_rate(relations))
        undetected = undetected_share(words, relations, max(1, int(self._cleaned.passes.sum())))
        return keep_opening(passing, undetected + miscorrected)

    def _other_explanation(self) -> str:
        """What else gives such checks. The surer their form is, the less does."""
        accounts, checks, length, span = self._accounts, self._checks, self._length, self._span
        if _is_proof(self._form):
            return ""
        if are_parts(self._sample, self._relations):
            return PARTS
        has_own_ties = self._form == TABLE or len(accounts.relations.ties) > len(checks)
        if self._news < (REPETITIVE_SHARE if has_own_ties else OUTLIER_SHARE):
            return NARROW
        if span == length and carries_no_message(self._sample[~self._is_pattern], self._relations):
            return PATTERN
        if self._hides_a_register():
            return REGISTER
        if self._form:
            return PAYLOAD if accounts.are_slight(checks) else ""
        if (
            span == length
            and len(checks) < len(self._relations)
            and _are_a_basis(self._sample.passing(self._relations))
        ):
            return NARROW
        if span > length and free_bits(generators(checks, span, length), span, length, 0) <= 0:
            return PATTERN
        if is_scrambled(self._words, checks, accounts.is_uniform):
            return SCRAMBLED
        if span > length and fail_apart(self._words, checks):
            return PAYLOAD
        # Many checks weed each other, but the repeats of a chained one do not.
        is_few = (span > length or len(checks) < FEW_CHECKS_SHARE * length) and not accounts.is_uniform
        if is_few and outdo_the_channel(self._words, checks, accounts.relations.constants):
            return PAYLOAD
        if (
            accounts.period > 1
            and not accounts.is_uniform
            and outdo_a_steady_bit(self._sample, checks, accounts.period)
        ):
            return PAYLOAD
        least = 0 if self._is_random else MARGIN_BITS
        return PAYLOAD if accounts.are_slight(checks) or self._saving * len(self._words) < least else ""

    def _hides_a_register(self) -> bool:
        """An encoder of rate 1/n and a few bits a step has no room for other checks than its own."""
        length = self._length
        is_encoder = length <= MAX_ENCODER_STEP and len(generators(self._checks, self._span, length)) == length - 1
        if self._accounts.is_uniform and come_round_again(self._words, self._checks, is_encoder):
            return True
        return not is_encoder and hide_a_register(self._sample[~self._is_pattern], self._relations)

    @cached_property
    def _cleaned(self) -> Cleaned:
        return clean(self._words, self._relations)

    @cached_property
    def _saving(self) -> float:
        return self._accounts.saving(self._checks)

    @cached_property
    def _news(self) -> float:
        """The share of the words that say something new."""
        if self._accounts.is_uniform or self._span > self._length:
            return 1
        return scattered_share(self._sample, self._is_novel, self._sample.passes(self._relations))

    def _is_clear(self) -> bool:
        """Whether none of the code's checks can be among the relations that were left out."""
        if self._form:
            return True
        # A tie that was turned away may be true, and the search has passed over it as known.
        offered = Relations.of(lightest(self._candidates, self._span), self._span).ties
        return len(self._accounts.relations.ties) >= len(offered) and self._accounts.is_clear(self._checks)

    def _may_be_row(self) -> bool:
        """Whether the words may be parts of a longer code that the payload does not let show."""
        if self._length <= ROW_LENGTH and self._news < REPETITIVE_SHARE:
            return True
        is_plain_row = self._span == self._length <= ROW_LENGTH and self._is_random
        if is_plain_row and tied_share(self._sample, self._relations):
            return True
        return bool(self._is_pattern.any()) and pattern_step(self._sample) > 1


def with_rare_messages(verdict: Verdict, sample: Sample, *, has_length: bool) -> Verdict:
    """The verdict to report. Rare messages bear on the form of the checks, and not on the period or the cut."""
    if verdict.doubt or verdict.is_proved:
        return verdict
    # Until all that the words obey is known, no word can be told for a rare message.
    if verdict.may_lean and (
        not verdict.is_exhausted or (not has_length and hold_by_count(sample, verdict.relations, verdict.checks))
    ):
        return replace(verdict, checks=sample.no_checks(), doubt=NARROW)
    relations = Relations.of(verdict.relations, verdict.span)
    spared = sparing_rare_messages(sample, relations, verdict.checks)
    if not spared.is_safe or (verdict.may_lean and may_hide_rare_messages(sample, relations, spared.checks)):
        return replace(verdict, checks=sample.no_checks(), doubt=RARE)
    return replace(verdict, checks=spared.checks, is_certain=verdict.is_certain and spared.is_certain)


def _has_sums(words: Sample) -> bool:
    return len(words) >= gf2.rank(words.rows) + SPARE_WORDS


def _are_a_basis(words: Sample) -> bool:
    """Whether hardly any different one is a sum of others. Repeats then prove only that these few were sent."""
    rank = gf2.rank(words.rows)
    return rank > 2 and len(words.distinct()) <= rank + 1


def _is_proof(form: str) -> bool:
    return form not in ("", TABLE)


def _leave_only_inner_copies(checks: Rows, parts: Relations, span: int) -> bool:
    """Copies within a codeword are its message's. Any other relation of random messages is the code's."""
    is_copied = gf2.support(parts.copies, span)
    # The copies may imply some of the checks, but where every bit has one, they are a code of their own.
    is_left = len(checks) == len(parts.ties) or not is_copied.all()
    has_ties = not are_new(parts.ties, np.concatenate([checks, parts.copies]), span).any()
    return is_left and has_ties and bool(gf2.support(checks, span)[is_copied].all())


def _singled_out(words: Sample, accounts: Accounts, charge: float) -> tuple[str, Rows]:
    """The largest set of checks with a short description that holds every bit which the words tie to others."""
    span, parts, form, best = words.span, accounts.relations, "", words.no_checks()
    is_tied = gf2.support(parts.ties, span)
    for code in enclosing_codes(accounts.clean.distinct()) if len(accounts.unlisted(parts.ties)) else ():
        is_whole = gf2.support(np.concatenate([code.checks, parts.plain]), span)[is_tied].all()
        if is_whole and len(code.checks) > len(best) and jointly(words, code.checks) - code.naming_bits >= charge + 1:
            form, best = code.form, code.checks
    return form, lightened(best, span, thorough=span <= THOROUGH_SPAN)
