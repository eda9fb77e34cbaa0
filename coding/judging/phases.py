"""Words with few message bits, cut into parts or moved along, pass checks at periods that are not theirs."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.overlap import UNRELATED, share_by_count
from blindfec.coding.algebra.repeats import kinds_of
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS
from blindfec.coding.settings import DEFAULT_MAX_LENGTH

# Each phase takes dimensions of its own, so more than this many leave hardly a check.
MAX_PHASES = 32
# More words would show a phase's dimensions no better.
JUDGED_WORDS = 8192
# Less than this share of the usual number is next to none, and what errors or chance may bring.
SELDOM = 1 / 8
# Chance does not set two phases so many standard deviations apart.
DEVIATIONS = 5


def periods_of(sample: Sample) -> range:
    """Those at which the phases can be compared, in words."""
    return range(2, min(MAX_PHASES, DEFAULT_MAX_LENGTH // sample.length, len(sample) // SPARE_WORDS) + 1)


def are_parts(sample: Sample, relations: Rows) -> bool:
    """Whether the relations are only those of the phases of a longer period: of all together, or of some."""
    some, dimension = sample[:JUDGED_WORDS], sample.span - len(relations)
    passes, is_block = some.passes(relations), some.span == some.length
    for period in periods_of(some):
        is_missed = _are_missed(passes, period, chance=0.5 ** len(relations))
        # A sync word spoils every window of a chained code that reaches it.
        is_enough = is_block or 2 * is_missed.sum() >= period
        if is_enough and any(_vary(some.rows[phase::period], some.span) for phase in np.flatnonzero(is_missed)):
            return True
        held = (some.rows[phase::period][passes[phase::period]] for phase in np.flatnonzero(~is_missed))
        if _hold_by_count(held, some.span, dimension, is_block=is_block):
            return True
    return False


def frame_words(sample: Sample, checks: Rows) -> int:
    """The period, in words, at which half of them or more never pass, as where a long header lies between. Or 0."""
    passes, chance = sample[:JUDGED_WORDS].passes(checks), 0.5 ** len(checks)
    return next((each for each in periods_of(sample) if 2 * _are_missed(passes, each, chance).sum() >= each), 0)


def _are_missed(passes: NDArray[np.bool_], period: int, chance: float) -> NDArray[np.bool_]:
    """Which phases pass hardly more often than any words would. The channel cannot single out a phase."""
    rounds = len(passes) // period
    shares = passes[: rounds * period].reshape(rounds, period).mean(axis=0)
    best = shares.max()
    is_clear = best - shares > DEVIATIONS * np.sqrt(best / rounds)
    return np.asarray(is_clear & (shares - chance < SELDOM * (best - chance)))


def _vary(words: Rows, span: int) -> bool:
    """Fill and sync words do not."""
    ones = gf2.unpack(words, span).mean(axis=0)
    return bool(np.minimum(ones, 1 - ones).mean() > SELDOM)


def _hold_by_count(held: Iterable[Rows], span: int, dimension: int, *, is_block: bool) -> bool:
    phases, ranks = [], []
    for words in held:
        rows = _without_unseen_errors(words, span) if is_block else words
        phases.append(rows ^ rows[:1])
        ranks.append(gf2.rank(phases[-1]))
        if sum(ranks) > UNRELATED * dimension or len(rows) < ranks[-1] + SPARE_WORDS:
            return False
    joint_rank = gf2.rank(np.concatenate(phases))
    return share_by_count(ranks, joint_rank) and not (
        is_block and _are_fields(phases, joint_rank - np.array(ranks), span)
    )


def _without_unseen_errors(words: Rows, span: int) -> Rows:
    """Where most words come again and again, the few others may be those with an error that passed."""
    _, kinds, counts = kinds_of(words, span)
    copies = counts[kinds]
    common = words[copies * len(words) >= SELDOM * copies.sum()]
    return common if len(common) >= (1 - 2 * SELDOM) * len(words) else words


def _are_fields(phases: list[Rows], lacking: Integers, span: int) -> bool:
    """Whether they keep apart as a payload's do under a code: most never change, or each has bits that do not."""
    every, varying = np.concatenate(phases), np.array([gf2.support(rows, span).sum() for rows in phases])
    return bool(np.median(varying) == 0 or (2 * (gf2.support(every, span).sum() - varying) >= lacking).all())
