"""What a set of candidates amounts to."""

from dataclasses import dataclass

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, evidence_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, syndrome_keys
from blindfec.coding.algebra.spans import generators
from blindfec.coding.decoding.cleaning import Cleaned, clean, miscorrected_share
from blindfec.coding.judging.linking import are_few_messages, covered_share, is_habit, own_checks, why_no_code
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.polynomial import polynomial_checks
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.sifting import sift
from blindfec.coding.judging.significance import significant
from blindfec.coding.judging.strays import without_strays
from blindfec.coding.search.lightening import lightened, lightest

TOO_WEAK = "no check stands out from chance"
TOO_FEW_MESSAGES = "the input merely repeats a few words"
HABITS = "the bits are biased, and their sums no more than that explains"
# A bit with this much evidence of bias is biased: chance gives that once in a million.
HABIT_BITS = 20
# A code that protects fewer of its bits than this may be a coincidence in a narrow payload.
WHOLE_SHARE = 0.75
# It is taken for one if more than this share of its bits are biased.
BIASED_SHARE = 0.25
# Clean words beyond the dimension, for a check that holds in all of them to be no accident.
SPARE_WORDS = 24
# A search finds a check at once if it fails about this often in a window as tall as the dimension.
WINDOW_FAILURES = 4


def is_exhausted(words: Sample, checks: Rows, cleaned: Cleaned) -> bool:
    """Whether the words that pass the checks are so many and so clean that a further check would show at once."""
    span, dimension, passing = words.span, words.span - len(checks), int(cleaned.passes.sum())
    if not len(checks) or passing < dimension + SPARE_WORDS:
        return False
    error_rate = words.error_rate(checks)
    keys, sizes = np.unique(syndrome_keys(checks, span)[:span], return_counts=True)
    # A check holds half of the positions that none does yet, but surely the only one.
    unseen = np.where(keys == 0, (sizes + 1) * error_rate, sizes * (sizes - 1) / 2 * error_rate**2).sum()
    by_chance = (len(words) - passing) * 0.5 ** len(checks) / passing
    most = min(0.5, 2 * WINDOW_FAILURES / max(dimension, 1)) - unseen - by_chance
    if most <= 0 or len(words.passing(checks)) >= dimension + SPARE_WORDS:
        return bool(most > 0)
    return bool(miscorrected_share(Sample(cleaned.rows[cleaned.passes], words.length, span), checks, error_rate) < most)


@dataclass(frozen=True, eq=False)
class Verdict:
    checks: Rows
    """A light basis of what stands. In a window wider than the period, it holds each check's repeats."""
    doubt: str
    """Why this is no code. Empty if it is one."""
    polynomial: Rows | None = None
    """The code's own checks, where the words obey more and a generator polynomial tells which."""
    novel_words: int = 0
    error_rate: float = 0
    is_exhausted: bool = False
    is_biased: bool = False
    """The payload is not random."""
    has_weak_candidates: bool = False


def judge(sample: Sample, candidates: Rows, charge: float) -> Verdict:
    """Keep what neither chance nor the payload explains. Random bits yield a code with probability 2^-charge."""
    span = sample.span
    if not len(candidates) or not len(sample):
        return Verdict(sample.no_checks(), TOO_WEAK)
    words = novel(sample, candidates)
    checks = candidates = lightest(candidates, span)
    is_biased = has_habits(words, checks)
    if check_weights(checks, span).max(initial=1) == 1:
        return Verdict(checks, why_no_code(checks, sample.length, span, 0), is_biased=True)
    may_be_cyclic = is_biased and span == sample.length
    polynomial = polynomial_checks(words, checks) if may_be_cyclic else None
    if polynomial is None:
        checks = _without_habits(sample, words, checks, is_biased)
        if 0 < len(checks) < len(candidates):
            is_biased, polynomial = True, polynomial_checks(words, checks) if may_be_cyclic else None
    if polynomial is not None:
        exact = gf2.null_space(sample.passing(polynomial).distinct().rows, span + 1)
        checks = lightened(np.concatenate([polynomial, exact]), span)
    proposed, checks = len(checks), significant(words, lightest(checks, span), charge)
    if not len(checks):
        return Verdict(checks, TOO_FEW_MESSAGES if 4 * len(words) < len(sample) else TOO_WEAK)
    is_last = is_exhausted(words, checks, clean(words, checks))
    error_rate = sample.error_rate(checks if polynomial is None else polynomial)
    is_weak = len(checks) < proposed and polynomial is None
    return Verdict(
        checks,
        _doubt(words, checks, is_last),
        polynomial,
        len(words),
        error_rate,
        is_last,
        is_biased,
        is_weak,
    )


def _without_habits(sample: Sample, words: Sample, basis: Rows, is_biased: bool) -> Rows:
    # Pruning goes first, since it keeps the true part of a sum that sifting would turn away whole.
    checks = prune(words, basis)
    # A stray that is no novel word, since a noisy copy came first, counts all the same.
    checks = without_strays(sample.distinct(), checks) if is_biased else checks
    checks = lightened(checks, words.span, thorough=True) if len(checks) < len(basis) else checks
    return sift(words, checks)[0] if len(checks) else checks


def has_habits(words: Sample, basis: Rows) -> bool:
    """Whether some bit is constant, biased or copied, or the clean words are few and recur."""
    weights = check_weights(basis, words.span)
    if _column_evidence(words).max() > HABIT_BITS:
        return True
    passing = words.passing(basis)
    recurs = len(passing.distinct()) < 0.9 * min(len(passing), 2 ** min(words.span - len(basis), 30) / 8)
    return bool(weights.min() <= 2 < weights.max() or recurs)


def _doubt(words: Sample, checks: Rows, is_last: bool) -> str:
    length, span = words.length, words.span
    if doubt := why_no_code(checks, length, span, len(generators(checks, span, length))):
        return doubt
    if are_few_messages(words.passing(checks)):
        return TOO_FEW_MESSAGES
    # Biased bits obey a few checks by accident, which only many clean words or a whole code rule out.
    own = own_checks(checks, span)
    is_tied = gf2.support(own, span)
    varying = 1 - covered_share(checks[check_weights(checks, span) == 1], span, length)
    is_scant = not is_last and covered_share(own, span, length) < WHOLE_SHARE * varying
    if is_scant and (_column_evidence(words)[is_tied] > HABIT_BITS).mean() > BIASED_SHARE:
        return HABITS
    return HABITS if is_habit(words, checks) else ""


def _column_evidence(words: Sample) -> Floats:
    ones = gf2.weights(words.columns[: words.span])
    return evidence_bits(len(words), np.minimum(ones, len(words) - ones))
