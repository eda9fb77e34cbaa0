"""Whether a code's length stands. A narrow payload lets checks hold at its fractions and its multiples too."""

from dataclasses import replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample, extents, tiled
from blindfec.coding.algebra.spans import generators
from blindfec.coding.judging.novelty import busy_words
from blindfec.coding.judging.patterns import pattern_step
from blindfec.coding.judging.periods import is_unusual, repeats
from blindfec.coding.judging.phases import frame_words
from blindfec.coding.judging.rows import MAX_ROW_LENGTH, have_coded_columns, tied_share
from blindfec.coding.judging.verdict import REPETITIVE_SHARE, Verdict

PART = "the words may be parts of a longer code, which so narrow a payload does not show"
MULTIPLE = "each holds several words of a shorter code, which so narrow a payload does not show by itself"
FRAMED = "some of the words are a header or fill, which comes back every {} bits"
# The halves of a Reed-Muller word tie more than this share of their message, and a CRC on a few words less.
PART_SHARE = 0.25
# Offset words cycle through up to so many words and bits. That shows in so many different cycles for each of its bits.
CYCLE_WORDS, CYCLE_BITS = 4, 128
CYCLES_PER_BIT = 2
# The checks of an encoder that a trellis can decode reach across at most so many words.
ENCODER_WORDS = 16
# A CRC on words that outlast its cycle seldom has fewer bits than this.
CRC_BITS = 8


def length_doubt(verdict: Verdict, sample: Sample, lengths: range) -> str:
    """Why another of the `lengths` may be the code's. Empty if none may."""
    if verdict.doubt:
        return ""
    if _is_multiple(verdict, lengths):
        return MULTIPLE
    if not verdict.is_chained and (frame := verdict.length * frame_words(sample, verdict.checks)) in lengths:
        return FRAMED.format(frame)
    return PART if 2 * verdict.length in lengths and _is_part(verdict, sample) else ""


def _is_multiple(verdict: Verdict, lengths: range) -> bool:
    fractions = (length for length in range(lengths.start, verdict.length) if verdict.length % length == 0)
    if verdict.is_chained:
        return any(_chain_repeats(verdict, length) for length in fractions)
    # Short words side by side share their polynomial at any cut, and a narrow payload need not show where each ends.
    if verdict.may_be_several and len(verdict.checks) < CRC_BITS and not verdict.is_uniform:
        return lengths.start < verdict.length
    readings = (verdict, replace(verdict, checks=verdict.relations))[: 2 - verdict.is_payload_random]
    return any(repeats(reading, length, 0) for length in fractions for reading in readings)


def _chain_repeats(verdict: Verdict, length: int) -> bool:
    """Whether the checks, moved on by a fraction of their period, are among themselves with the same values."""
    known, every = (tiled(verdict.checks, verdict.span, period, verdict.span) for period in (verdict.length, length))
    return len(every) > len(known) and gf2.rank(every) == gf2.rank(known)


def _is_part(verdict: Verdict, sample: Sample) -> bool:
    """Whether the words show a longer code: a register that takes several to move on, many ties, or coded columns."""
    if verdict.is_chained:
        if verdict.is_payload_random or verdict.is_exhausted:
            return False
        # Some of a long block's checks hold at every few bits, and only the others tell that from an encoder's.
        # So do a counter's, if a long code's parity now and then hides that most of its bits stand still.
        first, stop = extents(generators(verdict.checks, verdict.span, verdict.length), verdict.span)
        return bool(is_unusual(verdict) or (stop - first).max() > ENCODER_WORDS * verdict.length)
    is_mostly_fill = 2 * np.count_nonzero((sample.rows[1:] == sample.rows[:-1]).all(axis=1)) > len(sample)
    if verdict.is_payload_random and verdict.is_certain and not is_mostly_fill:
        return False
    if _has_few_messages(verdict, sample) or pattern_step(sample) > 1:
        return True
    if verdict.length > MAX_ROW_LENGTH:
        return False
    # Without fill the framer finds such ties itself, unless they are a pattern's, which any code has.
    is_tied = verdict.is_payload_random and is_mostly_fill and tied_share(sample, verdict.relations) >= PART_SHARE
    return is_tied or have_coded_columns(sample, verdict.error_rate)


def _has_few_messages(verdict: Verdict, sample: Sample) -> bool:
    """Whether they come in a loop, too few to show a longer code. Any part of one then obeys checks of its own."""
    if verdict.is_proved or verdict.is_uniform:
        return False
    busy = len(sample) * busy_words(sample, is_clean := sample.passes(verdict.relations)) / max(is_clean.sum(), 1)
    words = min(CYCLE_WORDS, max(CYCLE_BITS // verdict.length, 1))
    needed = CYCLES_PER_BIT * (words * verdict.length) * words
    return bool(verdict.novel_words < min(REPETITIVE_SHARE * busy, needed))
