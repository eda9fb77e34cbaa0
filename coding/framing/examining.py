"""From a first check somewhere on the tape to a period and a cut, and the judge's verdict on them."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import frame_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import covered, extents
from blindfec.coding.algebra.spans import generators, shortest_form
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import Cut, find_cut
from blindfec.coding.framing.finding import Finding
from blindfec.coding.framing.folding import lengthened, recurring, shortened
from blindfec.coding.framing.recutting import RECUT_MARGIN, RECUTS, Recut
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.earning import Accounts
from blindfec.coding.judging.exactness import likeliest, sift
from blindfec.coding.judging.novelty import are_novel
from blindfec.coding.judging.patterns import are_in_pattern
from blindfec.coding.judging.periods import (
    CHAINED_LENGTH,
    adds_to,
    is_encoder,
    is_folded,
    is_mere_rows,
    is_unusual,
    repeats,
)
from blindfec.coding.judging.relations import Relations
from blindfec.coding.judging.solver import Solver
from blindfec.coding.judging.verdict import NARROW, PATTERN, PAYLOAD, SCRAMBLED, Verdict, judge
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import Settings
from blindfec.coding.structure.cyclic import find_cyclic
from blindfec.coding.structure.enclosing import sure_words
from blindfec.coding.workers import Workers

# Up to this length a window holds several words, in case checks reach across them.
SHORT_LENGTH = 64
# Once this many checks fill a word from end to end, the cut is certain, and the eliminator takes over.
ENOUGH_CHECKS = 48
# Steps without a new check after which a look ends: so many, and so many for each pair of bits in the window.
PATIENCE = 30_000_000
PATIENCE_PER_PAIR = 4000
# A look may always search this long, so that a hit late in a search is not wasted.
MIN_STEPS = 200_000_000
# What sifting a hit or giving a verdict costs, and what following checks does for each bit of the tape.
JUDGING_STEPS = 20_000_000
STEPS_PER_BIT = 100
# More words would not sort a hit's checks any better.
SIFTED_WORDS = 16384


@dataclass
class Examiner:
    """Looks closely at hits within one region of the tape, and counts the steps that this takes."""

    tape: Tape
    region: range
    settings: Settings
    workers: Workers
    rng: np.random.Generator
    steps: float
    exhausted: set[int]
    """The multiples of a code's period at which all was found, and added nothing."""
    favour: Callable[[int], None]
    """Tells the scan of a period."""
    _visits: Counter[int] = field(default_factory=Counter)

    @property
    def lengths(self) -> range:
        return range(self.settings.min_length, self.settings.max_length + 1)

    @property
    def _recut(self) -> Recut:
        return Recut(self.tape, self.region, self._solved, self._judged)

    def examine(self, hit: Alignment) -> Finding | None:
        """What a hit amounts to at its true period."""
        self.steps -= JUDGING_STEPS
        own = folded = self._sifted(hit)
        if len(folded.checks):
            own = shortened(folded, self.tape, self.lengths)
            folded = lengthened(own, self.tape, self.lengths)
        if folded.length <= hit.length or (2 * len(folded.starts) >= folded.length and _has_ties(folded)):
            return self._visit(folded, hit.length)
        # A bias shows at many lengths and leads to the payload's period, where a code is for the scan to find.
        self.favour(folded.length)
        # The payload's fields may also cycle within a long code's words, whose polynomial stands for itself.
        finding = self._visit(own, hit.length) if own.length > SHORT_LENGTH and _has_ties(own) else None
        return finding if finding and finding.verdict.is_proved else None

    def _visit(self, folded: Alignment, hit_length: int) -> Finding | None:
        """Hits at many lengths lead to one period, which gets the first look, the fourth, the ninth and so on."""
        self._visits[folded.length] += 1
        visits = self._visits[folded.length]
        if folded.length not in self.lengths or (math.isqrt(visits) ** 2 != visits and folded.length != hit_length):
            return None
        return self.at_shortest(self.framed(folded))

    def at_shortest(self, finding: Finding | None, known: int = 0) -> Finding | None:
        """The code at the shortest fraction of its period to which the whole adds nothing, from a `known` one on."""
        if not finding or finding.verdict.doubt not in ("", NARROW, SCRAMBLED):
            return finding
        most = finding.alignment.length if finding.is_code else CHAINED_LENGTH
        lengths = range(self.lengths.start, min(self.lengths.stop, most + 1))
        windows = filter(None, (finding.context, finding.whole))
        found = (part for each in windows for part in recurring(each, lengths))
        parts = {part.length: part for part in found if finding.is_code or _has_ties(part)}
        if finding.is_code and finding.verdict.is_chained:
            # While checks are missing, their repeats do not follow from the others, but show on the tape.
            slid = shortened(finding.alignment, self.tape, self.lengths)
            if self.lengths.start <= slid.length < finding.alignment.length:
                parts.setdefault(slid.length, slid)
        best: Finding | None = None
        for length in sorted(length for length in parts if length >= known or known % length):
            if best and length % best.alignment.length == 0 and not is_unusual(best.verdict):
                continue
            shorter = self._part(parts[length], finding)
            if not finding.is_code:
                # At the payload's period, a convolutional code looks like a scrambler, or like a few messages.
                code = shorter.verdict if shorter and shorter.is_code else None
                if code and is_encoder(code) and not is_folded(code, finding.verdict):
                    return shorter
                continue
            is_sound = shorter and shorter.verdict.doubt in ("", PATTERN, PAYLOAD, SCRAMBLED)
            is_heard = is_sound or is_mere_rows(finding.verdict, length)
            if shorter and is_heard and not adds_to(finding.reading, shorter.reading):
                shorter = (self.at_shortest(shorter, known) if shorter.verdict.is_chained else None) or shorter
                best = shorter if not best or shorter.beats(best) else best
                # A narrow payload obeys something at every fraction, so there they must all be heard.
                if not best.is_code or best.verdict.is_proved or best.verdict.is_payload_random:
                    break
        return best or finding

    def _part(self, part: Alignment, whole: Finding) -> Finding | None:
        """The code at a fraction of a period. Where a polynomial has shown the cut, a new search can only lose it."""
        found = self.framed(self._sifted(part))
        is_lost = whole.verdict.is_proved and not (found and found.verdict.is_proved)
        if is_lost and not whole.verdict.is_chained and repeats(whole.verdict, part.length, 0):
            words = part.windowed(0, part.length, self.region)
            if not (kept := self.as_cut(words, whole)):
                return found
            # The whole may begin with any of a cycle's words.
            shift = self._recut.shift(kept.whole, kept.verdict) if self.settings.offset is None else 0
            return (shift and self.as_cut(words.windowed(shift, part.length, self.region), whole)) or kept
        return found

    def framed(self, hit: Alignment) -> Finding | None:
        """The code at exactly the hit's period."""
        if not len(hit.checks) or self.workers.stop.is_set():
            return None
        self.steps -= STEPS_PER_BIT * len(self.region)
        finding = self.within(self._widened(hit.pooled(self.tape, self.region)))
        if finding and finding.is_code and (words := self._outside_patterns(finding.whole)):
            # A pattern's own relations had a say in the cut.
            return self.within(self._widened(words))
        if finding and not finding.verdict.is_payload_random and self._is_workable(finding.whole):
            # The checks may have held in those words alone because the payload stood still there.
            everywhere = finding.whole.throughout(self.region)
            if len(everywhere.starts) > 1.1 * len(finding.alignment.starts):
                other = self.within(self._widened(everywhere))
                return other if other and other.beats(finding) else finding
        return finding

    def within(self, wide: Alignment) -> Finding | None:
        """The code whose words begin anywhere in a window that holds a whole one."""
        wide, _ = self._solved(wide)
        if not self._is_workable(wide):
            return None
        aligned, is_settled, cut, phase = self._aligned(wide)
        if not self._is_workable(aligned):
            return None
        verdict = self._judged(aligned)
        recut = self._recut
        # A move shows further checks, which may call for another.
        for shift_for in (recut.to_rows, recut.shift, recut.past_uncoded) * (self.settings.offset is None):
            for _ in range(RECUTS):
                if not (shift := shift_for(aligned, verdict)):
                    break
                aligned, is_settled = self._solved(aligned.windowed(shift, aligned.span, self.region))
                if not self._is_workable(aligned):
                    return None
                verdict, phase = self._judged(aligned), phase + shift
        is_unique = len(cut.best) == 1 and len(verdict.checks) >= ENOUGH_CHECKS
        is_firm = is_settled or self.settings.offset is not None or is_unique
        first = int(aligned.starts[0] - wide.starts[0]) % wide.length
        is_short = wide.length <= SHORT_LENGTH and wide.span > wide.length
        # Half of it must hold the longest check that the search could have seen.
        context = wide.windowed(first, 2 * wide.span, self.region) if is_short else None
        profile = np.roll(cut.profile, -phase).tolist()
        return Finding(self._followed(aligned, verdict), verdict, profile, is_firm, context, len(aligned.starts))

    def as_they_are(self, aligned: Alignment, like: Finding) -> Finding:
        """The verdict on these words and checks, with no search and no other cut."""
        verdict = self._judged(aligned)
        return Finding(self._followed(aligned, verdict), verdict, like.profile, like.is_firm, None, len(aligned.starts))

    def as_cut(self, aligned: Alignment, like: Finding) -> Finding | None:
        """The same, with the checks that a search adds."""
        aligned, _ = self._solved(aligned)
        return self.as_they_are(aligned, replace(like, profile=[])) if self._is_workable(aligned) else None

    def _outside_patterns(self, words: Alignment) -> Alignment | None:
        """The other words, if some are a pattern's."""
        sample = words.sample(self.tape)
        if not (is_in := are_in_pattern(sample, words.span - len(words.checks))).any():
            return None
        return words.only(slice(len(sample))).only(~is_in)

    def _followed(self, aligned: Alignment, verdict: Verdict) -> Alignment:
        """The words to lock onto, with the checks to follow them by."""
        words = replace(aligned, checks=verdict.checks).without_foreign_fill(self.tape)
        checks = np.concatenate([verdict.checks, Relations.of(verdict.relations, verdict.span).constants])
        return replace(words, checks=checks[gf2.independent(checks)])

    def _judged(self, aligned: Alignment) -> Verdict:
        stretches = [(aligned.starts[part.start], part.stop - part.start) for part in aligned.stretches()]
        charge = frame_bits(aligned.length, aligned.span, stretches) - math.log2(self.settings.false_alarm)
        verdict = judge(aligned.sample(self.tape), aligned.checks, charge)
        self.steps -= JUDGING_STEPS * (2 - verdict.is_payload_random)
        return verdict

    def _is_workable(self, alignment: Alignment) -> bool:
        return len(alignment.checks) > 0 and len(alignment.starts) >= MIN_WORDS and not self.workers.stop.is_set()

    def _sifted(self, hit: Alignment) -> Alignment:
        sample = hit.only(slice(None, None, len(hit.starts) // SIFTED_WORDS + 1)).busy(self.tape).sample(self.tape)
        checks = sift(sample, likeliest(sample, hit.checks)) if len(sample) else hit.checks[:0]
        return replace(hit, checks=lightened(checks, hit.span))

    def _widened(self, alignment: Alignment) -> Alignment:
        """With a window that holds a whole word, wherever in it the checks lie."""
        length, span, given = alignment.length, alignment.span, self.settings.offset
        own = Relations.of(alignment.checks, span).strongest
        first, stop = extents(generators(own, span, length) if span >= 2 * length else own, span)
        typical = np.argsort(stop - first, kind="stable")[len(first) * 3 // 4]
        start, reach = int(first[typical]), int(stop[typical] - first[typical])
        if reach > length:
            return alignment.windowed(start - reach, 3 * reach, self.region)
        if given is not None and not 0 < (word := int(given - alignment.starts[0] - start) % length) < reach:
            return alignment.windowed(start + word - length * (word > 0), length, self.region)
        is_short = length <= SHORT_LENGTH and given is None
        margin = length + RECUT_MARGIN - reach // 2 if is_short else length - reach
        return alignment.windowed(start - margin, reach + 2 * margin, self.region)

    def _solved(self, alignment: Alignment) -> tuple[Alignment, bool]:
        """With all the checks that come easily, and whether they are all there are."""
        length, span = alignment.length, alignment.span
        if not self._is_workable(alignment):
            return alignment, False

        def fills_a_word(checks: Rows) -> bool:
            if length <= 2 * SHORT_LENGTH or len(Relations.of(checks, span).ties) < max(ENOUGH_CHECKS, len(checks)):
                return False
            first, stop = extents(checks, span)
            return (span == length and self.settings.offset is not None) or stop.max() - first.min() == length

        solver = Solver(alignment.sample(self.tape, is_soft=True), alignment.checks, self.workers, self.rng)
        self.steps -= JUDGING_STEPS
        if not fills_a_word(solver.checks):
            steps = max(self.steps / 2, 0) + MIN_STEPS
            if not (is_promising := self._is_promising(solver)):
                known = solver.checks
                solver.run(MIN_STEPS, PATIENCE, until=fills_a_word)
                self.steps -= MIN_STEPS - solver.steps_left
                is_promising = not solver.is_settled and solver.checks is not known and self._is_promising(solver)
            if is_promising:
                solver.run(steps, self.settings.effort * (PATIENCE + PATIENCE_PER_PAIR * span**2), until=fills_a_word)
                self.steps -= steps - solver.steps_left
        return replace(alignment, checks=lightened(solver.checks, span)), solver.is_settled

    def _is_promising(self, solver: Solver) -> bool:
        """Whether some checks are more than the payload's, so that a long search for the others may pay."""
        parts = Relations.of(solver.checks, solver.sample.span)
        if not len(parts.ties) or not len(parts.plain):
            return len(parts.ties) > 0
        return len(Accounts(solver.sample, are_novel(solver.sample, solver.checks), parts).earning()) > 0

    def _aligned(self, wide: Alignment) -> tuple[Alignment, bool, Cut, int]:
        """The solved words, whether they are settled, the cut, and the phase of the cut's window that was taken."""
        length, given = wide.length, self.settings.offset
        cut = self._cut(wide)
        for _ in range(RECUTS):
            phase = int(cut.best[0] if given is None else (given - wide.starts[0]) % length)
            span = length if cut.reach is None or wide.span == length else _context(int(cut.reach[phase]), length)
            # A light basis may reach across words where sums of its checks do not.
            every = np.concatenate([wide.checks, shortest_form(wide.checks, wide.span)])
            aligned = replace(wide, checks=every).windowed(phase, span, self.region)
            known = len(aligned.checks)
            aligned, is_settled = self._solved(aligned)
            if given is not None or span > length or not self._is_workable(aligned):
                return aligned, is_settled, cut, phase
            ties = Relations.of(aligned.checks, span).ties
            is_sure = len(aligned.checks) <= known and len(cut.best) == 1 and covered(ties, span, length)[[0, -1]].all()
            if is_sure or not len(ties):
                break
            # The cut was a guess, if checks were missing. A wrong one loses those at one end of the word.
            margin = min(length // 2, len(cut.best) + RECUT_MARGIN)
            wide, _ = self._solved(aligned.windowed(-margin, length + 2 * margin, self.region))
            if not self._is_workable(wide):
                break
            cut, phase = self._cut(wide), margin
            if cut.best[0] == margin:
                break
        if 1 < len(cut.best) <= RECUT_MARGIN:
            # Bits that seem uncoded at the start of the word may be the end of the one before, in a missed check.
            shift = int(cut.best[-1] - cut.best[0]) % length
            other, is_other_settled = self._solved(aligned.windowed(shift, length, self.region))
            if len(Relations.of(other.checks, span).ties) > len(ties):
                return other, is_other_settled, cut, phase + shift
        return aligned, is_settled, cut, phase

    def _cut(self, wide: Alignment) -> Cut:
        """Where the checks put it, unless a narrow payload obeys more and a polynomial shows where its word ends."""
        length, sample = wide.length, wide.sample(self.tape)
        cut, parts = find_cut(sample, wide.checks), Relations.of(wide.checks, wide.span)
        # A payload shows in constants and copies, or in a counter's ties from one long word to the next.
        has_payload = len(parts.plain) or (cut.reach is not None and length > CHAINED_LENGTH)
        if self.settings.offset is not None or not (cut.profile.any() and has_payload and len(parts.ties)):
            return cut
        # Two periods around the word that the window mostly holds.
        spare = (wide.span - length) // 2
        first = spare + (int(np.argmax(cut.profile)) - spare + length // 2) % length - length
        clean = wide.only(slice(len(sample))).only(sample.passes(wide.checks))
        self.steps -= 2 * JUDGING_STEPS
        around = clean.windowed(first, 2 * length, self.region).sample(self.tape).distinct()
        cyclic = find_cyclic(sure_words(around), length)
        if cyclic and 2 * (cyclic.stop - cyclic.start) > length:
            return Cut(cut.profile, np.array([(first + cyclic.stop) % length]), None)
        return cut


def _has_ties(alignment: Alignment) -> bool:
    return len(Relations.of(alignment.checks, alignment.span).ties) > 0


def _context(reach: int, length: int) -> int:
    """A window in which a convolutional check has enough neighbours to be judged by."""
    return -(-(reach + min(max(reach, 24), 8 * length + 24)) // length) * length
