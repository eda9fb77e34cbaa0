"""A header as long as whole words passes some of their checks by chance, and those then pass for the whole code."""

from blindfec.coding.algebra import gf2
from blindfec.coding.framing.cutting import longest_gap
from blindfec.coding.framing.examining import Examiner
from blindfec.coding.framing.extending import looks
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.structure import header_period
from blindfec.coding.judging.periods import CHAINED_LENGTH
from blindfec.coding.judging.verdict import Verdict

# A header hardly passes more than so many given checks by chance.
FEW_CHECKS = 8


def behind_header(finding: Finding, examiner: Examiner) -> Finding:
    """The code at the period of its frames, if they have such a header. Or else as it is."""
    verdict, length = finding.verdict, finding.verdict.length
    is_sure = (
        length <= CHAINED_LENGTH if verdict.is_chained else verdict.is_singled_out and len(verdict.checks) > FEW_CHECKS
    )
    if not finding.is_code or is_sure or not (count := header_period(examiner.tape, examiner.region, length)):
        return finding
    stretch = finding.whole.throughout(examiner.region).longest_stretch()
    return next(
        (each for each in looks([stretch.frames(count)], examiner) if _is_better(each.verdict, verdict)), finding
    )


def _is_better(frames: Verdict, words: Verdict) -> bool:
    """A constant word of the payload may fail checks that lean on the others, so it must have cost some."""
    header = len(longest_gap(gf2.support(frames.checks, frames.span)))
    has_more = len(frames.checks) * words.length > (words.length - words.dimension) * (frames.length - header)
    return frames.is_singled_out and header >= words.length and (frames.is_proved or has_more)
