"""Looking for more of a code at multiples of its period: a product code's columns, offset words, a longer word."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import extents
from blindfec.coding.algebra.spans import generators, shortest_form
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import find_cut
from blindfec.coding.framing.examining import Examiner
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.multiples import longer_frames
from blindfec.coding.framing.recutting import RECUT_MARGIN
from blindfec.coding.judging.exactness import sift
from blindfec.coding.judging.lengths import length_doubt
from blindfec.coding.judging.patterns import pattern_step
from blindfec.coding.judging.payload import narrowness, payload_period
from blindfec.coding.judging.periods import ADVANTAGE, is_encoder, is_folded, is_unusual, phase_in
from blindfec.coding.judging.phases import frame_words
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.verdict import NARROW, PATTERN, ROW_LENGTH
from blindfec.coding.structure.enclosing import POLYNOMIAL, REED_MULLER

# Every code found pays for this search, so it has only so many closer looks.
MAX_GUESSES = 3
MAX_CUTS = 8
HIGH_RATE = 2 / 3


def extended(finding: Finding, examiner: Examiner) -> Finding:
    """The code at the shortest multiple of its period that adds to it, or else as it is."""
    patterns: list[int] = []
    for longer in _longer(finding, examiner):
        # In frames twice as long, a pattern may be too brief to see, and pass for a random payload.
        if any(longer.verdict.length % length == 0 for length in patterns):
            continue
        if longer.verdict.doubt == PATTERN:
            patterns.append(longer.verdict.length)
        if _may_be_miscut(longer, finding):
            longer = _on_words(longer, finding, examiner)
        if longer.beats(finding):
            # The longer one may only have the checks that were still missing at this period.
            shortest = examiner.at_shortest(longer, finding.alignment.length) or longer
            if shortest.alignment.length > finding.alignment.length:
                return extended(shortest, examiner)
            if shortest.alignment.length < finding.alignment.length or not shortest.is_code:
                return shortest
            finding = shortest
        if longer.verdict.is_exhausted:
            examiner.exhausted.add(longer.alignment.length)
    return finding


def confirmed(finding: Finding, examiner: Examiner) -> Finding:
    """Under a narrow payload, the code as it shows from the payload's period. If none shows there, a refusal."""
    verdict = finding.verdict
    if (verdict.is_proved and not verdict.may_be_several) or verdict.is_payload_random or examiner.settings.has_length:
        return finding
    stretch = finding.whole.longest_stretch()
    period, are_apart = narrowness(stretch.sample(examiner.tape), verdict.relations)
    if period == 1:
        return finding
    for longer in looks([stretch.frames(period).throughout(examiner.region)], examiner):
        if longer.is_code:
            shortest = examiner.at_shortest(longer) or longer
            # Phases that keep apart say nothing for the block that they led to, so the saving alone decides.
            is_same = shortest.verdict.length == verdict.length and not is_encoder(shortest.verdict)
            is_outdone = are_apart and longer.reading.saving > ADVANTAGE * finding.reading.saving
            return longer if is_same and is_outdone else shortest
    return finding if verdict.is_proved else replace(finding, verdict=replace(verdict, doubt=NARROW))


def with_parity(finding: Finding, examiner: Examiner) -> Finding:
    """With the bit after a polynomial's word, if that is its parity. Few messages can hide it from the search."""
    verdict, span = finding.verdict, finding.verdict.span
    if not finding.is_code or verdict.form != POLYNOMIAL or examiner.settings.offset is not None:
        return finding
    if (is_coded := gf2.support(verdict.checks, span)).all():
        return finding
    first, last = np.flatnonzero(is_coded)[[0, -1]]
    words = replace(finding.alignment, checks=verdict.checks).windowed(last + 2 - span, span, examiner.region)
    sample, known = words.sample(examiner.tape), len(words.checks)
    parity = sample.valued(gf2.pack(np.append(np.arange(span) >= span - 2 - last + first, False)[None]))
    # A constant bit after words of even weight is the next header's.
    ones = gf2.weights(sample.columns[span - 1 : span])[0]
    if 2 * sample.passing(words.checks).failures(parity)[0] >= min(ones, len(sample) - ones):
        return finding
    if len(checks := sift(sample, np.concatenate([words.checks, parity]), known)) == known:
        return finding
    longer = examiner.as_they_are(replace(words, checks=checks), replace(finding, profile=[]))
    return longer if len(longer.verdict.checks) > len(verdict.checks) else finding


