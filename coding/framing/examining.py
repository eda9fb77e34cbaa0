"""From a first check somewhere on the tape to a code with its period and offset, or to the reason why it is none."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import frame_bits
from blindfec.coding.algebra.gf2 import Rows
from blindfec.coding.algebra.sample import Sample, check_weights, extents, syndrome_keys
from blindfec.coding.algebra.spans import generators
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import Cut, find_cut
from blindfec.coding.framing.folding import lengthened, recurring, shortened
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.linking import is_habit, own_checks, why_no_code
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.polynomial import are_sure
from blindfec.coding.judging.sifting import likeliest, sift
from blindfec.coding.judging.verdict import TOO_FEW_MESSAGES, Verdict, has_habits, judge
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.solver import Solver
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import Settings
from blindfec.coding.structure.cyclic import find_cyclic
from blindfec.coding.workers import Workers

# Up to this length a window holds several words, in case checks reach across them.
SHORT_LENGTH = 64
# Once this many checks fill a word from end to end, the cut is certain, and the eliminator takes over.
ENOUGH_CHECKS = 48
# Steps without a new check after which a look ends: so many, and so many for each pair of bits in the window.
PATIENCE = 30_000_000
PATIENCE_PER_PAIR = 4000
# A look that has only constant or biased bits to go on may take this share of the steps left.
UNPROMISING_SHARE = 0.04
# A look may always search this long, so that a hit late in a hunt is not wasted.
MIN_STEPS = 200_000_000
# What a look costs besides its search: for each bit of the tape, for setting out, and for each fold and verdict.
STEPS_PER_BIT = 100
LOOK_STEPS = 5_000_000
FOLD_STEPS = 10_000_000
JUDGING_STEPS = 20_000_000
# New checks may move the period or the cut, and each move shows more checks. These bound that loop.
REFOLDINGS = 4
RECUTS = 3
# A guessed cut is seldom more than this many bits out.
RECUT_MARGIN = 8
# A generator polynomial shows in this many clean words. In shorter words, common factors are often accidents.
CYCLIC_WORDS = 2048
CYCLIC_LENGTH = 16
# More words would not sort a hit's checks any better.
SIFTED_WORDS = 16384
# The share of checks that must repeat for a shorter period. It is above half, which a code of two parts reaches.
MOST = 0.7


@dataclass(frozen=True, eq=False)
class Finding:
    """A code, or something that only looked like one, in which case the verdict has a doubt."""

    alignment: Alignment
    verdict: Verdict
    profile: list[float] = field(default_factory=list)
    """For each shift of the words, how many checks then lie within one."""
    is_firm: bool = False
    """More checks would not move the cut."""
    is_biased: bool = False
    saving: float = 0
    """How many bits of the tape the code's own checks predict."""

    @property
    def is_code(self) -> bool:
        return not self.verdict.doubt


