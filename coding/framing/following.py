"""Following a known code as far into the noise as its gauge can tell, with nothing learnt from the stream.

The likeliest path through every phase and polarity, noise and idle fill is kept, as in Viterbi's algorithm. Each lock
has a price. A word is let go once no other path could take it back, which depends on the bits alone.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from threading import Event

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.strings import string_of
from blindfec.coding.framing.gauges import Gauge, Scores
from blindfec.coding.framing.tape import Tape
from blindfec.coding.framing.tracking import UNITS_PER_BIT, Locked, Run, Unlocked

# The price of a lock, beyond naming its phase. Noise pays that once in 2^34 rows.
LOCK_BITS = 34
# Words at either end of the bits stay unless they speak so much against the code.
LENIENT_BITS = 14
# Two readings of one word stay so far to either side of those prices.
SPARE_BITS = 4
# Words that a slip has spoilt are kept, up to so many rows or bits, so that those after it keep their places.
SPOILT_ROWS = 3
SPOILT_BITS = 512
SLIP_BITS = 32
# A word waits for its verdict for at most so many bits, or so many rows if that is longer.
MEMORY_BITS = 1 << 16
MEMORY_ROWS = 32
# Scores that a quick and a slow gauge give at once, and the most bits that are scored or asked whether they are sure.
STEP_BITS = 1 << 18
SLOW_STEP_BITS = 1 << 10
SURE_STEP_BITS = 1 << 21
# After so many words in a row that are not sure, a slow gauge scores every place again.
PATIENCE = 4
# After a stop, it scores at most so many more, and fewer if it decodes more than so many bits for each.
LATE_BITS = 1 << 17
LATE_DECODED_BITS = 1 << 9

Steps = Iterator[Locked | Unlocked | Run]


class Follower:
    """It stands in for a `Tracker`. Soon after `stop` is set, a slow gauge only holds the lock that it has."""

    def __init__(self, tape: Tape, gauge: Gauge, start: int, stop: Event | None = None) -> None:
        self._tape, self._gauge, self._stop = tape, gauge, stop or Event()
        self._length, self._row = gauge.length, gauge.length * gauge.words_a_row
        self._phases = gauge.polarities * gauge.length
        self._price = round((LOCK_BITS + math.log2(self._phases)) * UNITS_PER_BIT)
        self._late_bits, self._spoilt = 0, max(SPOILT_ROWS * self._row, SPOILT_BITS)
        self.restart(start)

    def restart(self, position: int) -> None:
        """The bits before this one are of no use."""
        self._origin = self._next = position
        self._state, self._is_cruising, self._has_ended = self._phases, False, False
        # A word that is cut off still speaks for its place, and against a near one at which it would seem whole.
        self._begin(position - self._row, self._price - LENIENT_BITS * UNITS_PER_BIT)
        self._values[self._phases :] = 0

    @property
    def is_locked(self) -> bool:
        return self._state < self._phases

    @property
    def needed_from(self) -> int:
        return max(
            self._origin, (self._next if self._is_cruising else self._first) - self._spoilt - self._row - self._length
        )

    def follow(self, stop: int) -> Steps:
        """Go on through the windows that end by `stop`, or until the lock is won or lost."""
        was_locked = self.is_locked
        while self.is_locked == was_locked and not self._has_ended:
            progress = self._next, self._position, self._is_cruising
            yield from self._cruise(stop) if self._is_cruising else self._weigh(stop - self._gauge.span + 1)
            if progress == (self._next, self._position, self._is_cruising):
                return

    def flush(self) -> Steps:
        """No more bits follow these."""
        stop = self._tape.stop
        while not self._has_ended:
            progress = self._next, self._position, self._is_cruising
            yield from self._cruise(stop) if self._is_cruising else self._weigh(stop + 2 * self._row)
            if progress != (self._next, self._position, self._is_cruising):
                continue
            if self._is_cruising and self._next + self._length <= stop:
                self._doubt()
                continue
            if not self._is_cruising and len(self._bests):
                yield from self._release(self._last_path())
            self._has_ended = True

    def _last_path(self) -> Integers:
        path, last = np.zeros(len(self._bests), np.int64), int(self._values[: self._phases].argmax())
        _trace(self._bests, self._entries, len(path) - 1, 0, len(path), path)
        is_held = last == self._state or last in path
        if is_held and self._values[last] > -LENIENT_BITS * UNITS_PER_BIT:
            path[max(0, self._entered[last]) :] = last
        return np.minimum(path, self._phases)

    def _begin(self, first: int, price: int) -> None:
        """Weigh every path from this row on, with the present state ahead."""
        self._first = self._position = first
        self._values = np.full(self._phases + 1 + self._gauge.polarities, -price)
        self._values[[self._state, self._phases]] = 0
        self._entered = np.zeros_like(self._values)
        self._bests = self._entries = np.zeros(0, np.int64)
        self._scores: Scores = np.zeros((0, self._phases), np.int32)

    def _doubt(self) -> None:
        self._is_cruising = False
        self._begin(self._next - self._state % self._length, self._price)

    def _string(self, start: int, stop: int) -> Rows:
        """With random bits where there are none."""
        low, high = max(start, self._origin), max(start, self._origin, min(stop, self._tape.stop))
        known = self._tape.rows(np.array([min(low, self._tape.stop)]), high - low)
        if (low, high) == (start, stop):
            return np.append(known, np.uint64(0))
        bits = np.random.default_rng(0).integers(0, 2, max(stop, high) - start, np.uint8)
        bits[low - start : high - start] = gf2.unpack(known, high - low)[0]
        return string_of(bits)

    def _cruise(self, stop: int) -> Steps:
        length, first = self._length, self._next
        count = min((stop - first) // length, SURE_STEP_BITS // length + PATIENCE)
        if count > 0:
            string = self._string(first - length, first + count * length)
            are_sure = self._gauge.are_sure(string, count, self._state >= length)
            sure = np.concatenate([[-1], np.flatnonzero(are_sure), [count]])
            lapses = np.flatnonzero(np.diff(sure) > PATIENCE)
            yield from self._run(first + length * int(sure[lapses[0] if len(lapses) else -2] + 1))
            if len(lapses):
                self._doubt()

    def _weigh(self, limit: int) -> Steps:
        """Take the rows whose words all start before `limit`, up to a change. The last only serves the one before."""
        gauge, row = self._gauge, self._row
        rows = (limit - self._position) // row - 1
        if rows <= 0 or self._late_bits > LATE_BITS:
            return
        if len(self._scores) < 2:
            step = SLOW_STEP_BITS if gauge.is_slow else min(STEP_BITS * gauge.words_a_row, SURE_STEP_BITS)
            self._score(min(rows, step // row + 1) + 1 - len(self._scores))
        scores, held = self._scores[:-1][:rows], len(self._bests)
        bests, entries = (np.pad(each, (0, len(scores))) for each in (self._bests, self._entries))
        path, memory = np.zeros_like(bests), max(MEMORY_ROWS, MEMORY_BITS // row)
        rules = self._length, self._price, memory, self._state, gauge.is_slow
        weighed, decided = _choose(scores, *rules, self._values, self._entered, bests, entries, path)
        self._scores, self._position = self._scores[weighed - held :], self._first + weighed * row
        self._bests, self._entries = bests[decided:weighed], entries[decided:weighed] - decided
        self._entered -= decided
        yield from self._release(path[:decided])
        self._is_cruising = gauge.is_slow and self.is_locked and decided == weighed

    def _score(self, count: int) -> None:
        gauge, row, first = self._gauge, self._row, self._position + len(self._scores) * self._row
        scores = gauge.scores(self._string(first - self._length, first + count * row + gauge.span - 1), count)
        starts = first + row * np.arange(count)
        for index in np.flatnonzero((starts < self._origin) | (starts + row + gauge.span > self._tape.stop + 1)):
            self._excuse(scores[index].reshape(-1, self._length), int(starts[index]))
        self._scores = np.concatenate([self._scores, scores])
        if gauge.is_slow and self._stop.is_set():
            self._late_bits += count * row * max(1, gauge.decoded_bits // LATE_DECODED_BITS)
        if gauge.words_a_row == 1 and scores.max() > self._price:
            _count_once(self._scores.reshape(len(self._scores), -1, self._length), self._price)

    def _excuse(self, scores: Scores, start: int) -> None:
        """Words of this row that reach beyond the bits do not speak against the code."""
        firsts = start + np.arange(self._length)
        is_cut = (firsts < self._origin) | (firsts + self._row - self._length + self._gauge.span > self._tape.stop)
        scores[:, is_cut] = np.maximum(scores[:, is_cut], 0)

    def _release(self, path: Integers) -> Steps:
        length, at = self._length, min(self._position + self._gauge.span - 1, self._tape.stop)
        for first, stop in pairwise([0, *np.flatnonzero(np.diff(path)) + 1, len(path)] if len(path) else ()):
            state, was_locked = int(path[first]), self.is_locked
            # Where noise begins or ends within a row, the row may go to either side.
            edge, spare = self._first + int(first) * self._row, self._gauge.words_a_row // 2 * length
            if state != self._state and was_locked:
                yield from self._run(edge + spare * (state >= self._phases))
                yield Unlocked(at, self._next)
            if state != self._state and state < self._phases:
                self._next = self._first_word(edge + state % length, spare)
                yield Locked(at, self._next, state >= length)
            self._state = state
            if self.is_locked:
                yield from self._run(self._first + int(stop) * self._row)
        self._first += len(path) * self._row

    def _first_word(self, start: int, spare: int) -> int:
        length, gap = self._length, start - self._next
        slip = (gap + length // 2) % length - length // 2
        if self._next > self._origin and (gap < 0 or (gap <= self._spoilt and abs(slip) <= SLIP_BITS)):
            start = self._next + slip
        else:
            start -= spare
        return start + max(0, -((start - self._origin) // length)) * length

    def _run(self, stop: int) -> Iterator[Run]:
        """The whole words that start before `stop`."""
        starts = range(self._next, min(stop, self._tape.stop - self._length + 1), self._length)
        if len(starts):
            self._next += len(starts) * self._length
            yield Run(starts, self._state >= self._length)


def _count_once(scores: Scores, price: int) -> None:
    """A word that has slid into the next or the last row may still score, and would then count twice.

    So the weaker reading is left too little to pay for any lock, and the stronger just enough: not for a second one, if
    the next words side with the other. Fill scores at every phase, and is left alone.
    """
    half, lenient, spare = scores.shape[2] // 2, LENIENT_BITS * UNITS_PER_BIT, SPARE_BITS * UNITS_PER_BIT
    halves = scores[:-1, :, half:], scores[1:, :, :half]
    late, early = (each.max(axis=(1, 2)) for each in halves)
    for row in np.flatnonzero(np.minimum(late, early) > price):
        before, after = (each[row].max(axis=0).argmax() for each in halves)
        weaker, stronger = (each[row] for each in halves[:: -1 if early[row] < late[row] else 1])
        if after < before and np.median(weaker.max(axis=0)) < price:
            for part, most in ((weaker, price - lenient - spare), (stronger, price + spare)):
                part -= np.clip(part, 0, max(0, part.max() - most))


@kernel("(i8[::1], i8[::1], i8, i8, i8, i8[::1])")
def _trace(bests: Integers, entries: Integers, row: int, first: int, stop: int, path: Integers) -> None:
    """Write the best path up to `row` into `path`, from `first` to `stop`."""
    while row >= first:
        for each in range(max(entries[row], first), min(row + 1, stop)):
            path[each] = bests[row]
        row = entries[row] - 1


@kernel("(i4[:,::1], i8, i8, i8, i8, b1, i8[::1], i8[::1], i8[::1], i8[::1], i8[::1])")
def _choose(
    scores: Scores,
    length: int,
    price: int,
    memory: int,
    state: int,
    may_cruise: bool,
    values: Integers,
    entered: Integers,
    bests: Integers,
    entries: Integers,
    path: Integers,
) -> tuple[int, int]:
    """Return how many rows are weighed and decided. It stops where it decides on another state, or may cruise.

    After the phases come noise, and fill of each polarity, which fits all phases alike. `values` count from the best,
    and `entered` has the row at which each state's path took it. `bests` and `entries` keep both for each row's best.
    """
    phases, decided = scores.shape[1], 0
    for index in range(len(scores)):
        row = len(bests) - len(scores) + index
        for each in range(phases):
            values[each] += scores[index, each]
        for polarity in range(phases // length):
            total = 0
            for each in range(polarity * length, (polarity + 1) * length):
                total += scores[index, each]
            values[phases + 1 + polarity] += total // length - 1
        best = values.argmax()
        bests[row], entries[row], lead, horizon = best, entered[best], values[best], row + 1
        for each in range(len(values)):
            least = -price * (each != phases)
            is_reset = values[each] - lead <= least and each != best
            values[each], entered[each] = max(values[each] - lead, least), row + 1 if is_reset else entered[each]
            # Noise and fill need not be told apart.
            is_rival = each != best and (each < phases or best < phases)
            horizon = min(horizon, entered[each]) if is_rival else horizon
        horizon = max(horizon, row + 1 - memory)
        if horizon > decided:
            _trace(bests, entries, row, decided, horizon, path)
            is_news = may_cruise and best < phases and horizon > row
            for each in range(decided, horizon):
                path[each] = min(path[each], phases)
                is_news |= path[each] != state
            decided = horizon
            if is_news:
                return row + 1, decided
    return len(bests), decided