def unless_mismeasured(finding: Finding, examiner: Examiner) -> Finding:
    """A refusal, if the code may have another length, which the payload is too narrow to bring out.

    Words between long headers give way to their frames.
    """
    everywhere, verdict = finding.whole.throughout(examiner.region), finding.verdict
    sample = everywhere.sample(examiner.tape)
    if finding.is_code and not verdict.is_chained and (count := frame_words(sample, verdict.checks)):
        for frames in looks([everywhere.longest_stretch().frames(count)], examiner):
            if frames.is_code:
                return unless_mismeasured(frames, examiner)
    doubt = length_doubt(finding.verdict, sample, examiner.lengths)
    return replace(finding, verdict=replace(finding.verdict, doubt=doubt)) if doubt else finding


def unfolded(finding: Finding, examiner: Examiner) -> Finding:
    """The words of which a chained code is only the sum of the shifts, be they a code's or not. Or else as it is."""
    if block := _unchained(finding, examiner):
        return block
    for longer in looks(_blocks(finding, examiner), examiner):
        if is_folded(finding.verdict, longer.verdict) or longer.beats(finding):
            return examiner.at_shortest(longer, finding.alignment.length) or longer
    return finding


def _unchained(finding: Finding, examiner: Examiner) -> Finding | None:
    """A block's checks may first have been found only in sums with the next word's, which hid the cut."""
    verdict = finding.verdict
    if not (finding.is_code and is_unusual(verdict) and examiner.settings.offset is None):
        return None
    cut = find_cut(finding.whole.sample(examiner.tape), verdict.relations)
    if cut.reach is not None:
        return None
    words = replace(finding.whole, checks=shortest_form(verdict.relations, verdict.span))
    words = words.windowed(int(cut.best[0]), verdict.length, examiner.region)
    block = examiner.as_cut(words, finding)
    return block if block and block.is_code and block.verdict.dimension <= verdict.dimension else None


def _may_be_miscut(longer: Finding, finding: Finding) -> bool:
    """A sure code's words lie whole within a longer one's. Any other cut comes of checks that are missing or false.

    A table with constant rows may also be cut between the wrong ones, or so far off that it shows no code.
    """
    outer, inner, is_split = longer.verdict, finding.verdict, phase_in(longer.reading, finding.reading) != 0
    if inner.is_proved and inner.length <= ROW_LENGTH and longer.is_code and not outer.is_chained:
        has_columns = len(outer.checks) * inner.length > len(inner.checks) * outer.length
        if (is_split or has_columns) and len(Relations.of(outer.relations, outer.span).constants):
            return True
    has_one_cut = finding.is_firm and finding.profile.count(max(finding.profile, default=0)) == 1
    return inner.is_payload_random and has_one_cut and not outer.is_chained and is_split and longer.beats(finding)


def _on_words(longer: Finding, finding: Finding, examiner: Examiner) -> Finding:
    """Cut before whichever of the shorter words leaves it most relations, and of those most checks."""
    length, inner = longer.verdict.length, finding.verdict.length
    first = phase_in(longer.reading, finding.reading) - length // 2 // inner * inner
    shifts = sorted(range(first, length // 2 + 1, inner), key=abs)
    cuts = (
        examiner.as_cut(longer.whole.windowed(shift, length, examiner.region), longer) for shift in shifts[:MAX_CUTS]
    )
    found = filter(None, cuts)
    return max(found, key=lambda each: (len(each.verdict.relations), len(each.verdict.checks)), default=finding)


def _longer(finding: Finding, examiner: Examiner) -> Iterator[Finding]:
    stretch = finding.whole.longest_stretch()
    # A test pattern obeys further checks at every multiple, but it tells which one is the encoder's.
    if multiple := pattern_step(stretch.sample(examiner.tape)):
        yield from looks([stretch.frames(multiple)] * (multiple > 1), examiner)
        return
    yield from _doubled(finding, examiner)
    # What the messages point to goes before a blind guess.
    yield from looks(longer_frames(finding, examiner), examiner)
    yield from looks(_wholes(finding, examiner), examiner)


def looks(guesses: Iterable[Alignment], examiner: Examiner) -> Iterator[Finding]:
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


def _wholes(finding: Finding, examiner: Examiner) -> Iterator[Alignment]:
    """A narrow payload leaves a few relations in the parts of a long word, which pass for a code of high rate."""
    verdict = finding.verdict
    is_sure = verdict.is_proved or verdict.is_payload_random or verdict.is_chained
    if not is_sure and verdict.dimension > HIGH_RATE * verdict.length:
        multiples = (multiple for multiple in (2, 3) if multiple * verdict.length not in examiner.exhausted)
        yield from map(finding.whole.longest_stretch().frames, multiples)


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
    # Where most checks are still missing, only their reach tells.
    reach = [-(-int((stop - first).max()) // inner.length)] * (not finding.verdict.is_exhausted)
    period = payload_period(bits, inner.length, inner.span // inner.length)
    for multiple in dict.fromkeys([period, *multiples, *reach]):
        if multiple > 1:
            yield inner.frames(multiple)
