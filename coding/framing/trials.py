"""One try at a length, an offset and a part of the tape.

Nearly all trials find nothing, so each is a single kernel, and threads seldom wait for the interpreter.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.copies import merged_keys, nearest_columns
from blindfec.coding.algebra.elimination import eliminate
from blindfec.coding.algebra.evidence import Floats, entropy, implied_error_rates, naming_bits
from blindfec.coding.algebra.gf2 import Integers, Rows, transpose_into
from blindfec.coding.algebra.kernels import LANE_BITS, LANES, kernel, lowest_one
from blindfec.coding.algebra.repeats import mark_novel
from blindfec.coding.algebra.sample import check_weights
from blindfec.coding.framing.alignment import Alignment
from blindfec.coding.framing.tape import Excerpt, cut
from blindfec.coding.search.collisions import draw
from blindfec.coding.search.windows import MIN_WORDS, Finds, least_steps, sample_size, search_columns

# What cutting a word from the tape costs, and what any trial does.
WORD_STEPS = 50
TRIAL_STEPS = 30_000
# What weighing the finds costs, during which other threads wait for the interpreter.
WEIGHING_STEPS = 800_000
# A hit must beat the number of sums tried by this many bits. A false one only costs a closer look.
HIT_MARGIN_BITS = 10
# Below this error rate, one hit is as clean as another.
CLEAN_RATE = 0.003
# A weak check in a short window needs this many words to show.
SHORT_WORDS = 12288
SHORT_SPAN = 32
# Soft words are drawn this many times over, and the most reliable are kept.
SOFT_CHOICE = 8
# A window is compared with the first few patterns, over at least this many bits, since short ones agree by chance.
CONTEXT_BITS = 63
PATTERNS = 16
# So many deviations from a half are no accident, even in the best of all sums or pairs of columns.
DEVIATIONS = 6.5
# Columns are compared in this many words.
COMPARED_WORDS = 1024
# Bits that are mere copies are seldom a repetition code, and count for this share.
COPY_SHARE = 0.05


class Hit(NamedTuple):
    length: int
    margin: float
    """The best check's evidence in bits, less what chance would give."""
    promise: float = 0
    """Greater the more the checks save over the payload model, and the cleaner the channel that they imply."""
    alignment: Alignment | None = None
    extra_steps: int = 0


