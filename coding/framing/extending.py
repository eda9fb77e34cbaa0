"""Looking for more of a code at multiples of its period: a product code's columns, offset words, a longer word."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import extents
from blindfec.coding.algebra.spans import generators
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.examining import Examiner
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.multiples import longer_frames
from blindfec.coding.framing.recutting import RECUT_MARGIN
from blindfec.coding.judging.payload import narrow_period, payload_period
from blindfec.coding.judging.periods import is_folded
from blindfec.coding.judging.verdict import NARROW
from blindfec.coding.structure.enclosing import REED_MULLER

# Every code found pays for this search, so it has only so many closer looks.
MAX_GUESSES = 3
HIGH_RATE = 2 / 3


def extended(finding: Finding, examiner: Examiner) -> Finding:
    """The code at the shortest multiple of its period that adds to it, or else as it is."""
    guesses = _looks(_wholes(finding), examiner), _looks(longer_frames(finding, examiner), examiner)
    for longer in chain(_doubled(finding, examiner), *guesses):
        if longer.beats(finding):
            # The longer one may only have the checks that were still missing at this period.
            shortest = examiner.at_shortest(longer, finding.alignment.length) or longer
            return extended(shortest, examiner) if shortest.alignment.length > finding.alignment.length else shortest
        if longer.verdict.is_exhausted:
            examiner.exhausted.add(longer.alignment.length)
    return finding


def confirmed(finding: Finding, examiner: Examiner) -> Finding:
    """Under a narrow payload, the code as it shows from the payload's period. If none shows there, a refusal."""
    verdict, stretch = finding.verdict, finding.whole.longest_stretch()
    if verdict.is_proved or verdict.is_payload_random or examiner.settings.has_length:
        return finding
    if (period := narrow_period(stretch.sample(examiner.tape), verdict.relations)) == 1:
        return finding
    for longer in _looks([stretch.frames(period).throughout(examiner.region)], examiner):
        if longer.is_code:
            return examiner.at_shortest(longer) or longer
    return replace(finding, verdict=replace(verdict, doubt=NARROW))


def unfolded(finding: Finding, examiner: Examiner) -> Finding:
    """The words of which a chained code is only the sum of the shifts, be they a code's or not. Or else as it is."""
    for longer in _looks(_blocks(finding, examiner), examiner):
        if is_folded(finding.verdict, longer.verdict) or longer.beats(finding):
            return examiner.at_shortest(longer, finding.alignment.length) or longer
    return finding


def _looks(guesses: Iterable[Alignment], examiner: Examiner) -> Iterator[Finding]:
    fitting = (frames for frames in guesses if frames.length in examiner.lengths)
    for frames in islice(fitting, MAX_GUESSES):
        if longer := examiner.within(frames.windowed(0, 2 * frames.length + RECUT_MARGIN, examiner.region)):
            yield longer


def _doubled(finding: Finding, examiner: Examiner) -> Iterator[Finding]:
    """Each half of a Reed-Muller word is one too, and under a narrow payload the whole may give no sign of itself."""
    verdict, length = finding.verdict, finding.alignment.length
    if verdict.form != REED_MULLER or verdict.is_payload_random or 2 * length not in examiner.lengths:
        return
    pairs = replace(finding.alignment.longest_stretch(), checks=verdict.checks).frames(2).throughout(examiner.region)
    for first in (0, length):
        words = pairs.windowed(first, 2 * length, examiner.region)
        clean = words.sample(examiner.tape).passing(words.checks).distinct()
        words = replace(words, checks=gf2.null_space(clean.rows, 2 * length + 1))
        longer = examiner.as_they_are(words, replace(finding, profile=[]))
        if longer.is_code and longer.verdict.form == REED_MULLER:
            yield longer


def _wholes(finding: Finding) -> Iterator[Alignment]:
    """A narrow payload leaves a few relations in the parts of a long word, which pass for a code of high rate."""
    verdict = finding.verdict
    if (
        not (verdict.is_proved or verdict.is_payload_random or verdict.is_chained)
        and verdict.dimension > HIGH_RATE * verdict.length
    ):
        yield from map(finding.whole.longest_stretch().frames, (2, 3))


def _blocks(finding: Finding, examiner: Examiner) -> Iterator[Alignment]:
    """The frames whose shifts would add up to a chained code. Its checks reach across most of one."""
    if not (finding.is_code and finding.verdict.is_chained) or (dimension := finding.verdict.dimension) <= 2:
        return
    inner = finding.alignment.longest_stretch()
    first, stop = extents(generators(finding.verdict.checks, inner.span, inner.length), inner.span)
    memory = int(((stop - 1) // inner.length - first // inner.length).sum())
    bits = gf2.unpack(inner.sample(examiner.tape).rows, inner.length).reshape(-1)
    # Each message bit is remembered for all but one of the periods in a word, or off its cut for one more.
    multiples = range(1 + -(-memory // dimension), memory // dimension - 1, -1)
    for multiple in dict.fromkeys([payload_period(bits, inner.length, inner.span // inner.length), *multiples]):
        if multiple > 1:
            yield inner.frames(multiple)
