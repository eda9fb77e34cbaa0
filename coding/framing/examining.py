"""From a first check somewhere on the tape to a code with its period and offset, or to the reason why it is none."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.cutting import Cut, find_cut
from blindfec.coding.framing.folding import lengthened, shortened
from blindfec.coding.framing.tape import Tape
from blindfec.coding.gf2 import Rows
from blindfec.coding.judging.evidence import evidence_bits, frame_bits
from blindfec.coding.judging.linking import own_checks
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.sifting import sift
from blindfec.coding.judging.verdict import TOO_WEAK, Verdict, judge
from blindfec.coding.sample import extents
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.solver import Solver
from blindfec.coding.search.windows import MIN_WORDS
from blindfec.coding.settings import Settings
from blindfec.coding.spans import generators
from blindfec.coding.structure.cyclic import find_cyclic
from blindfec.coding.workers import Workers

# Up to this length a window holds several words, in case checks reach across them.
SHORT_LENGTH = 64
# Once this many checks fill a word from end to end, the cut is certain, and the eliminator takes over.
ENOUGH_CHECKS = 48
# Steps without a new check after which a look ends: so many, and so many for each pair of bits in the window.
PATIENCE = 30_000_000
PATIENCE_PER_PAIR = 4000
# What looking at a bit of the tape costs, besides the search.
STEPS_PER_BIT = 100
LOOK_STEPS = 5_000_000
REFOLDINGS = 4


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
    """How many bits of the tape the checks predict."""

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

    @property
    def lengths(self) -> range:
        return range(self.settings.min_length, self.settings.max_length + 1)

    def examine(self, hit: Alignment, *, may_shorten: bool = True) -> Finding:
        self.steps -= LOOK_STEPS
        sample = hit.sample(self.tape)
        checks, self._is_biased = sift(novel(sample, sample.error_rate(hit.checks[:8])), hit.checks)
        current = replace(hit, checks=lightened(checks, hit.span))
        seen: set[int] = set()
        for _ in range(REFOLDINGS):
            if not len(current.checks) or len(current.starts) < MIN_WORDS:
                break
            folded = shortened(current, self.tape, self.lengths) if may_shorten else current
            folded = lengthened(folded, self.tape, self.lengths)
            if folded.length in seen:
                break
            seen.add(folded.length)
            self.steps -= STEPS_PER_BIT * len(self.region)
            current, _ = self._solved(self._widened(folded.pooled(self.tape, self.region)))
        if not len(current.checks) or len(current.starts) < MIN_WORDS:
            return Finding(current, Verdict(current.checks[:0], TOO_WEAK))
        return self._cut(current)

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
                return alignment.windowed(
                    int(first[typical]) + word - length * (word > 0), length, self.region
                )
        return alignment.windowed(int(first[typical]) - margin, reach + 2 * margin, self.region)

    def _solved(self, alignment: Alignment) -> tuple[Alignment, bool]:
        """With all the checks that come easily, and whether they are all there are."""
        length, span = alignment.length, alignment.span
        if not len(alignment.checks) or len(alignment.starts) < MIN_WORDS:
            return alignment, False

        def fills_a_word(checks: Rows) -> bool:
            first, stop = extents(checks, span)
            return len(checks) >= ENOUGH_CHECKS and (span == length or stop.max() - first.min() == length)

        solver = Solver(alignment.sample(self.tape), alignment.checks, self.workers, self.rng)
        if length <= 2 * SHORT_LENGTH or not fills_a_word(solver.checks):
            patience = self.settings.effort * (PATIENCE + PATIENCE_PER_PAIR * span**2)
            steps = max(self.steps / 2, 4 * patience)
            solver.run(steps, patience, until=fills_a_word if length > 2 * SHORT_LENGTH else lambda _: False)
            self.steps -= steps - solver.steps_left
        self._is_biased |= solver.is_biased
        return replace(alignment, checks=lightened(solver.checks, span)), solver.is_settled

    def _cut(self, wide: Alignment) -> Finding:
        length, given = wide.length, self.settings.offset
        cut = find_cut(wide.checks, length, wide.span)
        phase = self._phase(wide, cut) if given is None else int(given - wide.starts[0]) % length
        is_block = cut.reach is None or (given is not None and wide.span == length)
        span = length if cut.reach is None or is_block else _context(int(cut.reach[phase]), length)
        aligned = wide.windowed(phase, span, self.region)
        if length > 1:
            aligned, is_settled = self._solved(aligned)
        else:
            is_settled = False
        sample = aligned.sample(self.tape)
        verdict = judge(sample, aligned.checks, self._charge(aligned))
        aligned = replace(aligned, checks=verdict.checks)
        saving = evidence_bits(len(sample), sample.failures(verdict.checks)).sum() * length / span
        return Finding(
            aligned,
            verdict,
            np.roll(cut.profile, -phase).tolist(),
            is_settled or given is not None or (len(cut.best) == 1 and len(verdict.checks) >= ENOUGH_CHECKS),
            self._is_biased or verdict.is_biased,
            float(saving * len(aligned.starts) / max(len(sample), 1)),
        )

    def _phase(self, wide: Alignment, cut: Cut) -> int:
        """Among equally good cuts, the one where a generator polynomial's word ends."""
        length, likeliest = wide.length, int(cut.best[0])
        if len(cut.best) > 1:
            first = likeliest - length // 2
            around = wide.windowed(first - length, 4 * length, self.region)
            around = around.only(slice(4096))
            sample = around.sample(self.tape)
            failed = np.bitwise_or.reduce(sample.syndromes(around.checks), initial=np.uint64(0))
            bits = gf2.unpack(sample.rows, sample.span)[gf2.unpack(failed[None], len(sample))[0] == 0]
            cyclic = find_cyclic(np.unique(bits[:, length : 3 * length], axis=0), length)
            if cyclic and (phase := (first + cyclic.stop) % length) in cut.best:
                return phase
        return likeliest

    def _charge(self, alignment: Alignment) -> float:
        stretches = [(alignment.starts[part.start], part.stop - part.start) for part in alignment.stretches()]
        bits = frame_bits(alignment.length, alignment.span, stretches if len(alignment.starts) else [])
        return bits - math.log2(self.settings.false_alarm)


def _context(reach: int, length: int) -> int:
    """A window in which a convolutional check has enough neighbours to be judged by."""
    return -(-(reach + min(max(reach, 24), 8 * length + 24)) // length) * length
