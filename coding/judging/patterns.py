"""A shift register's output, such as a test pattern or a scrambled idle signal. It obeys checks at any length."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, popcount
from blindfec.coding.algebra.repeats import mark_novel
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.decoding.cleaning import clean

# A register of up to this degree is looked for at so many places, and must predict so many further bits.
MAX_DEGREE = 61
PLACES = 192
SURE_BITS = 32
PLACE_BITS = 2 * MAX_DEGREE + SURE_BITS
# Under a code, it shows among bits that lie a word apart. Shorter words are tried as parts of those up to this length.
MAX_STEP = 128
# Bits that seldom change fit some register by accident, but not the same one in so many places.
MIN_PLACES = 3
# Repeats and counters have registers too. Their periods are at most the degree, times a power of two up to this.
COUNTER_PERIOD = 64
# In a pattern, errors make the register miss less than this share of so many bits. Chance makes it miss half.
MISSED_SHARE = 0.25
SMOOTHED_BITS = 64
# So many runs of words vote on whether they carry a message, and their words lie up to so many apart.
RUNS = 9
MAX_LAG = 8


def are_in_pattern(sample: Sample, dimension: int) -> NDArray[np.bool_]:
    """Which words touch a stretch that one register predicts, bit by bit or, under a code, word by word.

    A register with more stages than the words' `dimension` fills their code as any payload does, and is left alone.
    That holds only if it moves on with each word. If it takes several, they are parts of a longer word.
    """
    is_in, bits = np.zeros(len(sample), np.bool_), gf2.unpack(sample.rows, sample.length).reshape(-1)
    if (delays := _delays(bits, 1)) and (math.gcd(*delays) == 1 or _stages(delays) <= dimension):
        is_in |= _bit_by_bit(sample, bits, delays)
    if (delays := _word_delays(bits, sample.length)) and (math.gcd(*delays) > 1 or _stages(delays) <= dimension):
        is_in |= _word_by_word(sample, delays)
    return is_in


def pattern_step(sample: Sample) -> int:
    """After how many words a register that predicts most of them moves on, which is the encoder's period. Or 0."""
    delays = _word_delays(gf2.unpack(sample.rows, sample.length).reshape(-1), sample.length)
    return math.gcd(*delays) if delays and 2 * np.count_nonzero(_word_by_word(sample, delays)) > len(sample) else 0


