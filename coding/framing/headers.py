"""A header as long as whole words passes some of their checks by chance, and those then pass for the whole code."""

from dataclasses import replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import longest_gap
from blindfec.coding.framing.examining import Examiner
from blindfec.coding.framing.extending import looks
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.structure import CONSTANT_RATE, header_period
from blindfec.coding.judging.lengths import FRAMED
from blindfec.coding.judging.periods import CHAINED_LENGTH
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.verdict import Verdict

# A header hardly passes more than so many given checks by chance.
FEW_CHECKS = 8


def behind_header(finding: Finding, examiner: Examiner) -> Finding:
    """The code at the period of its frames, a refusal if they show only that checks are missing, or as it is."""
    words = finding.verdict
    if words.doubt or _is_sure(words) or not (count := header_period(examiner.tape, examiner.region, words.length)):
        return finding
    stretch = finding.whole.throughout(examiner.region).longest_stretch()
    refusal = replace(finding, verdict=replace(words, doubt=FRAMED.format(count * words.length)))
    for found in looks([stretch.frames(count)], examiner):
        frames = found.verdict
        held = _held_bits(frames.checks, frames.span)
        # A constant word of the payload may fail checks that lean on the others, but those are then the same code's.
        is_other = frames.is_proved or held < words.length or len(frames.checks) > _due(words, held)
        if frames.is_singled_out and held <= frames.length - words.length and is_other:
            return found
        ties = Relations.of(frames.relations, frames.span).ties
        if not (words.is_singled_out or words.is_chained) and len(ties) > _due(words, _held_bits(ties, frames.span)):
            return refusal
    return refusal if not words.is_chained and _lean_on_header(finding, stretch, count, examiner) else finding


def _lean_on_header(finding: Finding, stretch: Alignment, count: int, examiner: Examiner) -> bool:
    """Whether the other words show a code with more checks, or else only a narrow payload's beside a foreign word."""
    words, sample = finding.verdict, stretch.sample(examiner.tape)
    bits = gf2.unpack(sample.rows[: len(sample) // count * count], sample.span).reshape(-1, count, sample.span)
    is_header = np.resize((abs(bits.mean(axis=0) - 0.5) > 0.5 - CONSTANT_RATE).all(axis=1), len(sample))
    if not is_header.any() or not (
        others := examiner.as_cut(stretch.only(slice(len(sample))).only(~is_header), finding)
    ):
        return False
    if others.verdict.is_singled_out:
        return len(others.verdict.checks) > len(words.checks)
    return words.may_lean and bool(sample[is_header].passes(words.checks).mean() < 0.5)


def _is_sure(words: Verdict) -> bool:
    if words.is_chained:
        return words.length <= CHAINED_LENGTH
    return words.is_singled_out and len(words.checks) > FEW_CHECKS


def _held_bits(checks: Rows, span: int) -> int:
    return span - len(longest_gap(gf2.support(checks, span)))


def _due(words: Verdict, bits: int) -> int:
    """How many checks the words in so many bits have."""
    return (words.length - words.dimension) * -(-bits // words.length)
