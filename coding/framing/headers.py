"""A header as long as whole words passes some of their checks by chance, and those then pass for the whole code."""

from dataclasses import replace

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.framing.cutting import longest_gap
from blindfec.coding.framing.examining import Examiner
from blindfec.coding.framing.extending import looks
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.structure import header_period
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
    for found in looks([stretch.frames(count)], examiner):
        frames = found.verdict
        held = _held_bits(frames.checks, frames.span)
        # A constant word of the payload may fail checks that lean on the others, but those are then the same code's.
        is_other = frames.is_proved or held < words.length or len(frames.checks) > _due(words, held)
        if frames.is_singled_out and held <= frames.length - words.length and is_other:
            return found
        ties = Relations.of(frames.relations, frames.span).ties
        if not (words.is_singled_out or words.is_chained) and len(ties) > _due(words, _held_bits(ties, frames.span)):
            return replace(finding, verdict=replace(words, doubt=FRAMED.format(frames.length)))
    return finding


def _is_sure(words: Verdict) -> bool:
    if words.is_chained:
        return words.length <= CHAINED_LENGTH
    return words.is_singled_out and len(words.checks) > FEW_CHECKS


def _held_bits(checks: Rows, span: int) -> int:
    return span - len(longest_gap(gf2.support(checks, span)))


def _due(words: Verdict, bits: int) -> int:
    """How many checks the words in so many bits have."""
    return (words.length - words.dimension) * -(-bits // words.length)
