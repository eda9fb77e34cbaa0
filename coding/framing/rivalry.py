"""Which of two codes found in the same bits is the answer."""

import numpy as np

from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, are_new, check_weights, tiled
from blindfec.coding.algebra.spans import first_parts
from blindfec.coding.framing.examining import Finding
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.linking import covered_share, own_checks
from blindfec.coding.judging.verdict import WHOLE_SHARE

# Where the shorter code is doubtful, a multiple of its period must still predict this much more to win.
MULTIPLE_ADVANTAGE = 1.6
# An outer code ties at least this share of a frame. Counters and copied fields tie little.
OUTER_SHARE = 0.25
# With fewer different frames than this for each dimension, checks across words may be too little data.
FRAMES_PER_DIMENSION = 1.5
# A part that is a check itself fails no more often than the whole. One that fails this much more is none.
PART_FAILURES = 1.25


def beats(finding: Finding, other: Finding, tape: Tape) -> bool:
    shorter, longer = sorted((other, finding), key=lambda each: each.alignment.length)
    ratio, rest = divmod(longer.alignment.length, shorter.alignment.length)
    if rest:
        return finding.saving > other.saving
    if ratio == 1:
        # At a wrong cut, a narrow payload's habits may predict more than the polynomial does at the right one.
        ours, theirs = ((each.verdict.polynomial is not None, each.saving) for each in (finding, other))
        return ours > theirs
    code = shorter.alignment
    share = covered_share(own_checks(code.checks, code.span), code.span, code.length)
    is_whole = shorter.verdict.is_exhausted and share > WHOLE_SHARE
    is_longer_better = (
        (longer.verdict.polynomial is not None and shorter.verdict.polynomial is None)
        or (not is_whole and longer.saving > MULTIPLE_ADVANTAGE * shorter.saving)
        or has_outer_code(longer, shorter, tape)
        or is_block_within(longer, shorter)
    )
    return (longer if is_longer_better else shorter) is finding


def is_block_within(longer: Finding, shorter: Finding) -> bool:
    """Whether a chained code is only the sum of a block code's shifts, as there is for any of low rate."""
    outer, inner = longer.alignment, shorter.alignment
    if outer.span > outer.length or inner.span == inner.length:
        return False
    if outer.dimension < inner.length:
        return True
    # With constant or copied bits, it is rather a frame around the chained code.
    return longer.saving > shorter.saving and bool(check_weights(outer.checks, outer.span).min() > 2)


def has_outer_code(longer: Finding, shorter: Finding, tape: Tape) -> bool:
    """Whether the longer period adds checks that tie the words of a block code together."""
    outer, inner = longer.alignment, shorter.alignment
    is_narrow = longer.is_biased and longer.verdict.novel_words < FRAMES_PER_DIMENSION * outer.dimension
    if inner.span > inner.length or outer.span > outer.length or is_narrow or longer.saving <= shorter.saving:
        return False
    nearest = inner.starts[np.abs(inner.starts - outer.starts[0]).argmin()]
    phase = int(nearest - outer.starts[0]) % inner.length
    known = tiled(inner.checks, inner.span, inner.length, outer.span, phase)
    ties = tying(outer.sample(tape), outer.checks[are_new(outer.checks, known, outer.span)], inner.length, phase)
    return covered_share(ties, outer.span, outer.length) >= OUTER_SHARE


def tying(frames: Sample, checks: Rows, length: int, phase: int = 0) -> Rows:
    """The checks that need several words. Copies of a bit do not count, nor sums of checks that one word passes."""
    span = frames.span
    failures = frames.failures(first_parts(checks, span, length, phase))
    is_tie = np.minimum(failures, len(frames) - failures) > PART_FAILURES * (frames.failures(checks) + 1)
    return np.compress(is_tie & (check_weights(checks, span) > 2), checks, axis=0)
