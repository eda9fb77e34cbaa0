"""Trying lengths, offsets and parts of the tape for a first check, cheap and likely guesses first."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from blindfec.coding.framing.tape import Excerpt
from blindfec.coding.framing.trials import BurstTrial, Hit, Trial, burst_steps, run_trials
from blindfec.coding.search.plans import sparse_window
from blindfec.coding.search.windows import MIN_WORDS, least_steps

# Trials are handed to the workers in batches of about this many steps.
TASK_STEPS = 10_000_000
# A trial's search grows to some multiple of this and of its setting up.
SEARCH_STEPS = 100_000
# Lengths one short of a power of two are those of Hamming and BCH codes.
CYCLIC_ROUNDNESS = 12
# Up to this length, checks may reach across several words, as those of convolutional codes do.
SHORT_LENGTH = 40
# How far their windows reach, in turn. Most such codes fit in 16 or 32 bits.
SHORT_REACHES = (16, 32, 24, 16, 64, 32, 20, 48, 128)
# How far a window exceeds the word, in words. A wide one holds a whole word, and a narrow one has fewer errors.
EXCESSES = (1, 0, 0, 1 / 8, 0, 0, 1 / 2, 0, 0, 1 / 16, 0)
# Offsets that follow each other by this share of a word are evenly spread however many are tried.
GOLDEN = (math.sqrt(5) - 1) / 2
# The share of the effort for a length that fills a known frame, in up to so many parts. All lengths have about 6.
FAVOUR = 0.5
FAVOURED_PARTS = 8
# The latest few periods are favoured, since a payload has several.
FAVOURED_PERIODS = 3
# Of so many trials, one looks at a part of the tape only, and one for bursts of a few clean words.
PART_EVERY = 5
BURSTS_EVERY = 7
# A low rank in fewer words is no surprise. A search for one takes about as long as another trial.
MIN_BURST_WORDS = 16
BURST_STEPS = 400_000


def likelihood(length: int) -> float:
    """A length's share of the effort. Designers like multiples of 8, and long words are hard to find anyway."""
    roundness = min(length & -length, 32) ** 0.8
    if length & (length + 1) == 0:
        roundness = CYCLIC_ROUNDNESS
    return float(roundness / (length + 32) * min(1, 400 / length))


@dataclass
class Scan:
    """An endless series of trials, in which each length gets its share of the steps."""

    lengths: range
    offset: int | None
    seed: int
    tried: dict[int, int] = field(default_factory=dict)
    _queue: list[tuple[float, int]] = field(default_factory=list)
    _hinted: dict[int, int] = field(default_factory=dict)
    _periods: list[int] = field(default_factory=list)
    _clock: float = 0
    _admitted: int = 0

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([self.seed, 1])

    def hint(self, length: int, start: int) -> None:
        """Packets of this length begin here."""
        self._hinted = {length: start}

    def favour(self, period: int) -> None:
        """Something repeats with this period, such as a sync word, so the words probably divide it."""
        if period > 1 and period not in self._periods:
            self._periods = [*self._periods, period][-FAVOURED_PERIODS:]
            self._hurry(self._is_favoured)

    def sweep(self) -> None:
        """Time is running out, so the lengths that have not had a turn go first."""
        self._hurry(lambda length: length not in self.tried)

    def _hurry(self, is_urgent: Callable[[int], bool]) -> None:
        self._queue = sorted((self._clock if is_urgent(length) else due, length) for due, length in self._queue)

    def _is_favoured(self, length: int) -> bool:
        return any(period % length == 0 and length * FAVOURED_PARTS >= period for period in self._periods)

    def tasks(self, tape: Excerpt, region: range, steps: float) -> tuple[list[Callable[[], list[Hit]]], int]:
        """The next trials on the region, and their cost, which is about `steps`."""
        for length in self.lengths[self._admitted :]:
            if len(region) // length <= MIN_WORDS:
                break
            self._admitted += 1
            self._enqueue(length, SEARCH_STEPS + 4 * length**2)
        batches: list[list[Trial | BurstTrial]] = []
        spent, room = 0, 0
        for trial in self._trials(region):
            if room <= 0:
                batches.append([])
                room = TASK_STEPS
            batches[-1].append(trial)
            room, spent = room - trial.cost, spent + trial.cost
            if spent >= steps:
                break
        return [partial(run_trials, tape, batch) for batch in batches], spent

    def _enqueue(self, length: int, cost: int) -> None:
        share = likelihood(length) + (length in self._hinted) + FAVOUR * self._is_favoured(length)
        heapq.heappush(self._queue, (self._clock + cost / share, length))

    def _trials(self, region: range) -> Iterator[Trial | BurstTrial]:
        while self._queue:
            self._clock, length = heapq.heappop(self._queue)
            trial = self._trial(length, region)
            self._enqueue(length, trial.cost)
            yield trial

    def _trial(self, length: int, region: range) -> Trial | BurstTrial:
        rng, turn = self._rng, self.tried.get(length, 0)
        self.tried[length] = turn + 1
        words = len(region) // length
        seed = int(rng.integers(1 << 62))
        if turn % BURSTS_EVERY == BURSTS_EVERY - 1 and self.offset is None:
            return self._burst_trial(length, region, seed)
        span = length + int(EXCESSES[turn % len(EXCESSES)] * length)
        if length <= SHORT_LENGTH and turn % 2 == 0:
            span = length + SHORT_REACHES[turn // 2 % len(SHORT_REACHES)] + length * (length > 8)
        span = min(span, length * (words - MIN_WORDS))
        phase = int(turn * GOLDEN % 1 * length)
        known = self.offset if self.offset is not None or turn % 2 == 0 else self._hinted.get(length)
        if known is not None:
            phase = (known - region.start) % length
        count = (len(region) - phase - span) // length + 1
        start = region.start + phase
        least = span + MIN_WORDS + 256 // length
        if turn % PART_EVERY == PART_EVERY - 1 and count > least:
            part = int(least * (count / least) ** rng.random())
            # On a live feed, the signal may have only just begun.
            skipped = min(count - part, int(rng.integers((count - part + 1) * 3 // 2 + 1)))
            start, count = start + length * skipped, part
        # Past some hundred bits, dense checks are within reach only on a very clean channel.
        is_dense = count >= span and rng.random() < (0.75 if span <= 400 else 0.3)
        window = span + 1 if is_dense else sparse_window(min(span, count - MIN_WORDS // 2), rng)
        # The first trials of a length are quick looks. Later ones are worth their setting up.
        steps = int(min(turn / 4, 6) * (SEARCH_STEPS + least_steps(span + 1, window, count)))
        return Trial(length, start, count, span, window, 1 + steps, seed)

    def _burst_trial(self, length: int, region: range, seed: int) -> BurstTrial:
        span = length + int(self._rng.choice(SHORT_REACHES[:3])) * (length < 8)
        # More words than the span add little, and fewer than the dimension show nothing.
        words = max(MIN_BURST_WORDS, int(span * self._rng.uniform(0.6, 1.2)) + int(self._rng.integers(24)))
        words = min(words, (len(region) - span) // length)
        looks = max(1, BURST_STEPS // burst_steps(span, words))
        return BurstTrial(length, region.start, region.stop, span, words, looks, seed)
