"""The true period of some checks, which may divide the one they were found at, or be a multiple of it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, evidence_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import moved
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.relations import Relations
from blindfec.coding.search.lightening import lightened

# A period shows in a few checks and words, so no more than these are tried.
FOLDED_CHECKS = 48
FOLDED_WORDS = 16384
SLID_BITS = 1 << 18
# The share of checks that must repeat for a shorter period. It is above half, which a code of two parts reaches.
MOST = 0.7
# The checks of chained codes in use reach over fewer bits than this.
MAX_REACH = 96
# A check holds at another phase if it keeps this share of its bias there. A slipped cyclic code keeps half.
KEPT_BIAS = 0.75
# It must not fail much more often either, since idle fill lends every phase a bias.
FAILURE_RATIO = 1.5
# Fewer frames cannot show that a check holds in one phase and not in another.
MIN_FRAMES = 16
# What each further phase must add to the evidence, of which chance gives 0.72, and what a longer period must add.
PHASE_BITS = 1.25
LONGER_BITS = 30
# Beyond this many words a frame, a longer period is the payload's rather than the code's.
MAX_MULTIPLE = 300


def shortened(alignment: Alignment, tape: Tape, lengths: range) -> Alignment:
    """At the shortest period at which most of the checks repeat, with those checks alone."""
    length, span = alignment.length, alignment.span
    stretch, checks = alignment.longest_stretch(), alignment.distinct_checks()
    checks = checks[np.random.default_rng(0).permutation(len(checks))[:FOLDED_CHECKS]]
    words = min(len(stretch.starts) - 1, max(SLID_BITS // length, 1024), FOLDED_WORDS)
    if words < MIN_FRAMES:
        return alignment
    is_busy = ~tape.idle_mask(stretch.starts[:words], max(span, length))
    fails = tape.slide(checks, span, int(stretch.starts[0]), words * length).reshape(len(checks), words, length)
    if is_busy.sum() >= MIN_FRAMES:
        fails = fails[:, is_busy]
    words = fails.shape[1]
    biases = 1 - 2 * fails.sum(axis=1, dtype=np.int32) / words
    biases *= np.sign(biases[:, :1])
    for period in range(1, length):
        if length % period == 0 and (period in lengths or period == 1):
            phases = biases[:, ::period]
            is_clear = phases[:, 1:].mean(axis=1) > 5 / math.sqrt(words * (phases.shape[1] - 1))
            repeats = is_clear & (phases.min(axis=1) >= _least_bias(phases.max(axis=1), words))
            if repeats.mean() > MOST:
                return _divided(alignment, period, span, checks[repeats])
    return alignment


def recurring(alignment: Alignment, lengths: range) -> Iterator[Alignment]:
    """For each fraction of the period, shortest first, the ties that follow from the checks at each of its repeats.

    A light basis hides them, since a payload's constant bits make each repeat of a check look different.
    """
    length, span = alignment.length, alignment.span
    codewords = gf2.unpack(gf2.null_space(alignment.checks, span + 1), span + 1)
    for period in (period for period in lengths if 2 * period <= length and length % period == 0):
        width = max(period, min(span // 2, MAX_REACH)) // period * period
        windows = sliding_window_view(codewords[:, :span], width, axis=1)[:, ::period]
        ones = np.broadcast_to(codewords[:, None, span:], (*windows.shape[:2], 1))
        rows = gf2.pack(np.concatenate([windows, ones], axis=2).reshape(-1, width + 1))
        checks = lightened(gf2.null_space(rows, width + 1), width)
        if len(Relations.of(checks, width).ties if len(Relations.of(alignment.checks, span).ties) else checks):
            yield _divided(alignment, period, width, checks)


def _divided(alignment: Alignment, period: int, span: int, checks: Rows) -> Alignment:
    starts = (alignment.starts[:-1, None] + np.arange(0, alignment.length, period)).reshape(-1)
    return Alignment(period, span, checks, starts, np.repeat(alignment.is_inverted[:-1], alignment.length // period))


def _least_bias(best: Floats, words: int) -> Floats:
    """The bias that a check needs in one phase to hold as well as in its best."""
    least = np.maximum(KEPT_BIAS * best, 1 - FAILURE_RATIO * (1 - best))
    return np.asarray(least - 5 * np.sqrt((1 - least**2 + 4 / words) / words))


def lengthened(alignment: Alignment, tape: Tape, lengths: range) -> Alignment:
    """At a multiple of the period, if the checks hold in only some of its words, or change their value."""
    length, span = alignment.length, alignment.span
    stretch = alignment.longest_stretch().only(slice(FOLDED_WORDS))
    checks, words = alignment.distinct_checks()[:FOLDED_CHECKS], len(stretch.starts)
    fails = gf2.unpack(stretch.sample(tape).syndromes(checks), words)
    signs = fails - fails.mean(axis=1, keepdims=True, dtype=np.float32)
    variances = np.maximum(signs.var(axis=1), 0.05)[:, None]

    def gain(multiple: int) -> float:
        frames = words // multiple
        sums = signs[:, : frames * multiple].reshape(len(checks), frames, multiple).sum(axis=1)
        bits = sums**2 / (frames * variances) / (2 * math.log(2))
        # Checks fail together, so one is as good as all. The sum over phases must stand out from chance.
        return float((bits - PHASE_BITS).sum(axis=1).max() - 3 * math.sqrt(multiple))

    most = min(lengths[-1] // length, words // MIN_FRAMES, MAX_MULTIPLE)
    gains = {multiple: gain(multiple) for multiple in range(2, most + 1) if multiple * length in lengths}
    if not gains or max(gains.values()) < LONGER_BITS:
        return alignment
    multiple = max(gains, key=lambda multiple: gains[multiple])
    return in_frames(replace(stretch, checks=checks), tape, multiple, span) or alignment


def in_frames(stretch: Alignment, tape: Tape, multiple: int, span: int) -> Alignment | None:
    """The checks in each word of a frame of `multiple` words in which they hold, with the value they have there.

    None where all hold about as well in every word, with one value, since a channel may be periodic too.
    """
    length = stretch.length
    wide = span + (multiple - 1) * length
    frames = stretch.only(slice(0, len(stretch.starts) - multiple + 1, multiple))
    checks = moved(stretch.checks, span, range(0, multiple * length, length), wide)
    frames = replace(frames, length=multiple * length, span=wide)
    words, failures = len(frames.starts), frames.sample(tape).failures(checks)
    checks[2 * failures > words, wide // 64] ^= np.uint64(1 << wide % 64)
    biases = (1 - 2 * failures / words).reshape(multiple, -1)
    biases *= np.where(biases[0] < 0, -1, 1)
    least = _least_bias(np.abs(biases).max(axis=0), words)
    if (biases >= np.minimum(least, KEPT_BIAS * biases.max(axis=0))).all():
        return None
    holds = (np.abs(biases) >= least).reshape(-1) & (evidence_bits(words, np.minimum(failures, words - failures)) > 8)
    return replace(frames, checks=checks[holds]) if holds.any() else None
