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
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.algebra.spans import free_bits, generators
from blindfec.coding.decoding.cleaning import clean
from blindfec.coding.judging.earning import Accounts
from blindfec.coding.judging.exactness import exact, is_exhausted
from blindfec.coding.judging.novelty import are_novel, scattered_share
from blindfec.coding.judging.patterns import are_in_pattern, carries_no_message
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.rarities import has_rare_dimensions, sparing_rare_messages
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.scrambling import is_scrambled
from blindfec.coding.judging.significance import jointly, significant
from blindfec.coding.search.lightening import lightened, lightest
from blindfec.coding.structure.enclosing import MAX_WORDS, TABLE, enclosing_codes

TOO_WEAK = "no check stands out from chance"
PAYLOAD = "the payload accounts for every relation in them"
PATTERN = "some bits follow from earlier ones alone, as in a test pattern, a counter or a scrambled idle signal"
SCRAMBLED = "the same check holds at many phases, as behind a self-synchronising scrambler or differential coding"
NARROW = "there are too few different messages to tell a code's checks from the payload's"
RARE = "some of their bits change so seldom, as a counter's high ones do, that errors hide which checks hold them"
# If more of the clean words than this each opened a dimension of their own, the next ones will break some relation.
OPENING_SHARE = 0.02
# Where fewer words than the first share are new, a message mostly repeats, and has ties as heavy as a code's.
# Below the second, words are new for their errors as much as for their message.
REPETITIVE_SHARE = 0.25
OUTLIER_SHARE = 0.05
# Words up to this length may be the rows of a longer code, which a message that mostly repeats does not show.
ROW_LENGTH = 16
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
        return self.form not in ("", TABLE)

    @property
    def is_chained(self) -> bool:
        return self.span > self.length

    @cached_property
    def dimension(self) -> int:
        return self.length - len(generators(self.checks, self.span, self.length))


def judge(sample: Sample, candidates: Rows, charge: float) -> Verdict:
    """Random bits yield a code with probability at most 2^-charge."""
    length, span = sample.length, sample.span
    is_pattern = are_in_pattern(sample, span - gf2.rank(candidates))
    is_novel = are_novel(sample, candidates) & ~is_pattern
    words = sample[is_novel]
    relations = lightened(exact(words, candidates), span)
    doubt = PATTERN if is_pattern.any() else TOO_WEAK
    refusal = Verdict(length, span, relations, sample.no_checks(), doubt, error_rate=words.error_rate(relations))
    if not len(relations):
        return refusal
    accounts = Accounts(sample, is_novel, Relations.of(relations, span))
    if len(accounts.relations.plain) and not accounts.is_uniform:
        # A repeat is no evidence for a constant bit, but it is against one.
        relations = lightened(prune(sample, relations, witnesses=math.inf), span)
        if not len(relations):
            return replace(refusal, doubt=PAYLOAD)
        accounts = accounts.given(relations)
    is_random = accounts.is_uniform and not len(accounts.relations.constants)
    form, checks = ("", relations) if is_random or span > length else _singled_out(words, accounts, charge)
    if form:
        # The code's own checks show the channel best, and with it which of the payload's relations are exact.
        relations = lightened(exact(words, np.concatenate([checks, relations]), len(checks)), span)
        accounts = replace(accounts, relations=Relations.of(relations, span))
    else:
        standing = significant(words, relations, charge)
        if not len(standing):
            is_varied = is_random and 4 * len(words) > len(sample)
            return refusal if is_varied or is_pattern.any() else replace(refusal, doubt=NARROW)
        relations, accounts = standing, accounts.given(standing)
        checks = accounts.earning()
        if not len(checks):
            return replace(refusal, doubt=PAYLOAD)
        opening = 0.0 if accounts.is_uniform else _opening_share(sample.passing(relations))
        if opening > OPENING_SHARE:
            return replace(refusal, doubt=NARROW)
    news = 1 if accounts.is_uniform or span > length else scattered_share(sample, is_novel, sample.passes(relations))
    has_own_ties = form == TABLE or len(accounts.relations.ties) > len(checks)
    if form in ("", TABLE) and news < (REPETITIVE_SHARE if has_own_ties else OUTLIER_SHARE):
        return replace(refusal, doubt=NARROW)
    if span > length and free_bits(generators(checks, span, length), span, length, 0) <= 0:
        return replace(refusal, doubt=PATTERN)
    if span == length and not form and carries_no_message(sample, relations):
        return replace(refusal, doubt=PATTERN)
    if not form and is_scrambled(words, checks, accounts.is_uniform):
        return replace(refusal, doubt=SCRAMBLED)
    if form in ("", TABLE) and not accounts.is_uniform and accounts.are_slight(checks):
        return replace(refusal, doubt=PAYLOAD)
    saving = accounts.saving(checks)
    if not form and saving * len(words) < (0 if is_random else MARGIN_BITS):
        return replace(refusal, doubt=PAYLOAD)
    # A tie that was turned away may be true, and the search has passed over it as known.
    keeps_ties = len(accounts.relations.ties) >= len(Relations.of(lightest(candidates, span), span).ties)
    is_clear = bool(form) or (keeps_ties and accounts.is_clear(checks))
    return Verdict(
        length,
        span,
        relations,
        checks,
        saving=saving * len(words) / len(sample),
        error_rate=words.error_rate(checks),
        novel_words=len(words),
        is_payload_random=is_random and len(checks) == len(relations),
        form=form,
        protects_all=accounts.protects_all(checks),
        is_exhausted=is_exhausted(words, relations, clean(words, relations)),
        is_certain=is_clear and not (news < REPETITIVE_SHARE and length <= ROW_LENGTH),
    )


def with_rare_messages(verdict: Verdict, sample: Sample) -> Verdict:
    """The verdict to report. Rare messages bear on the form of the checks, and not on the period or the cut."""
    if verdict.doubt or verdict.form:
        return verdict
    checks, doubtful = sparing_rare_messages(sample, Relations.of(verdict.relations, verdict.span), verdict.checks)
    # A single one may as well be a word with many errors.
    if doubtful > 1 and has_rare_dimensions(sample.passing(verdict.relations).distinct()):
        return replace(verdict, checks=sample.no_checks(), doubt=RARE)
    return replace(verdict, checks=checks, is_certain=verdict.is_certain and not doubtful)


def _singled_out(words: Sample, accounts: Accounts, charge: float) -> tuple[str, Rows]:
    """The largest set of checks with a short description that holds every bit which the words tie to others."""
    span, parts, form, best = words.span, accounts.relations, "", words.no_checks()
    is_tied = gf2.support(parts.ties, span)
    for code in enclosing_codes(accounts.clean.distinct()) if len(accounts.unlisted(parts.ties)) else ():
        is_whole = gf2.support(np.concatenate([code.checks, parts.plain]), span)[is_tied].all()
        if is_whole and len(code.checks) > len(best) and jointly(words, code.checks) - code.naming_bits >= charge + 1:
            form, best = code.form, code.checks
    return form, lightened(best, span, thorough=span <= THOROUGH_SPAN)


def _opening_share(clean: Sample) -> float:
    """The share of the words that are no sum of the others. As many of the next will be none (Good and Turing)."""
    if not 0 < len(clean) <= MAX_WORDS:
        return float(not len(clean))
    return float(1 - clean.are_sums().mean())
