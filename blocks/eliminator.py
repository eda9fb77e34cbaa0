"""The third block: it searches aligned words for all their checks. Words in, words and candidates out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np

from blindfec.coding import effort
from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.reservoir import Reservoir, capacity
from blindfec.coding.algebra.sample import Sample, packed
from blindfec.coding.judging.solver import Solver
from blindfec.coding.search.lightening import lightened
from blindfec.coding.search.paper import paper_candidates
from blindfec.coding.settings import Settings
from blindfec.coding.workers import Workers
from blindfec.stream.messages import Candidates, End, Frame, Message, Progress, Words

# The paper takes ten words for each dimension of the code.
PAPER_WORDS = 10
# A complete code is looked at again whenever the words have grown this much, in case the payload had fooled it.
REVIEW_GROWTH = 8


class Eliminator:
    consumes: ClassVar[tuple[type, ...]] = (Frame, Words, End)

    def __init__(self, settings: Settings, workers: Workers) -> None:
        self._settings, self._workers = settings, workers
        self._frame: Frame | None = None
        self._words: Reservoir

    def process(self, message: Frame | Words | End) -> Iterator[Message]:
        if isinstance(message, Words):
            yield from self._take(message)
            return
        if self._frame and not (isinstance(message, Frame) and message.revises):
            length = self._frame.length
            steps = effort.last_steps(self._words.seen * length, self._settings.effort, length)
            yield from self._search(steps, is_last=True)
        if isinstance(message, Frame):
            self._frame, self._at, self._checks, self._is_settled = message, message.at, message.checks, False
            self._words = Reservoir(message.length, message.span)
            self._rng = np.random.default_rng([self._settings.seed, 3])
            self._searched, self._due = 0, max(1, message.words)
            if self._settings.method == "paper":
                self._due = PAPER_WORDS * self._dimension
            yield message

    def _take(self, words: Words) -> Iterator[Message]:
        """Pass the words on, and search at counts of words that do not depend on their chunks."""
        if not self._frame or (words.length, words.span) != (self._frame.length, self._frame.span):
            return
        sample = Sample(words.rows, words.length, words.span, words.reliability)
        start = words.start
        while len(sample):
            part, sample = sample[: self._due - self._words.seen], sample[self._due - self._words.seen :]
            self._words.add(part)
            yield replace(words, start=start, rows=part.rows, reliability=part.reliability)
            start += len(part) * words.length
            self._at = max(self._at, start)
            if (seen := self._words.seen) == self._due:
                new_bits = min(seen - self._searched, capacity(words.length, words.span)) * words.length
                yield from self._search(effort.running_steps(new_bits, self._settings.effort, words.hurried))
                self._searched = seen
                self._due = seen * REVIEW_GROWTH if self._is_settled else seen + min(seen, 1 << 20)

    def _search(self, steps: float, is_last: bool = False) -> Iterator[Message]:
        if self._frame and self._frame.reed_solomon:
            self._is_settled = True
            yield Candidates(self._at, self._checks, self._is_settled)
            return
        sample = self._words.sample()
        if self._settings.method == "paper":
            if not self._searched:
                yield Candidates(self._at, self._by_the_paper(sample))
            return
        if is_last and self._is_settled and self._searched == self._words.seen:
            return
        if self._workers.stop.is_set():
            # The words that are still queued get one verdict, at their end.
            if is_last:
                yield Candidates(self._at, self._checks, self._is_settled)
            return
        solver = Solver(sample, self._checks, self._workers, self._rng)
        sent = 0
        for checks in solver.solve(steps):
            yield Progress(self._at, f"searching for checks: {len(checks)} so far")
            # Judging costs about as much as a round of the search, so checks go out as their number grows by a fifth.
            if 5 * len(checks) >= 6 * sent:
                sent = len(checks)
                yield Candidates(self._at, checks)
        if len(solver.checks) != len(self._checks) or not self._is_settled:
            self._checks = lightened(solver.checks, sample.span, thorough=True)
        self._is_settled = solver.is_settled or (self._is_settled and self._workers.stop.is_set())
        yield Candidates(self._at, self._checks, self._is_settled)

    @property
    def _dimension(self) -> int:
        """The paper needs it, and studies only codes of rate 1/2."""
        assert self._frame is not None
        return min(self._settings.dimension or self._frame.span // 2, self._frame.span - 1)

    def _by_the_paper(self, sample: Sample) -> gf2.Rows:
        words = gf2.unpack(sample.rows, sample.span)
        return packed(paper_candidates(words, self._dimension, self._settings.false_alarm), sample.span)
