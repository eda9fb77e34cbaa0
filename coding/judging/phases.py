"""Words with few message bits, cut into parts or moved along, pass checks at periods that are not theirs."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.overlap import UNRELATED, share_by_count
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.exactness import SPARE_WORDS
from blindfec.coding.settings import DEFAULT_MAX_LENGTH

# Each phase takes dimensions of its own, so more than this many leave hardly a check.
MAX_PHASES = 32
# More words would show a phase's dimensions no better.
JUDGED_WORDS = 8192
# Less than this share of the usual number is next to none, and what errors or chance may bring.
SELDOM = 1 / 8
# With more message bits, the parts of a word have ties between them and not copies, so `periods` tells.
MAX_DIMENSION = 12
# Text shows its dimensions within so many words for each. A counter takes twice as long for every further one.
WORDS_PER_DIMENSION = 4


def are_parts(sample: Sample, relations: Rows) -> bool:
    """Whether the relations are only those of the phases of a longer period: of all together, or of some."""
    some, dimension = sample[:JUDGED_WORDS], sample.span - len(relations)
    passes, most = some.passes(relations), min(MAX_PHASES, DEFAULT_MAX_LENGTH // some.length, len(some) // SPARE_WORDS)
    periods = range(2, most + 1)
    return any(_hold_by_count(some, passes, each, dimension) or _miss_phases(some, passes, each) for each in periods)


def _hold_by_count(sample: Sample, passes: NDArray[np.bool_], period: int, dimension: int) -> bool:
    phases, room = [], UNRELATED * dimension
    for phase in range(period):
        rows = sample.rows[phase::period][passes[phase::period]]
        rows = _if_few_messages(rows, sample.span) if sample.span == sample.length else rows
        phases.append(rows ^ rows[:1])
        room -= (rank := gf2.rank(phases[-1]))
        if room < 0 or len(rows) < rank + SPARE_WORDS:
            return False
    return share_by_count(phases)


def _if_few_messages(words: Rows, span: int) -> Rows:
    """Without unseen errors, or else none. The phases of UTF-16 or of a counter keep apart under any code."""
    copies = _copies(words, span)
    common = words[copies * len(words) >= SELDOM * copies.sum()]
    rank = gf2.rank(common)
    is_soon = gf2.rank(common[: WORDS_PER_DIMENSION * rank + SPARE_WORDS]) == rank
    is_most = len(common) >= (1 - 2 * SELDOM) * len(words)
    return common if rank <= MAX_DIMENSION + 1 and is_soon and is_most else words[:0]


def _miss_phases(sample: Sample, passes: NDArray[np.bool_], period: int) -> bool:
    """Whether half of the phases or more fail, though they vary, as fill and sync words do not."""
    passing = passes[: len(sample) // period * period].reshape(-1, period).sum(axis=0)
    missed = [sample.rows[phase::period] for phase in np.flatnonzero(passing < SELDOM * passing.max())]
    return 2 * len(missed) >= period and any(_copies(rows, sample.span).max() < len(rows) / 2 for rows in missed)


def _copies(rows: Rows, span: int) -> Integers:
    """For each row, how often it is there."""
    _, kinds, counts = np.unique(gf2.hashes(rows, gf2.random_keys(span)), return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds])
