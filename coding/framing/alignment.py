"""A guess at a code: its period, some checks in a window, and where on the tape such windows lie."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import evidence_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.reservoir import capacity
from blindfec.coding.algebra.sample import Sample, tiled
from blindfec.coding.algebra.spans import generators
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import EDGE_BITS, Run, Tracker
from blindfec.coding.judging.linking import own_checks

# Pooling settles in two or three rounds, unless the first words were nearly all noise.
POOLING_ROUNDS = 6
# A sync word must recur this often to outweigh a check. At most one part in so many of a burst is given up for it.
MIN_BURSTS = 4
EDGE_PARTS = 16


@dataclass(frozen=True, eq=False)
class Alignment:
    length: int
    span: int
    checks: Rows
    starts: Integers
    is_inverted: NDArray[np.bool_]

    @classmethod
    def evenly(cls, length: int, span: int, checks: Rows, start: int, count: int) -> Self:
        return cls(length, span, checks, start + length * np.arange(count), np.zeros(count, np.bool_))

    @property
    def dimension(self) -> int:
        """The free bits in each period."""
        return self.length - len(generators(self.checks, self.span, self.length))

    def sample(self, tape: Tape, *, is_soft: bool = False) -> Sample:
        most = capacity(self.length, self.span)
        # Rows that overlap much would hold each magnitude many times.
        is_soft = is_soft and self.span <= 2 * self.length
        return tape.sample(self.starts[:most], self.length, self.span, self.is_inverted[:most], is_soft=is_soft)

    def only(self, index: slice | NDArray[np.bool_]) -> Self:
        return replace(self, starts=self.starts[index], is_inverted=self.is_inverted[index])

    def windowed(self, first: int, span: int, region: range) -> Self:
        """With a window of `span` bits that begins `first` bits into this one, as far as those lie in the region."""
        checks = tiled(self.checks, self.span, self.length, span, -first)
        starts = self.starts + first
        moved = replace(self, span=span, checks=checks[gf2.independent(checks)], starts=starts)
        return moved.only((starts >= region.start) & (starts + span <= region.stop))

    def stretches(self) -> list[slice]:
        """The runs of consecutive words."""
        edges = np.flatnonzero((np.diff(self.starts) != self.length) | np.diff(self.is_inverted)) + 1
        bounds = [0, *edges.tolist(), len(self.starts)]
        return [slice(*pair) for pair in pairwise(bounds)]

    def trimmed(self, tape: Tape, region: range) -> Self:
        """Without the fill and sync words at the ends of stretches, which pass some of a code's checks by chance."""
        is_kept, stretches = np.zeros(len(self.starts), np.bool_), self.stretches()
        others = np.flatnonzero(~tape.are_in_fill(self.starts, self.span, region))
        for stretch in stretches:
            words = others[slice(*np.searchsorted(others, [stretch.start, stretch.stop]))]
            head = min(-(-EDGE_BITS // self.length), len(words) // EDGE_PARTS) if len(stretches) >= MIN_BURSTS else 0
            if len(words):
                is_kept[words[head] : words[-1] + 1] = True
        return self.only(is_kept)

    def longest_stretch(self) -> Self:
        return self.only(max(self.stretches(), key=lambda stretch: stretch.stop - stretch.start))

    def distinct_checks(self) -> Rows:
        """The code's own checks, without those that repeat another a period later."""
        checks = own_checks(self.checks, self.span)
        return generators(checks, self.span, self.length) if self.span > self.length + 1 else checks

    def tracker(self, tape: Tape) -> Tracker:
        return Tracker(tape, self.length, self.span, self.distinct_checks(), self.starts, self.is_inverted)

    def saving(self, tape: Tape) -> float:
        """How many bits of the tape the code's own checks predict. Fill does not count, since anything predicts it."""
        if not len(self.checks) or not len(self.starts):
            return 0
        words = self.only(~tape.are_in_fill(self.starts, self.span, range(self.starts[0], self.starts[-1] + self.span)))
        sample = words.sample(tape)
        evidence = evidence_bits(len(sample), sample.failures(self.distinct_checks())).sum()
        return float(evidence * len(words.starts) / max(len(sample), 1))

    def pooled(self, tape: Tape, region: range) -> Self:
        """With the words of every burst in the region in which the checks hold, and without the noise between."""
        best = self.trimmed(tape, region)
        if not len(best.starts):
            return best
        most = best.saving(tape)
        # Words that are mostly noise, or only the cleanest, teach poor scores, so further rounds do better.
        for _ in range(POOLING_ROUNDS):
            tracker = best.tracker(tape)
            tracker.restart(region.start)
            steps: list[object] = []
            while tracker.position + self.span <= region.stop:
                steps += tracker.follow(region.stop)
            runs = [step for step in (*steps, *tracker.flush()) if isinstance(step, Run)]
            if not runs:
                break
            is_inverted = np.concatenate([np.full(len(run.starts), run.is_inverted) for run in runs])
            found = replace(self, starts=np.concatenate([run.starts for run in runs]), is_inverted=is_inverted)
            found = found.trimmed(tape, region)
            saving = found.saving(tape)
            if saving > most:
                best = found
            if saving < 1.03 * most:
                break
            most = saving
        return best
