"""Finding and holding the word phase with known checks, through slips, fades and polarity flips.

Each word is scored by how many checks it fails, and the scores are summed as in Page's CUSUM. They are whole
numbers, so the outcome does not depend on how the stream is cut into chunks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.sample import check_weights, extents
from blindfec.coding.framing.tape import Tape

# Fine enough that rounding does not add up over a long stretch.
UNITS_PER_BIT = 1024
# More checks tell a word from noise no better, and cost time in every word.
WATCHED_CHECKS = 32
# Noise locks about once in 2^34 bits, and a steady signal unlocks as seldom.
LOCK_BITS = 34
UNLOCK_BITS = 34
# The best phase must lead the next by this much, and by a share of its score: idle fill fits every phase.
LEAD_BITS = 8
LEAD_SHARE = 8
# Scores are lowered together once the second best reaches this, so that long idling does not delay a lock.
CEILING_BITS = 200
# The share of words that may be junk although the words that the scores were learnt from had none.
JUNK_SHARE = 0.004
# Those words were picked for being good, so a worse channel is mixed in.
WORSE_SHARE = 0.4
# Scores are learnt from this many words, in runs that show how failures cluster, if there are enough runs.
TRAINING_WORDS = 8192
RUN_WORDS = 32
MIN_RUNS = 16
# More caution than this would delay an unlock too long.
MAX_CLUSTERING = 6
# However clean the channel was, it takes this many errors in a row to unlock.
ERRORS_TO_UNLOCK = 4
# A sync word at the edge of a burst may fail few checks, and the same ones in every burst. So where this share
# of the words is clean, a stretch begins and ends with a clean one, if there is one within so many bits.
CLEAN_SHARE = 0.25
EDGE_BITS = 64
# Wide windows lose a few words at the start of a stretch.
LOST_WORDS = 256
# Words and bits taken at once. Fewer are wasted after a change of state, and more have less overhead.
STEP_WORDS = 16384
STEP_BITS = 1 << 16
# A lock reaches back at most this far, and words wait at most this long for their verdict.
MEMORY_BITS = 1 << 21


@dataclass(frozen=True)
class Locked:
    at: int
    start: int
    is_inverted: bool


@dataclass(frozen=True)
class Unlocked:
    at: int
    stop: int
    """Where the last good word was followed by the first bad one."""


@dataclass(frozen=True, eq=False)
class Run:
    """Words that belong to the code."""

    starts: range
    is_inverted: bool


class Tracker:
    """Follows a code along a tape from `position`. It learns the scores from the words at `starts`."""

    def __init__(
        self,
        tape: Tape,
        length: int,
        span: int,
        checks: Rows,
        starts: Integers,
        is_inverted: NDArray[np.bool_],
    ) -> None:
        self._tape, self._length, self._span = tape, length, span
        chosen = np.random.default_rng(0).permutation(len(checks))[:WATCHED_CHECKS]
        self.checks = checks[chosen]
        weights = check_weights(self.checks, span)
        self._is_odd = weights % 2 == 1
        usable = np.flatnonzero((starts > tape.start) & (starts + span < tape.stop))
        # Runs of neighbours from all over the words.
        usable = usable[np.arange(len(usable)) // RUN_WORDS % (len(usable) // TRAINING_WORDS + 1) == 0]
        code, early, late = (self._shares(starts[usable] + slip, is_inverted[usable]) for slip in (0, -1, 1))
        chance = _binomial(len(self.checks), 0.5)
        # The last score is that of fill, which fits every phase alike and so speaks for none.
        self._to_lock = np.append(_scores(code, chance), 0)
        # Many checks of a cyclic or quasi-cyclic code survive a slip, so noise is not the only rival.
        to_hold = _scores(code, 0.4 * (early + late) + 0.2 * chance)
        # Failures come in clusters where checks overlap or the signal fades, and then each says less.
        scores = to_hold[self._failures(starts[usable], is_inverted[usable])]
        runs = scores[: len(scores) // RUN_WORDS * RUN_WORDS].reshape(-1, RUN_WORDS).sum(axis=1)
        clustering = runs.var() / (RUN_WORDS * scores.var() + 1) if len(runs) >= MIN_RUNS else 1
        first, stop = extents(self.checks, span)
        one_error = -to_hold.min() * min(-(-(stop - first).max() // length), weights.max()) / UNITS_PER_BIT
        caution = max(1, min(clustering, MAX_CLUSTERING), ERRORS_TO_UNLOCK * one_error / UNLOCK_BITS)
        self._to_hold = np.round(to_hold / caution).astype(np.int64)
        # Fill that is no codeword fails every time, though perhaps no more checks than an error does.
        self._failing_fill = round(np.log2(2 * (1 - code[0])) * UNITS_PER_BIT)
        self._edge = -(-EDGE_BITS // length) * length if code[0] > CLEAN_SHARE else 0
        self.is_locked = False
        self._phase: int | None = None
        self.restart(tape.start)

    def keep_to(self, length: int | None, start: int) -> None:
        """If the words are packets of this length, no other phase may lock."""
        self._phase = start % length if length == self._length else None

    def restart(self, position: int) -> None:
        """Look for a lock from here on."""
        self.is_locked, self.position, self._origin = False, position, position
        self._sums = np.zeros((1 + self._is_odd.any(), self._length), np.int64)
        self._beginnings = np.zeros_like(self._sums)

    def earliest(self, start: int, is_inverted: bool, limit: int) -> int:
        """Where the stretch that holds the word at `start` begins, if not far before it."""
        starts = np.arange(start - self._length, limit - 1, -self._length)[:LOST_WORDS]
        sums = np.cumsum([0, *self._holding_scores(starts, self._failures(starts, is_inverted))])
        if sums[-1] > sums.max() - UNLOCK_BITS * UNITS_PER_BIT / 2 and len(starts) < LOST_WORDS:
            return start - len(starts) * self._length
        return self._beginning(start - int(sums.argmax()) * self._length, is_inverted, start)

    def lock(self, start: int, is_inverted: bool, last: int, at: int | None = None) -> Iterator[Locked | Run]:
        """Take the words from `start` up to `last` as proven, so that every lock moves on."""
        self.is_locked, self._is_inverted, self._released, self._deficit = True, is_inverted, start, 0
        self.position = last - (last - start) % self._length + self._length
        yield Locked(start + self._span if at is None else at, start, is_inverted)
        yield self._release(self.position)

    @property
    def needed_from(self) -> int:
        return self._released if self.is_locked else max(self._origin, self.position - MEMORY_BITS)

    def follow(self, stop: int) -> Iterator[Locked | Unlocked | Run]:
        """Go on through the windows that end by `stop`, or up to the next change of state."""
        was_locked = self.is_locked
        while self.is_locked == was_locked and self.position + self._span <= stop:
            yield from self._hold(stop) if was_locked else self._acquire(stop)

    def flush(self) -> Iterator[Run]:
        """The words still waiting, unless they look like noise."""
        if self.is_locked and self._released < self.position and 2 * self._deficit < UNLOCK_BITS * UNITS_PER_BIT:
            yield self._release(self.position)

    def _failures(self, starts: Integers, is_inverted: NDArray[np.bool_] | bool) -> NDArray[np.uint8]:
        sample = self._tape.sample(starts, 1, self._span, is_inverted)
        counts: NDArray[np.uint8] = gf2.unpack(sample.syndromes(self.checks), len(starts)).sum(0, np.uint8)
        return counts

    def _beginning(self, start: int, is_inverted: bool, last: int) -> int:
        """The first word from `start` to `last` that surely is the code's."""
        starts = np.arange(start, last + 1, self._length)
        failures = self._failures(starts, is_inverted)
        first = np.cumsum([0, *self._holding_scores(starts, failures)[:-1]]).argmin()
        first += self._tape.idle_mask(starts[first:], self._span).argmin()
        is_clean = failures[first : first + self._edge // self._length + 1] == 0
        return int(starts[first + is_clean.argmax()])

    def _holding_scores(self, starts: Integers, failures: NDArray[np.uint8]) -> Integers:
        scores: Integers = self._to_hold[failures]
        if self._failing_fill < 0:
            suspects = np.flatnonzero((failures > 0) & (scores > self._failing_fill))
            scores[suspects[self._tape.idle_mask(starts[suspects], self._span)]] = self._failing_fill
        return scores

    def _shares(self, starts: Integers, is_inverted: NDArray[np.bool_]) -> Floats:
        """How often words fail 0, 1, 2 and more checks, with allowance for what a few words did not show."""
        count = len(self.checks)
        failures = self._failures(starts, is_inverted)
        rate = min(0.5, (failures.sum(dtype=int) + 1) / (count * len(starts) + 1))
        seen = np.bincount(failures, minlength=count + 1) + 8 * _binomial(count, rate)
        seen += WORSE_SHARE * len(starts) * _binomial(count, min(2 * rate + 0.04, (rate + 0.5) / 2))
        shares: Floats = (1 - JUNK_SHARE) * seen / seen.sum() + JUNK_SHARE * _binomial(count, 0.5)
        return shares

    def _release(self, stop: int) -> Run:
        run = Run(range(self._released, stop, self._length), self._is_inverted)
        self._released = stop
        return run

    def _hold(self, stop: int) -> Iterator[Unlocked | Run]:
        length = self._length
        starts = np.arange(self.position, min(stop - self._span + 1, self.position + STEP_WORDS * length), length)
        failures = self._failures(starts, self._is_inverted)
        sums = np.cumsum(self._holding_scores(starts, failures)) - self._deficit
        deficits = np.maximum.accumulate(np.maximum(sums, 0)) - sums
        stops = starts + length - self._edge * (failures > 0)
        settled = np.maximum.accumulate(np.maximum(stops * (deficits == 0), self._released))
        lost = np.flatnonzero((deficits >= UNLOCK_BITS * UNITS_PER_BIT) | (starts - settled > MEMORY_BITS))
        last = int(lost[0]) if len(lost) else len(starts) - 1
        self.position, self._deficit = int(starts[last]) + length, int(deficits[last])
        if settled[last] > self._released:
            yield self._release(int(settled[last]))
        if len(lost):
            unlocked = Unlocked(int(starts[last]) + self._span, self._released)
            self.restart(self._released)
            yield unlocked

    def _acquire(self, stop: int) -> Iterator[Locked | Run]:
        count = min(stop - self._span + 1 - self.position, STEP_BITS)
        fails = self._tape.slide(self.checks, self._span, self.position, count)
        even, odd = fails[~self._is_odd].sum(0, np.uint8), fails[self._is_odd].sum(0, np.uint8)
        failures = np.stack([even + odd, even + (np.uint8(self._is_odd.sum()) - odd)][: len(self._sums)])
        is_idle = self._tape.idle_mask(np.arange(self.position, self.position + count), self._span)
        failures[:, is_idle] = len(self._to_lock) - 1
        if self._phase is not None:
            failures[:, (self.position + np.arange(count)) % self._length != self._phase] = len(self.checks)
        taken, winner = _race(failures, self._to_lock, self.position, self._sums, self._beginnings)
        self.position += taken
        if winner >= 0:
            at, start = self.position - 1 + self._span, int(self._beginnings.flat[winner])
            start += max(0, -((start - self.position + MEMORY_BITS) // self._length)) * self._length
            is_inverted, last = winner >= self._length, at - self._span
            yield from self.lock(self._beginning(start, is_inverted, last), is_inverted, last, at)


def _binomial(count: int, rate: float) -> Floats:
    failures = np.arange(count + 1)
    shares: Floats = special.binom(count, failures) * rate**failures * (1 - rate) ** (count - failures)
    return shares


def _scores(code: Floats, rival: Floats) -> Integers:
    """Log-likelihood ratios that never favour more failures."""
    ratios = code / rival
    middle = len(code) // 2
    ratios[middle:] = np.minimum.accumulate(ratios[middle:])
    ratios = np.maximum.accumulate(ratios[::-1])[::-1]
    scores: Integers = np.round(np.log2(ratios / (ratios @ rival)) * UNITS_PER_BIT).astype(np.int64)
    return scores


@kernel("(u1[:,::1], i8[::1], i8, i8[:,::1], i8[:,::1])")
def _race(
    failures: NDArray[np.uint8], scores: Integers, start: int, sums: Integers, beginnings: Integers
) -> tuple[int, int]:
    """Sum each polarity's and phase's scores. Return the positions taken, and the flat index of a winner or -1."""
    polarities, length = sums.shape
    phase = start % length
    for step in range(failures.shape[1]):
        for polarity in range(polarities):
            if sums[polarity, phase] == 0:
                beginnings[polarity, phase] = start + step
            sums[polarity, phase] = max(0, sums[polarity, phase] + scores[failures[polarity, step]])
        phase += 1
        if phase < length:
            continue
        phase, best, second, winner = 0, 0, 0, -1
        for polarity in range(polarities):
            for other in range(length):
                second = max(second, min(best, sums[polarity, other]))
                if sums[polarity, other] > best:
                    best, winner = sums[polarity, other], polarity * length + other
        # The winner may have had one word more than a rival.
        lead = LEAD_BITS * UNITS_PER_BIT + scores[0] + best // LEAD_SHARE
        if best >= LOCK_BITS * UNITS_PER_BIT and best - second >= lead:
            return step + 1, winner
        if second > CEILING_BITS * UNITS_PER_BIT:
            for polarity in range(polarities):
                for other in range(length):
                    sums[polarity, other] = max(0, sums[polarity, other] - second // 2)
    return failures.shape[1], -1