class Trial(NamedTuple):
    """A search of so many `words`: windows of `span` bits, `length` apart."""

    length: int
    start: int
    words: int
    span: int
    window: int
    steps: int
    seed: int

    @property
    def cost(self) -> int:
        drawn = min(self.words, self._wanted) * (WORD_STEPS + self.span // 8)
        return TRIAL_STEPS + drawn + self.steps + least_steps(self.span + 1, self.window, self.words)

    @property
    def _wanted(self) -> int:
        return SHORT_WORDS if self.span <= SHORT_SPAN else sample_size(self.span + 1, self.window)

    def run(self, tape: Excerpt) -> Hit:
        length, start, count, span, window, steps, seed = self
        size, keys = sample_size(span + 1, window), gf2.random_keys(span + 1)
        place = (length, start - tape.start, count, span)
        checks, failures, misses, free, words, is_steered = _search(
            tape.bits, tape.doubts, *place, self._wanted, size, window, steps, seed, keys
        )
        # The columns are compared, and a second search meets far more collisions than one in random bits.
        extra = 2 * (self.cost + span**2) * is_steered
        if words < MIN_WORDS:
            return Hit(length, -math.inf)
        if not len(checks):
            return Hit(length, -HIT_MARGIN_BITS, extra_steps=extra)
        # The evidence is at most the entropy saved, which is quicker to work out.
        rate, tried = max(int(failures.min()), 1) / free, math.log2(self.cost)
        most = free * (1 + rate * math.log2(rate) + (1 - rate) * math.log2(1 - rate)) if rate < 0.5 else 0
        if most < min(span, tried) + HIT_MARGIN_BITS / 2:
            return Hit(length, most - tried - math.log2(free) / 2, extra_steps=extra)

        weights, extra = check_weights(checks, span), extra + WEIGHING_STEPS
        margins = Finds(checks, failures, free).evidence - np.minimum(naming_bits(span, weights), tried)
        if margins.max() < HIT_MARGIN_BITS:
            return Hit(length, float(margins.max()), extra_steps=extra)
        implied = implied_error_rates(words, failures, weights, deviations=2)
        order = np.argsort(implied, kind="stable")
        order = order[margins[order] >= HIT_MARGIN_BITS]
        best = order[implied[order] <= 2 * implied[order[0]]]
        best = best[gf2.independent(checks[best])]
        savings = np.maximum(margins[best] - free * (1 - entropy(misses[best])), 0)
        saving = float(np.where(misses[best] > 0, savings, COPY_SHARE * margins[best]).sum())
        promise = saving * count * length / (words * span) / (implied[order[0]] + CLEAN_RATE)
        alignment = Alignment.evenly(length, span, checks[order], start, count) if promise else None
        return Hit(length, float(margins.max()), promise, alignment, extra)


class BurstTrial(NamedTuple):
    """A look at many short runs of words for one whose rank is too low. That takes few words, but clean ones."""

    length: int
    start: int
    stop: int
    span: int
    words: int
    looks: int
    seed: int

    @property
    def cost(self) -> int:
        return TRIAL_STEPS + self.looks * burst_steps(self.span, self.words)

    def run(self, tape: Excerpt) -> Hit:
        length, first, stop, span, words, looks, seed = self
        places = stop - first - span - (words - 1) * length + 1
        start, surprise = _lowest_rank(tape.bits, length, first - tape.start, places, span, words, looks, seed)
        # Low ranks are rare enough that the hit may be held to a higher standard at no cost.
        margin = surprise - math.log2(looks) - 2 * HIT_MARGIN_BITS
        if margin < HIT_MARGIN_BITS:
            return Hit(length, -math.inf)
        rows = gf2.zeros(words, span + 1)
        cut(tape.bits, start + length * np.arange(words), span, rows)
        alignment = Alignment.evenly(length, span, gf2.null_space(rows, span + 1), tape.start + start, words)
        return Hit(length, margin, margin / (1 / words + CLEAN_RATE), alignment)


def burst_steps(span: int, words: int) -> int:
    return 1500 + 2 * WORD_STEPS * words + (words + 256) * min(span, words) * (span // LANE_BITS + 1) // 3


def run_trials(tape: Excerpt, trials: list[Trial | BurstTrial]) -> list[Hit]:
    return [trial.run(tape) for trial in trials]


@kernel("(u8[::1], u2[::1], i8, i8, i8, i8, i8, i8, i8, i8, i8, u8[::1])")
def _search(
    bits: Rows,
    doubts: NDArray[np.uint16],
    length: int,
    start: int,
    count: int,
    span: int,
    wanted: int,
    size: int,
    window: int,
    steps: int,
    seed: int,
    keys: Rows,
) -> tuple[Rows, Integers, Floats, int, int, bool]:
    """Return the finds, their failures, and how often the payload model misses their hardest bit: 0 for copies.

    Then the words that could have failed, all words, and whether the payload called for a second search.
    """
    # A random stride visits words as good as at random, and each once.
    state = np.full(1, seed, np.uint64)
    stride, word = draw(state, count), draw(state, count)
    while math.gcd(stride, count) > 1:
        stride += 1
    choice = SOFT_CHOICE if len(doubts) and span <= 2 * length and count > 2 * span + 2 * MIN_WORDS else 1
    wanted = min(wanted, count if choice == 1 else max(count // choice, 2 * span + 2 * MIN_WORDS))
    starts, scores = np.empty(wanted, np.int64), np.full(wanted, 1 << 16)
    for index in range(min(count, choice * wanted)):
        word += stride - count * (word + stride >= count)
        at = start + length * word
        score = (np.int64(doubts[at + span]) - np.int64(doubts[at])) & 0xFFFF if choice > 1 else 0
        if score < scores[index % wanted]:
            starts[index % wanted], scores[index % wanted] = at, score

    # Idle words differ by their errors, and so do the frames of a slow payload, so the trials draw the line in turn.
    starts = starts[_are_novel(bits, starts, span, 8 << draw(state, 3))]
    words, rows = len(starts), np.empty((len(starts), span // 64 + 1), np.uint64)
    if words < MIN_WORDS:
        return rows[:0], starts[:0], np.zeros(0), 0, words, False
    cut(bits, starts, span, rows)
    columns, positions = np.zeros((span + 1, -(-words // LANE_BITS) * LANES), np.uint64), np.arange(span + 1)
    transpose_into(rows, columns)
    checks, failures, free = search_columns(columns, words, positions, keys, size, window, steps, seed)
    misses = np.full(len(checks), 0.5)
    if not len(checks) or free - 2 * failures.min() < DEVIATIONS * math.sqrt(free) - 1:
        return checks, failures, misses, free, words, False

    compared = min(words, COMPARED_WORDS)
    partners, distances = nearest_columns(columns, compared, int(np.int64(0)), compared < 0)
    chance = (compared - DEVIATIONS * math.sqrt(compared)) / 2
    if distances.min() > chance:
        return checks, failures, misses, free, words, False
    # Sums of what the payload model predicts would crowd out a code's checks, so the search now passes over them.
    steering = merged_keys(keys, partners, distances, min(chance, compared * 0.04 * 2 ** draw(state, 4)))
    others, other_failures, free = search_columns(columns, words, positions, steering, size, window, steps, seed)
    rates = np.where(distances > chance, 0.5, distances / compared)
    misses = _hardest(others, rates)
    saves = other_failures + 2 * np.sqrt(other_failures) < misses * free
    if not saves.any() and 2 * np.count_nonzero((partners < span) & (5 * distances < compared)) > span:
        return checks, failures, np.zeros(len(checks)), free, words, True
    return others[saves], other_failures[saves], misses[saves], free, words, True


@kernel()
def _hardest(checks: Rows, rates: Floats) -> Floats:
    """For each check, the greatest rate among its positions."""
    hardest = np.zeros(len(checks))
    for index in range(len(checks)):
        for word in range(checks.shape[1]):
            rest = checks[index, word]
            while rest:
                position = 64 * word + lowest_one(rest)
                rest &= rest - np.uint64(1)
                if position < len(rates):
                    hardest[index] = max(hardest[index], rates[position])
    return hardest


@kernel("(u8[::1], i8[::1], i8, i8)")
def _are_novel(bits: Rows, starts: Integers, span: int, tolerance: int) -> NDArray[np.bool_]:
    """Which windows are no repeats, and differ from the first few patterns in over one of `tolerance` bits."""
    context = max(span, CONTEXT_BITS)
    rows, is_novel = np.empty((len(starts), context // 64 + 1), np.uint64), np.ones(len(starts), np.bool_)
    if len(starts) and starts.max() + span - starts.min() >= 2 * context:
        # A short window borrows bits from its neighbours, and never from beyond the last.
        cut(bits, np.minimum(starts, starts.max() + span - context), context, rows)
        mark_novel(rows, context // tolerance, int(np.int64(PATTERNS)), is_novel)
    return is_novel


@kernel("(u8[::1], i8, i8, i8, i8, i8, i8, i8)")
def _lowest_rank(
    bits: Rows, length: int, first: int, places: int, span: int, words: int, looks: int, seed: int
) -> tuple[int, int]:
    """The start of the run whose rank is least likely by chance, and that in bits."""
    state = np.full(1, seed, np.uint64)
    rows = np.zeros((words, (span // LANE_BITS + 1) * LANES), np.uint64)
    starts, pivots = np.empty(words, np.int64), np.empty(words, np.int64)
    best, most = first, 0
    for _ in range(looks):
        start = first + draw(state, places)
        for word in range(words):
            starts[word] = start + word * length
        cut(bits, starts, span, rows)
        rank = eliminate(rows, int(np.int64(0)), span + 1, pivots)
        surprise = (words - rank) * (span + 1 - rank) - 2
        if surprise > most and _are_novel(bits, starts, span, int(np.int64(8))).sum() >= words - CONTEXT_BITS // length:
            best, most = start, surprise
    return best, most
