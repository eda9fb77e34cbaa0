"""A guess at a code: its period, some checks in a window, and where on the tape such windows lie."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import evidence_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.reservoir import capacity
from blindfec.coding.algebra.sample import Sample, extents, tiled
from blindfec.coding.algebra.spans import generators
from blindfec.coding.framing.tape import BLOCK_BITS, Tape
from blindfec.coding.framing.tracking import Run, Tracker
from blindfec.coding.judging.relations import Relations

# Pooling settles in two or three rounds, unless the first words were nearly all noise.
POOLING_ROUNDS = 6
POOLING_GAIN = 1.03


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

    def throughout(self, region: range) -> Self:
        """With every word of the region that is in step with the longest stretch."""
        first = self.longest_stretch().only(slice(1))
        starts = np.arange(
            region.start + (first.starts[0] - region.start) % self.length, region.stop - self.span + 1, self.length
        )
        return replace(self, starts=starts, is_inverted=np.repeat(first.is_inverted, len(starts)))

    def frames(self, multiple: int) -> Self:
        """Every so many words of a stretch, with their checks."""
        length, span = multiple * self.length, multiple * self.length + self.span
        checks = tiled(self.checks, self.span, self.length, span)
        return replace(self.only(slice(None, None, multiple)), length=length, span=span, checks=checks)

    def stretches(self) -> list[slice]:
        """The runs of consecutive words."""
        edges = np.flatnonzero((np.diff(self.starts) != self.length) | np.diff(self.is_inverted)) + 1
        bounds = [0, *edges.tolist(), len(self.starts)]
        return [slice(*pair) for pair in pairwise(bounds)]

    def longest_stretch(self) -> Self:
        return self.only(max(self.stretches(), key=lambda stretch: stretch.stop - stretch.start))

    @cached_property
    def _parts(self) -> Relations:
        return Relations.of(self.checks, self.span)

    def distinct_checks(self) -> Rows:
        """The checks to follow the code by, without those that repeat another a period later."""
        checks = self._parts.strongest
        return generators(checks, self.span, self.length) if self.span > self.length + 1 else checks

    def tracker(self, tape: Tape) -> Tracker:
        checks, constants = self.distinct_checks(), self._parts.constants
        if self.span == self.length and len(constants) < len(self.checks):
            # A polynomial's word slides over constant bits at its ends, so the innermost of those are watched too.
            varying = np.flatnonzero(~gf2.support(constants, self.span))
            is_edge = np.isin(extents(constants, self.span)[0], [varying[0] - 1, varying[-1] + 1])
            checks = np.concatenate([constants[is_edge], checks])
        return Tracker(tape, self.length, self.span, checks, self.starts, self.is_inverted)

    def busy(self, tape: Tape) -> Self:
        """Without the words of idle fill, which pass some checks of any code."""
        return self.only(~tape.idle_mask(self.starts, self.span))

    def without_foreign_fill(self, tape: Tape) -> Self:
        """Fill that is no codeword lies between the bursts, and an idle payload lies within them."""
        is_idle = self._are_idle(tape)
        fill = self.only(is_idle).sample(tape)
        is_foreign = len(fill) and len(self.checks) and 2 * fill.failures(self.checks).max() > len(fill)
        return self.only(~is_idle) if is_foreign else self

    def _are_idle(self, tape: Tape) -> NDArray[np.bool_]:
        is_idle = tape.idle_mask(self.starts, self.span)
        if not is_idle.any():
            return is_idle
        # The mask is coarse, and leaves a word or two at each end of the fill.
        values = gf2.hashes(tape.rows(self.starts, self.span), gf2.random_keys(self.span))
        is_near = ndimage.maximum_filter1d(is_idle, 2 * (2 * BLOCK_BITS // self.length + 1) + 1)
        return np.asarray(is_near & np.isin(values, values[is_idle]))

    def evidence(self, tape: Tape) -> float:
        """How many bits of the tape the checks predict, apart from idle fill."""
        words = self.busy(tape)
        sample = words.sample(tape)
        evidence = evidence_bits(len(sample), sample.failures(self.distinct_checks())).sum()
        return float(evidence * len(words.starts) / max(len(sample), 1))

    def pooled(self, tape: Tape, region: range) -> Self:
        """With the words of every burst in the region in which the checks hold, and without the noise between."""
        best, most = self, self.evidence(tape)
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
            evidence = found.evidence(tape)
            # The tracker's words win a tie, since it leaves out the fill around a burst.
            if evidence > most / (POOLING_GAIN if best is self else 1):
                best = found
            if evidence < POOLING_GAIN * most:
                break
            most = evidence
        return best
