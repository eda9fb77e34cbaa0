"""The true period of some checks, which may divide the one they were found at, or be a multiple of it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats, evidence_bits
from blindfec.coding.algebra.sample import check_weights, moved
from blindfec.coding.algebra.spans import shortest_form
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.tape import Tape
from blindfec.coding.search.lightening import lightened

# A period shows in a few checks and words, so no more than these are tried.
FOLDED_CHECKS = 48
FOLDED_WORDS = 16384
SLID_BITS = 1 << 18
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


def shortened(alignment: Alignment, tape: Tape, lengths: range, share: float = 0) -> Alignment:
    """At the shortest period at which more than a share of the code's own checks repeat, with those checks alone."""
    length, span = alignment.length, alignment.span
    stretch, checks = alignment.longest_stretch(), alignment.distinct_checks()
    checks = checks[np.random.default_rng(0).permutation(len(checks))[:FOLDED_CHECKS]]
    words = min(len(stretch.starts) - 1, max(SLID_BITS // length, 1024), FOLDED_WORDS)
    if words < MIN_FRAMES:
        return alignment
    is_lively = tape.is_lively(stretch.starts[:words], max(span, length))
    fails = tape.slide(checks, span, int(stretch.starts[0]), words * length).reshape(len(checks), words, length)
    if is_lively.sum() >= MIN_FRAMES:
        fails = fails[:, is_lively]
    words = fails.shape[1]
    biases = 1 - 2 * fails.sum(axis=1, dtype=np.int32) / words
    biases *= np.sign(biases[:, :1])
    for period in range(1, length):
        if length % period == 0 and (period in lengths or period == 1):
            phases = biases[:, ::period]
            is_clear = phases[:, 1:].mean(axis=1) > 5 / math.sqrt(words * (phases.shape[1] - 1))
            repeats = is_clear & (phases.min(axis=1) >= _least_bias(phases.max(axis=1), words))
            if repeats.mean() > share:
                starts = (alignment.starts[:-1, None] + np.arange(0, length, period)).reshape(-1)
                is_inverted = np.repeat(alignment.is_inverted[:-1], length // period)
                return Alignment(period, span, checks[repeats], starts, is_inverted)
    return alignment


def recurring(alignment: Alignment, lengths: range) -> Iterator[Alignment]:
    """For each fraction of the period, the sums of checks that are checks again that much later.

    A light basis may hide them, since a payload's constant bits make each repeat of a check look different.
    """
    length, span = alignment.length, alignment.span
    short, codewords = shortest_form(alignment.checks, span), gf2.null_space(alignment.checks, span + 1)
    for period in range(lengths.start, length // 2 + 1):
        if length % period == 0 and len(later := moved(short, span, [period], span)):
            failed = gf2.product(later, gf2.transpose(codewords, span + 1))
            sums = gf2.null_space(gf2.transpose(failed, len(codewords)), len(later))
            checks = lightened(gf2.trimmed(gf2.product(sums, gf2.padded(later)), span + 1), span)
            if check_weights(checks, span).max(initial=0) > 2:
                yield replace(alignment, checks=checks)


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
