"""The order of the trials for a Reed-Solomon code in one region: each kind gets its share of the steps."""

import heapq
from collections import Counter
from collections.abc import Iterator

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.strings import string_of
from blindfec.coding.framing.recurrences import Frames, folded, marked_frames
from blindfec.coding.framing.symbol_trials import Task, Trial, trials
from blindfec.coding.framing.tape import Tape
from blindfec.coding.settings import Settings
from blindfec.coding.structure.word_edges import Lead

# So many leads of a round get a closer look.
BEST_LEADS = 2


class Agenda:
    def __init__(
        self, tape: Tape, region: range, periods: tuple[int, ...], settings: Settings, made: Counter[Trial]
    ) -> None:
        """`made` counts the trials of each kind, in earlier regions too."""
        self.region, self.periods, self._settings, self._made = region, periods, settings, made
        self.bits = gf2.unpack(tape.rows(np.array([region.start]), len(region)), len(region))[0]
        self._string, self._rng = string_of(self.bits), np.random.default_rng([settings.seed, 6, region.stop])
        self._frames = {(each.period, each.rank): each for each in [*self._likely_frames()][::-1]}
        self._trials = [*trials([*self._frames.values()])]
        self._queue = sorted(map(self._turn, range(len(self._trials))))
        self._tried: set[object] = set()

    def tasks(self, steps: float) -> tuple[list[Task], int]:
        """The next ones, and what they cost. That is 0 once none is left."""
        tasks, cost = [], 0
        while cost < steps and self._queue:
            index = heapq.heappop(self._queue)[1]
            trial = self._trials[index]
            number, frames = self._made[trial], self._frames.get((trial.period, trial.rank))
            if number < trial.limit(len(self.bits), frames):
                tasks.append(trial.task(self._string, len(self.bits), number, frames, self._rng))
                self._made[trial], cost = number + 1, cost + trial.steps
                heapq.heappush(self._queue, self._turn(index))
        return tasks, cost

    def untried(self, leads: list[tuple[float, Lead]]) -> Iterator[Lead]:
        """The best of these, each with its evidence, unless the like of it has had a closer look."""
        for _, lead in sorted(leads, key=lambda each: -each[0])[:BEST_LEADS]:
            code = lead.code
            kind = code.alphabet, *code.exponents[:2], code.depth, lead.period, lead.is_inverted, lead.is_masked
            if kind not in self._tried:
                self._tried.add(kind)
                yield lead

    def _turn(self, index: int) -> tuple[float, int]:
        trial = self._trials[index]
        return (self._made[trial] + 1) * trial.steps / trial.share, index

    def _likely_frames(self) -> Iterator[Frames]:
        settings, bits = self._settings, self.bits
        yield from () if settings.has_length else marked_frames(bits)
        for period in [settings.min_length] if settings.has_length else self.periods:
            places = np.arange(((settings.offset or 0) - self.region.start) % period, len(bits) + 1, period)
            edges = folded(bits, period, places)
            is_among = any((each.stops[0] - places[0]) % period == 0 for each in edges)
            if edges and (is_among or settings.offset is None):
                yield from edges
            else:
                yield Frames(period, places, period)
                yield from (each._replace(rank=each.rank + 1) for each in edges)
