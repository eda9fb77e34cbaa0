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


def are_parts(sample: Sample, relations: Rows) -> bool:
    """Whether the relations are only those of the phases of a longer period: of all together, or of some."""
    some, dimension = sample[:JUDGED_WORDS], sample.span - len(relations)
    passes, most = some.passes(relations), min(MAX_PHASES, DEFAULT_MAX_LENGTH // some.length, len(some) // SPARE_WORDS)
    periods = range(2, most + 1)
    return any(_hold_by_count(some, passes, each, dimension) or _miss_phases(some, passes, each) for each in periods)


def _hold_by_count(sample: Sample, passes: NDArray[np.bool_], period: int, dimension: int) -> bool:
    phases, room, is_block = [], UNRELATED * dimension, sample.span == sample.length
    for phase in range(period):
        rows = sample.rows[phase::period][passes[phase::period]]
        rows = _without_unseen_errors(rows, sample.span) if is_block else rows
        phases.append(rows ^ rows[:1])
        room -= (rank := gf2.rank(phases[-1]))
        if room < 0 or len(rows) < rank + SPARE_WORDS:
            return False
    return share_by_count(phases) and not (is_block and _are_fields(phases, sample.span))


def _without_unseen_errors(words: Rows, span: int) -> Rows:
    """Where most words come again and again, the few others may be those with an error that passed."""
    copies = _copies(words, span)
    common = words[copies * len(words) >= SELDOM * copies.sum()]
    return common if len(common) >= (1 - 2 * SELDOM) * len(words) else words


def _are_fields(phases: list[Rows], span: int) -> bool:
    """Whether they keep apart as a payload's do under a code: most never change, or each has bits that do not."""
    every, varying = np.concatenate(phases), np.array([gf2.support(rows, span).sum() for rows in phases])
    lacking = gf2.rank(every) - np.array([gf2.rank(rows) for rows in phases])
    return bool(np.median(varying) == 0 or (2 * (gf2.support(every, span).sum() - varying) >= lacking).all())


def _miss_phases(sample: Sample, passes: NDArray[np.bool_], period: int) -> bool:
    """Whether half of the phases or more fail, though they vary, as fill and sync words do not."""
    passing = passes[: len(sample) // period * period].reshape(-1, period).sum(axis=0)
    missed = [sample.rows[phase::period] for phase in np.flatnonzero(passing < SELDOM * passing.max())]
    return 2 * len(missed) >= period and any(_copies(rows, sample.span).max() < len(rows) / 2 for rows in missed)


def _copies(rows: Rows, span: int) -> Integers:
    """For each row, how often it is there."""
    _, kinds, counts = np.unique(gf2.hashes(rows, gf2.random_keys(span)), return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds])