@dataclass
class Examiner:
    """Looks closely at hits within one region of the tape, and counts the steps that this takes."""

    tape: Tape
    region: range
    settings: Settings
    workers: Workers
    rng: np.random.Generator
    steps: float
    _is_biased: bool = False
    _visits: dict[int, int] = field(default_factory=dict)

    @property
    def lengths(self) -> range:
        return range(self.settings.min_length, self.settings.max_length + 1)

    def examine(self, hit: Alignment, *, may_shorten: bool = True) -> list[Finding]:
        """What the hit amounts to at its true period, and at shorter ones at which some of its checks repeat."""
        self.steps -= LOOK_STEPS
        some = hit.only(slice(None, None, len(hit.starts) // SIFTED_WORDS + 1))
        sample = some.only(self.tape.is_lively(some.starts, hit.span)).sample(self.tape)
        checks, self._is_biased = sift(sample, likeliest(sample, hit.checks)) if len(sample) else (hit.checks, False)
        current = replace(hit, checks=lightened(checks, hit.span))
        findings: list[Finding] = []
        seen: set[int] = set()
        while len(current.checks) and len(seen) < REFOLDINGS:
            self.steps -= FOLD_STEPS
            folded = self._shortened(current, is_solved=bool(seen)) if may_shorten else current
            # Constant bits have longer periods of their own, such as a sync word's, and a code does not need them.
            if check_weights(folded.checks, folded.span).max() > 1:
                folded = lengthened(folded, self.tape, self.lengths)
            if folded.length in seen:
                break
            # A finding falls if its checks are not constant at its period, or mostly repeat sooner.
            if findings and (
                current.length % folded.length
                or folded.length == 1
                or shortened(current, self.tape, self.lengths, MOST).length < current.length
            ):
                findings.pop()
            seen.add(folded.length)
            if folded.length == 1:
                doubt = why_no_code(folded.checks, 1, folded.span, 1)
                return [
                    *findings,
                    Finding(folded, Verdict(folded.checks, doubt), saving=folded.saving(self.tape)),
                ]
            # Hits at many lengths lead to one period, which gets the first look, the fourth, the ninth and so on.
            visits = self._visits[folded.length] = self._visits.get(folded.length, 0) + 1
            if not len(folded.starts) or (
                math.isqrt(visits) ** 2 != visits and hit.length != folded.length and len(seen) == 1
            ):
                break
            self.steps -= STEPS_PER_BIT * len(self.region)
            pooled = folded.pooled(self.tape, self.region)
            if not len(pooled.starts):
                return [*findings, Finding(folded, Verdict(folded.checks, TOO_FEW_MESSAGES))]
            wide, _ = self._solved(self._widened(pooled))
            if not _is_workable(wide):
                break
            findings.append(self._framed(wide))
            current = findings[-1].alignment
        return findings

    def examine_whole(self, frames: Alignment) -> Finding | None:
        """The code at exactly this period, whose words may begin anywhere, wherever the known checks lie."""
        wide, _ = self._solved(frames.windowed(0, 2 * frames.length + RECUT_MARGIN, self.region))
        return self._framed(wide) if _is_workable(wide) else None

    def _shortened(self, alignment: Alignment, is_solved: bool) -> Alignment:
        """A hit moves to a shorter period if most of its checks do, and a solved code if any does."""
        if not is_solved:
            return shortened(alignment, self.tape, self.lengths, MOST)
        for part in chain([alignment], recurring(alignment, self.lengths) if self._is_biased else ()):
            if (shorter := shortened(part, self.tape, self.lengths)).length < alignment.length:
                return shorter
        return alignment

    def _widened(self, alignment: Alignment) -> Alignment:
        """With a window that holds a whole word, wherever in it the checks lie."""
        length, span = alignment.length, alignment.span
        own = own_checks(alignment.checks, span)
        first, stop = extents(generators(own, span, length) if span >= 2 * length else own, span)
        typical = np.argsort(stop - first, kind="stable")[len(first) * 3 // 4]
        reach = int(stop[typical] - first[typical])
        if reach > length:
            margin = max(length, reach)
        elif length <= SHORT_LENGTH and self.settings.offset is None:
            margin = length + 8 - reach // 2
        else:
            margin = length - reach
        if reach <= length and self.settings.offset is not None:
            word = int(self.settings.offset - alignment.starts[0] - first[typical]) % length
            if word == 0 or word >= reach:
                return alignment.windowed(int(first[typical]) + word - length * (word > 0), length, self.region)
        return alignment.windowed(int(first[typical]) - margin, reach + 2 * margin, self.region)

    def _solved(self, alignment: Alignment) -> tuple[Alignment, bool]:
        """With all the checks that come easily, and whether they are all there are."""
        length, span = alignment.length, alignment.span
        if not _is_workable(alignment):
            return alignment, False

        def fills_a_word(checks: Rows) -> bool:
            first, stop = extents(checks, span)
            is_given = span == length and self.settings.offset is not None
            return len(checks) >= ENOUGH_CHECKS and (is_given or stop.max() - first.min() == length)

        solver = Solver(alignment.sample(self.tape, is_soft=True), alignment.checks, self.workers, self.rng)
        if length <= 2 * SHORT_LENGTH or not fills_a_word(solver.checks):
            steps = max(self.steps / 2, 0) + MIN_STEPS
            # Constant or biased bits are no sign of a code, but a code may well have their period.
            patience = self.settings.effort * (PATIENCE + PATIENCE_PER_PAIR * span**2)
            if not _is_promising(solver.sample, solver.checks):
                patience = max(PATIENCE, min(2 * patience, self.steps * UNPROMISING_SHARE))
            solver.run(steps, patience, until=fills_a_word if length > 2 * SHORT_LENGTH else lambda _: False)
            self.steps -= steps - solver.steps_left
        self._is_biased |= solver.is_biased
        return replace(alignment, checks=lightened(solver.checks, span)), solver.is_settled

    def _framed(self, wide: Alignment) -> Finding:
        aligned, is_settled, cut, phase = self._aligned(wide)
        verdict = judge(aligned.sample(self.tape), aligned.checks, self._charge(aligned))
        self._is_biased |= verdict.is_biased
        self.steps -= JUDGING_STEPS * (1 + verdict.is_biased)
        aligned = replace(aligned, checks=verdict.checks)
        is_unique = len(cut.best) == 1 and len(verdict.checks) >= ENOUGH_CHECKS
        is_firm = is_settled or self.settings.offset is not None or is_unique
        profile = np.roll(cut.profile, -phase).tolist()
        return Finding(aligned, verdict, profile, is_firm, self._is_biased, aligned.saving(self.tape))

    def _aligned(self, wide: Alignment) -> tuple[Alignment, bool, Cut, int]:
        """The solved words, whether they are settled, the cut, and the phase of the cut's window that was taken."""
        length, given = wide.length, self.settings.offset
        cut = self._cut(wide)
        for _ in range(RECUTS):
            phase = int(cut.best[0] if given is None else (given - wide.starts[0]) % length)
            span = length if cut.reach is None or wide.span == length else _context(int(cut.reach[phase]), length)
            aligned = wide.windowed(phase, span, self.region)
            known = len(aligned.checks)
            aligned, is_settled = self._solved(aligned)
            is_tied = gf2.support(own_checks(aligned.checks, span), span)
            is_sure = len(aligned.checks) <= known and len(cut.best) == 1 and is_tied[0] and is_tied[-1]
            if is_sure or given is not None or span > length or not _is_workable(aligned):
                break
            if not _is_promising(aligned.sample(self.tape), aligned.checks):
                break
            # The cut was a guess, if checks were missing. A wrong one loses those at one end of the word.
            margin = min(length // 2, len(cut.best) + RECUT_MARGIN)
            wide, _ = self._solved(aligned.windowed(-margin, length + 2 * margin, self.region))
            if not _is_workable(wide):
                break
            cut, phase = self._cut(wide), margin
            if cut.best[0] == margin:
                break
        if given is None and span == length and 1 < len(cut.best) <= RECUT_MARGIN and _is_workable(aligned):
            # Bits that seem uncoded at the start of the word may be the end of the one before, in a missed check.
            shift = int(cut.best[-1] - cut.best[0]) % length
            other, is_other_settled = self._solved(aligned.windowed(shift, length, self.region))
            if len(own_checks(other.checks, span)) > len(own_checks(aligned.checks, span)):
                return other, is_other_settled, cut, phase + shift
        return aligned, is_settled, cut, phase

    def _cut(self, wide: Alignment) -> Cut:
        """Where the checks put it, unless a generator polynomial shows where its word ends."""
        length, sample = wide.length, wide.sample(self.tape)
        cut = find_cut(sample, wide.checks)
        if length < CYCLIC_LENGTH or self.settings.offset is not None or not cut.profile.any():
            return cut
        if not has_habits(novel(sample, wide.checks), wide.checks):
            return cut
        # Two periods around the word that the window mostly holds.
        spare = (wide.span - length) // 2
        first = spare + (int(np.argmax(cut.profile)) - spare + length // 2) % length - length
        is_clean = gf2.hashes(sample.rows, syndrome_keys(wide.checks, wide.span)) == 0
        clean = wide.only(slice(len(sample))).only(is_clean).only(slice(CYCLIC_WORDS))
        around = clean.only(are_sure(clean.sample(self.tape))).windowed(first, 2 * length, self.region)
        cyclic = find_cyclic(gf2.unpack(around.sample(self.tape).distinct().rows, 2 * length), length)
        if cyclic and 2 * (cyclic.stop - cyclic.start) > length:
            return Cut(cut.profile, np.array([(first + cyclic.stop) % length]), None)
        return cut

    def _charge(self, alignment: Alignment) -> float:
        stretches = [(alignment.starts[part.start], part.stop - part.start) for part in alignment.stretches()]
        bits = frame_bits(alignment.length, alignment.span, stretches if len(alignment.starts) else [])
        return bits - math.log2(self.settings.false_alarm)


def _is_promising(sample: Sample, checks: Rows) -> bool:
    return check_weights(checks, sample.span).max(initial=0) > 2 and not is_habit(sample, checks)


def _is_workable(alignment: Alignment) -> bool:
    return len(alignment.checks) > 0 and len(alignment.starts) >= MIN_WORDS


def _context(reach: int, length: int) -> int:
    """A window in which a convolutional check has enough neighbours to be judged by."""
    return -(-(reach + min(max(reach, 24), 8 * length + 24)) // length) * length
