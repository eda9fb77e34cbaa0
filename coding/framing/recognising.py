"""Whether a new finding is the known code, after the channel or the payload had changed too much to track it."""

from dataclasses import replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import check_weights, without_values
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.folding import MIN_FRAMES
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.payload import MODEL_WORDS
from blindfec.coding.judging.relations import Relations

# It is the same code if this share of the checks still holds.
KEPT_SHARE = 0.75


def recognised(known: Finding, watched: Rows, finding: Finding, tape: Tape) -> Alignment | None:
    """The known code's words in the finding's place. `watched` are the checks that it was followed by."""
    stretch = finding.alignment.longest_stretch()
    if stretch.length % known.alignment.length == 0 and (again := _by_checks(known.alignment, watched, stretch, tape)):
        return again
    is_narrow = len(known.verdict.relations) > len(known.verdict.checks)
    return _by_span(known, finding.whole.longest_stretch(), tape) if is_narrow else None


def _by_checks(known: Alignment, checks: Rows, stretch: Alignment, tape: Tape) -> Alignment | None:
    start, length = int(stretch.starts[0]), known.length
    words = min(MODEL_WORDS, (int(stretch.starts[-1]) - start - known.span) // length)
    if words < MIN_FRAMES:
        return None
    fails = tape.slide(checks, known.span, start, words * length).reshape(len(checks), words, length)
    biases = 1 - 2 * fails.mean(axis=1)
    phase = int(np.abs(biases).sum(axis=0).argmax())
    biases, is_odd = biases[:, phase], check_weights(checks, known.span) % 2 == 1
    is_inverted = biases[is_odd].sum() < 0
    holds = np.where(is_odd & is_inverted, -biases, biases) > max(5 / np.sqrt(words), 0.6 * np.abs(biases).max())
    if holds.mean() < KEPT_SHARE:
        return None
    again = Alignment.evenly(length, known.span, checks[holds], start + phase, words)
    return replace(again, is_inverted=np.full(words, is_inverted))


def _by_span(known: Finding, stretch: Alignment, tape: Tape) -> Alignment | None:
    """Checks that lean on the payload's relations break when those do, but as many sums of them all still hold."""
    old, start = known.whole, int(stretch.starts[0])
    is_clean = stretch.sample(tape).passes(stretch.checks)
    for phase in dict.fromkeys([int(old.starts[-1] - start) % old.length, 0]):
        starts = np.arange(start + phase, start + len(is_clean) * stretch.length - old.span + 1, old.length)
        first, last = ((starts - start + place) // stretch.length for place in (0, old.span - 1))
        words = tape.sample(starts[is_clean[first] & is_clean[last]], old.length, old.span, old.is_inverted[-1])
        if len(words) < MIN_FRAMES:
            continue
        either = np.concatenate(
            [without_values(old.checks, old.span), gf2.pack(np.eye(old.span + 1, dtype=np.uint8)[-1:])]
        )
        sums = gf2.null_space(gf2.transpose(words.syndromes(either), len(words)), len(either))
        checks = gf2.trimmed(gf2.product(sums, gf2.padded(either)), old.span + 1)
        if len(Relations.of(checks, old.span).ties) >= KEPT_SHARE * len(known.verdict.checks):
            return Alignment(old.length, old.span, checks, starts, np.repeat(old.is_inverted[-1], len(starts)))
    return None
