"""Words with few message bits, cut into parts or moved along, pass checks at periods that are not theirs."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.overlap import OVERLAP_BITS, share_by_count
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS
from blindfec.coding.settings import DEFAULT_MAX_LENGTH

# Each phase takes dimensions of its own, so more than this many leave hardly a check.
MAX_PHASES = 32
# More words would show a phase's dimensions no better.
JUDGED_WORDS = 8192
# Less than this share of the usual number is next to none, and what errors or chance may bring.
SELDOM = 1 / 8
# Text shows its dimensions within so many words for each. A counter takes twice as long for every further one.
WORDS_PER_DIMENSION = 4


def are_parts(sample: Sample, relations: Rows, is_novel: NDArray[np.bool_]) -> bool:
    """Whether the relations are only those of the phases of a longer period: of all together, or of some."""
    some, is_novel = sample[:JUDGED_WORDS], is_novel[:JUDGED_WORDS]
    passes, most = some.passes(relations), min(MAX_PHASES, DEFAULT_MAX_LENGTH // some.length, len(some) // SPARE_WORDS)
    return any(
        _hold_by_count(some, passes, period, len(relations)) or _miss_a_phase(some, passes, is_novel, period)
        for period in range(2, most + 1)
    )


def _hold_by_count(sample: Sample, passes: NDArray[np.bool_], period: int, checks: int) -> bool:
    """Only phases that soon show all their dimensions count. A counter's or a beacon's keep apart under any code."""
    phases, room = [], sample.span - checks + OVERLAP_BITS // checks
    for phase in range(period):
        passing = sample.rows[phase::period][passes[phase::period]]
        copies = _copies(passing, sample.span)
        rows = passing[copies * len(passing) >= SELDOM * copies.sum()]
        phases.append(rows ^ rows[:1])
        room -= (rank := gf2.rank(phases[-1]))
        is_shown = len(rows) >= max(rank + SPARE_WORDS, (1 - 2 * SELDOM) * len(passing))
        if room < 0 or not is_shown or gf2.rank(phases[-1][: WORDS_PER_DIMENSION * rank + SPARE_WORDS]) < rank:
            return False
    return share_by_count(phases, checks)


def _miss_a_phase(sample: Sample, passes: NDArray[np.bool_], is_novel: NDArray[np.bool_], period: int) -> bool:
    """The last part of a word follows from the first, so it is never new, and may fail unheard. Fill does not vary."""
    count = len(sample) // period * period
    passing, novel = (each[:count].reshape(-1, period).sum(axis=0) for each in (passes, is_novel))
    is_missed = (passing < SELDOM * passing.max()) & (novel < SELDOM * novel.max())
    phases = (sample.rows[phase::period] for phase in np.flatnonzero(is_missed))
    return any(_copies(rows, sample.span).max() < SELDOM * len(rows) for rows in phases)


def _copies(rows: Rows, span: int) -> Integers:
    """For each row, how often it is there."""
    _, kinds, counts = np.unique(gf2.hashes(rows, gf2.random_keys(span)), return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds])
