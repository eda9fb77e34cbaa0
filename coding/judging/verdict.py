"""What a set of candidates amounts to."""

from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.gf2 import Rows
from blindfec.coding.judging.linking import why_no_code
from blindfec.coding.judging.novelty import mark_novel, novel
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.sifting import sift
from blindfec.coding.judging.significance import significant
from blindfec.coding.sample import Sample, syndrome_keys
from blindfec.coding.search.cleaning import Cleaned, clean
from blindfec.coding.search.lightening import lightened, lightest
from blindfec.coding.spans import generators

TOO_WEAK = "no check stands out from chance"
TOO_FEW_MESSAGES = "the input merely repeats a few words"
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
    unseen = np.where(keys == 0, sizes * error_rate, sizes * (sizes - 1) / 2 * error_rate**2).sum()
    by_chance = (len(words) - passing) * 0.5 ** len(checks) / passing
    return bool(min(1, unseen + by_chance) / 2 * dimension <= WINDOW_FAILURES and unseen + by_chance < 0.5)


@dataclass(frozen=True, eq=False)
class Verdict:
    checks: Rows
    """A light basis of what stands. In a window wider than the period, it holds each check's repeats."""
    doubt: str
    """Why this is no code. Empty if it is one."""
    distinct_clean: Rows = field(default_factory=lambda: gf2.zeros(0, 1))
    """The different words that pass every check."""
    novel_words: int = 0
    error_rate: float = 0
    is_exhausted: bool = False
    is_biased: bool = False
    has_weak_candidates: bool = False


def judge(sample: Sample, candidates: Rows, charge: float) -> Verdict:
    """Keep what neither chance nor the payload explains. Random bits yield a code with probability 2^-charge."""
    span = sample.span
    nothing = Verdict(sample.no_checks(), TOO_WEAK)
    if not len(candidates) or not len(sample):
        return nothing
    words = novel(sample, sample.error_rate(candidates))
    sifted, is_biased = sift(words, candidates)
    checks = prune(words, sifted) if len(sifted) else sifted
    if len(checks) < len(sifted):
        checks, is_biased = lightened(checks, span, thorough=True), True
    proposed, checks = len(checks), significant(words, lightest(checks, span), charge)
    if not len(checks):
        return replace(nothing, doubt=TOO_FEW_MESSAGES) if 4 * len(words) < len(sample) else nothing
    count = len(generators(checks, span, sample.length))
    is_clean = gf2.hashes(sample.rows, syndrome_keys(checks, span)) == 0
    distinct = _distinct(sample.rows[is_clean])
    doubt = why_no_code(checks, sample.length, span, count)
    # Any few messages pass some checks. A code shows in messages that are sums of others.
    dimension = span - len(checks)
    needed = dimension + 1 + min(SPARE_WORDS // 2, (2 ** min(dimension, 10) - dimension - 1) // 4)
    if not doubt and len(distinct) < needed and 2 * len(distinct) < is_clean.sum():
        doubt = TOO_FEW_MESSAGES
    is_last = is_exhausted(words, checks, clean(words, checks))
    return Verdict(
        checks,
        doubt,
        distinct,
        len(words),
        sample.error_rate(checks),
        is_last,
        is_biased,
        len(checks) < proposed,
    )


def _distinct(rows: Rows) -> Rows:
    is_first = np.zeros(len(rows), np.bool_)
    mark_novel(rows, 0, 0, is_first)
    return rows[is_first]
