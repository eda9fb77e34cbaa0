"""Trying lengths, offsets and parts of the tape for a first check, cheap and likely guesses first."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.tape import Tape
from blindfec.coding.judging.evidence import naming_bits
from blindfec.coding.repeats import mark_novel
from blindfec.coding.sample import check_weights
from blindfec.coding.search.plans import sparse_window
from blindfec.coding.search.propagation import error_odds
from blindfec.coding.search.windows import MIN_WORDS, least_steps, sample_size, search_window

# Trials are handed to the workers in batches of about this many steps.
TASK_STEPS = 10_000_000
# What a trial costs besides its search.
TRIAL_STEPS = 150_000
# A hit must beat the number of sums tried by this many bits. A false one only costs a closer look.
HIT_MARGIN_BITS = 10
# Up to this length, checks may reach across several words, as those of convolutional codes do.
SHORT_LENGTH = 40
SHORT_REACHES = (16, 32, 24, 16, 64, 32, 20, 48, 128)
# How far a window exceeds the word, in words. A wide one holds a whole word, and a narrow one has fewer errors.
EXCESSES = (1, 0, 0, 1 / 8, 0, 0, 1 / 2, 0, 0, 1 / 16, 0)
# Offsets that follow each other by this share of a word are evenly spread however many are tried.
GOLDEN = (math.sqrt(5) - 1) / 2
# Every so many trials, one looks at a part of the tape only, which may be a burst.
BURST_TRIALS = 3
# A weak check in a short window needs this many words to show.
SHORT_WORDS = 16384
IDLE_CONTEXT_BITS = 64
IDLE_PATTERNS = 24


class Trial(NamedTuple):
    length: int
    start: int
    count: int
    span: int
    window: int
    steps: int
    seed: int

    @property
    def cost(self) -> int:
        return TRIAL_STEPS + self.steps + least_steps(self.span + 1, self.window, self.count)


class Hit(NamedTuple):
    length: int
    margin: float
    """The best check's evidence in bits, less what chance would give."""
    strength: float = 0
    """All the evidence, in bits for each bit of the window."""
    alignment: Alignment | None = None


def likelihood(length: int) -> float:
    """A length's share of the effort. Designers like multiples of 8, and long words are hard to find anyway."""
    roundness = min(length & -length, 32) ** 0.8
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
    _clock: float = 0
    _admitted: int = 0

    def __post_init__(self) -> None:
        self._rng = np.random.default_rng([self.seed, 1])

    def hint(self, length: int, start: int) -> None:
        """Packets of this length begin here."""
        self._hinted = {length: start}

    def tasks(self, tape: Tape, region: range, steps: float) -> tuple[list[Callable[[], list[Hit]]], int]:
        """The next trials on the region, and their cost, which is about `steps`."""
        for length in self.lengths[self._admitted :]:
            if len(region) // length <= MIN_WORDS:
                break
            self._admitted += 1
            self._enqueue(length, TRIAL_STEPS + 4 * length**2)
        excerpt = tape.excerpt(region.start, region.stop)
        batches: list[list[Trial]] = []
        spent, room = 0, 0
        for trial in self._trials(region):
            if room <= 0:
                batches.append([])
                room = TASK_STEPS
            batches[-1].append(trial)
            room, spent = room - trial.cost, spent + trial.cost
            if spent >= steps:
                break
        return [partial(run_trials, excerpt, batch) for batch in batches], spent

    def _enqueue(self, length: int, cost: int) -> None:
        share = likelihood(length) + (length in self._hinted)
        heapq.heappush(self._queue, (self._clock + cost / share, length))

    def _trials(self, region: range) -> Iterator[Trial]:
        while self._queue:
            self._clock, length = heapq.heappop(self._queue)
            trial = self._trial(length, region)
            self._enqueue(length, trial.cost)
            yield trial

    def _trial(self, length: int, region: range) -> Trial:
        rng, turn = self._rng, self.tried.get(length, 0)
        self.tried[length] = turn + 1
        words = len(region) // length
        excess = EXCESSES[turn % len(EXCESSES)]
        span = length + int(excess * length)
        if length <= SHORT_LENGTH and turn % 2 == 0:
            span = length + SHORT_REACHES[turn // 2 % len(SHORT_REACHES)] + length * (length > 8)
        span = min(span, length * (words - MIN_WORDS))
        phase = int(turn * GOLDEN % 1 * length)
        known = self.offset if self.offset is not None or turn % 2 == 0 else self._hinted.get(length)
        if known is not None:
            phase = (known - region.start) % length
        count = (len(region) - phase - span) // length + 1
        start = region.start + phase
        least = span + 2 * MIN_WORDS + 256 // length
        if turn % BURST_TRIALS == BURST_TRIALS - 1 and count > least:
            part = int(least * (count / least) ** rng.random() ** 2)
            start, count = start + length * int(rng.integers(count - part + 1)), part
        # Past some hundred bits, dense checks are within reach only on a very clean channel.
        is_dense = count >= span and rng.random() < (0.75 if span <= 400 else 0.3)
        window = span + 1 if is_dense else sparse_window(min(span, count - MIN_WORDS // 2), rng)
        # The first trials of a length are quick looks. Later ones are worth their setting up.
        steps = int(min(turn / 4, 6) * (TRIAL_STEPS + least_steps(span + 1, window, count)))
        return Trial(length, start, count, span, window, 1 + steps, int(rng.integers(1 << 62)))


def run_trials(tape: Tape, trials: list[Trial]) -> list[Hit]:
    return [run_trial(tape, trial) for trial in trials]


def run_trial(tape: Tape, trial: Trial) -> Hit:
    length, start, count, span, window, steps, seed = trial
    rng = np.random.default_rng(seed)
    size = sample_size(span + 1, window)
    wanted = SHORT_WORDS if span <= 32 else 4 * size if tape.is_soft else 2 * size
    starts = start + length * rng.choice(count, min(count, wanted), replace=False)
    if (
        span <= 2 * length
        and len(starts) > size
        and (magnitudes := tape.magnitudes(starts, span)) is not None
    ):
        doubt = error_odds(magnitudes).sum(axis=1)
        starts = starts[doubt <= np.partition(doubt, size)[size]]

    context = max(span, IDLE_CONTEXT_BITS)
    rows = (
        tape.rows(np.minimum(starts, tape.stop - context), context)
        if context > span
        else tape.rows(starts, span)
    )
    is_novel = np.zeros(len(rows), np.bool_)
    mark_novel(rows, context // 8, IDLE_PATTERNS, is_novel)
    rows = tape.rows(starts[is_novel], span)
    if len(rows) < MIN_WORDS:
        return Hit(length, -math.inf)

    columns = gf2.transpose(rows, span + 1)
    keys = rng.integers(0, 1 << 64, span + 1, np.uint64)
    finds = search_window(columns, len(rows), np.arange(span + 1), keys, window, steps, rng)
    if not len(finds.checks):
        return Hit(length, -HIT_MARGIN_BITS)
    margins = finds.evidence - np.minimum(
        naming_bits(span, check_weights(finds.checks, span)), math.log2(trial.cost)
    )
    if not (stands := margins >= HIT_MARGIN_BITS).any():
        return Hit(length, float(margins.max()))
    checks = finds.checks[stands][np.argsort(-margins[stands], kind="stable")]
    strength = np.sort(margins[stands])[::-1][gf2.independent(checks)].sum() / (len(rows) * span)
    return Hit(
        length, float(margins.max()), float(strength), Alignment.evenly(length, span, checks, start, count)
    )