def carries_no_message(sample: Sample, relations: Rows) -> bool:
    """Whether each clean word of a block code follows linearly from the one before. That shows in shorter stretches."""
    dimension = sample.span - len(relations)
    # At a fraction of the code's period, each phase adds a dimension.
    slack = dimension // 8
    if not (runs := runs_of_pairs(sample, relations, dimension + 2 * slack + 4 + SURE_BITS // max(dimension, 1))):
        return False
    alone, paired = np.array([(gf2.rank(run[:, : sample.rows.shape[1]]), gf2.rank(run)) for run in runs]).T
    # A pattern that fills only part of a code is that code's idle signal.
    return bool(2 * np.count_nonzero((alone > dimension - slack) & (paired <= dimension + 1 + slack)) > RUNS)


def runs_of_pairs(sample: Sample, relations: Rows, size: int) -> list[Rows]:
    """Stretches of so many different clean words, each beside its next. None if there are too few."""
    rows, passes = sample.rows, sample.passes(relations)
    if 2 * passes.sum() < len(passes):
        rows, passes, _ = clean(sample, relations)
    # Off the code's period, the relations may hold in only every few words.
    counts = np.array([np.count_nonzero(passes[:-lag] & passes[lag:]) for lag in range(1, MAX_LAG + 1)])
    lag = 1 + int(np.argmax(2 * counts >= counts.max()))
    firsts = np.flatnonzero(passes[:-lag] & passes[lag:])
    pairs, is_new = np.hstack([rows[firsts], rows[firsts + lag]]), np.zeros(len(firsts), np.bool_)
    mark_novel(pairs, 0, 0, is_new)
    if len(pairs := pairs[is_new]) < size:
        return []
    return [pairs[start : start + size] for start in np.linspace(0, len(pairs) - size, RUNS).astype(int)]


def _stages(delays: list[int]) -> int:
    """Of each of the interleaved sequences. An even number of taps spends a stage on a constant."""
    return delays[-1] // math.gcd(*delays) - (len(delays) % 2 == 0)


def _bit_by_bit(sample: Sample, bits: NDArray[np.uint8], delays: list[int]) -> NDArray[np.bool_]:
    length = sample.length
    misses = np.bitwise_xor.reduce([np.roll(bits, delay) for delay in delays])
    is_kept = ndimage.uniform_filter1d(misses, SMOOTHED_BITS, output=np.float32) <= MISSED_SHARE
    inside = misses.reshape(-1, length)[is_kept.reshape(-1, length).all(axis=1)]
    # The words of some cyclic codes are a register's output, but each begins afresh.
    if not len(inside) or inside.mean(axis=0).max() > MISSED_SHARE + len(inside) ** -0.5:
        return np.zeros(len(sample), np.bool_)
    reach = SMOOTHED_BITS + sample.span - length
    return np.asarray(ndimage.maximum_filter1d(is_kept, 2 * reach + 1).reshape(-1, length).any(axis=1))


def _word_by_word(sample: Sample, delays: list[int]) -> NDArray[np.bool_]:
    rows, words = sample.rows, -(-SMOOTHED_BITS // sample.length)
    misses, changes = (
        ndimage.uniform_filter1d(gf2.weights(sums), words, output=np.float32)
        for sums in (np.bitwise_xor.reduce([np.roll(rows, delay, 0) for delay in delays]), rows ^ np.roll(rows, 1, 0))
    )
    # Bits that never change are no credit to the register. The words that it predicts from are the pattern's too.
    is_kept = misses < 2 * MISSED_SHARE * changes
    is_in = np.bitwise_or.reduce([np.roll(is_kept, -delay) for delay in delays])
    return np.asarray(ndimage.maximum_filter1d(is_in, 2 * words + 1))


def _word_delays(bits: NDArray[np.uint8], length: int) -> list[int]:
    """In words, the taps of the register that shows at the shortest step, or none."""
    for words in range(1, max(MAX_STEP // length, 1) + 1):
        if delays := _delays(bits, words * length):
            return [words * delay for delay in delays]
    return []


def _delays(bits: NDArray[np.uint8], step: int) -> list[int]:
    """The taps of the commonest register among bits that lie `step` apart, or none."""
    if (size := min(PLACE_BITS, len(bits) // step - MIN_PLACES)) <= SURE_BITS:
        return []
    firsts = np.random.default_rng(0).integers(len(bits) - (size - 1) * step, size=PLACES)
    places = bits[np.unique(firsts)[:, None] + step * np.arange(size)]
    registers, counts = np.unique(_registers(places), return_counts=True)
    counts[registers == 0] = 0
    register = int(registers[counts.argmax()]) if counts.max() >= MIN_PLACES else 0
    return [delay for delay in range(register.bit_length()) if register >> delay & 1]


@kernel("(u1[:,::1],)")
def _registers(places: NDArray[np.uint8]) -> Integers:
    """For each row, the taps of the shortest register that makes its first bits, or 0 (Berlekamp and Massey)."""
    found = np.zeros(len(places), np.int64)
    for place in range(len(places)):
        taps, earlier, degree, since, recent = 1, 1, 0, 1, 0
        for index in range(places.shape[1]):
            recent = (recent << 1 | places[place, index]) & ((2 << MAX_DEGREE) - 1)
            if popcount(np.uint64(taps & recent)) % 2:
                mended = taps ^ earlier << since
                if 2 * degree <= index:
                    earlier, degree, since = taps, index + 1 - degree, 0
                taps = mended
            since += 1
            if degree > MAX_DEGREE:
                break
            if index + 1 >= 2 * degree + SURE_BITS:
                # A register with idle stages makes only the end of the row.
                found[place] = taps if degree and taps >> degree and not _is_counting(taps, degree) else 0
                break
    return found


@kernel()
def _is_counting(taps: int, degree: int) -> bool:
    power = 1
    for _ in range(MAX_DEGREE):
        for _ in range(COUNTER_PERIOD):
            power <<= 1
            power ^= taps * (power >> degree)
        if power == 1:
            return True
    return False
