"""A gauge that counts the checks which fail."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

from blindfec.coding.algebra import octets
from blindfec.coding.algebra.evidence import entropy, failure_rates
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.octets import OCTETS
from blindfec.coding.algebra.strings import word_at
from blindfec.coding.check import Check
from blindfec.coding.framing.gauges import Scores
from blindfec.coding.framing.tracking import UNITS_PER_BIT

# More checks than this cost as much as decoding does. Those of a chained code are counted so many at a time.
WATCHED_CHECKS = 160
CHAINED_CHECKS = 128
# The channels that a word may have come through, as shares of the error rate at the code's capacity, and their odds.
# Most go to the worst, where a word has least to spare.
CHANNELS = {1: 0.7, 1 / 2: 0.1, 1 / 5: 0.06, 0: 0.04}
# A polynomial's word still passes when it slides over constant bits, but it then ends in one. A repeat costs this.
REPEAT_BITS = 0.25
# Words of the string that are worked on at once.
BLOCK = 32


class CheckGauge:
    is_slow = False
    decoded_bits = 0

    def __init__(self, length: int, checks: list[Check], *, is_chained: bool = False) -> None:
        self.length, self._redundancy = length, min(len(checks) / length, 0.99)
        shuffled = [checks[index] for index in np.random.default_rng(0).permutation(len(checks))]
        self._checks = sorted(shuffled, key=lambda check: len(check.positions))[:WATCHED_CHECKS]
        self._weights = np.array([len(check.positions) for check in self._checks])
        self.span = max(length, *(check.positions[-1] + 1 for check in self._checks))
        self.words_a_row = max(1, CHAINED_CHECKS // len(self._checks)) if is_chained else 1
        self.polarities = 1 + bool((self._weights % 2).any())
        ends_in_parity = any(len(positions) > 1 and positions[-1] == length - 1 for positions, _ in checks)
        self._repeat_price = round(REPEAT_BITS * UNITS_PER_BIT) * (ends_in_parity and not is_chained)
        self._taps = np.concatenate([check.positions for check in self._checks])
        self._values = np.array([check.value for check in self._checks])

    @cached_property
    def _by_failures(self) -> NDArray[np.int32]:
        limit = optimize.brentq(lambda rate: entropy(rate) - self._redundancy, 0, 0.5)
        count = len(self._checks) * self.words_a_row
        failures = np.arange(count + 1)
        rates = [failure_rates(share * limit, self._weights).mean() for share in CHANNELS]
        ratios = np.exp(
            stats.binom.logpmf(failures[:, None], count, rates) - stats.binom.logpmf(failures, count, 0.5)[:, None]
        )
        odds = np.array([*CHANNELS.values()])
        return np.asarray(np.round(UNITS_PER_BIT * np.log2(ratios @ odds + 1 - odds.sum())), np.int32)

    def scores(self, string: Rows, rows: int) -> Scores:
        blocks = -(-rows * self.words_a_row * self.length // (OCTETS * BLOCK))
        string, failures = np.pad(string, (0, BLOCK + 1)), np.zeros((2, blocks * BLOCK * OCTETS), np.uint8)
        _count_failures(string, self.length, self._taps, self._weights, self._values, failures)
        scores, odd = np.empty((rows, self.polarities * self.length), np.int32), int((self._weights % 2).sum())
        _score(
            string,
            failures,
            odd * self.words_a_row,
            self.length,
            self.words_a_row,
            self._by_failures,
            self._repeat_price,
            scores,
        )
        return scores

    def are_sure(self, string: Rows, count: int, is_inverted: bool) -> NDArray[np.bool_]:
        """A word that has slid may still pass most checks."""
        return np.zeros(count, np.bool_)


@kernel("(u8[::1], i8, i8[::1], i8[::1], i8[::1], u1[:,::1])", is_lazy=True)
def _count_failures(
    string: Rows, start: int, taps: Integers, weights: Integers, values: Integers, failures: NDArray[np.uint8]
) -> None:
    """For the window at each place from `start`: in one row those of even weight, and in the other those of odd."""
    syndromes = np.zeros(BLOCK, np.uint64)
    for first in range(0, failures.shape[1] // OCTETS, BLOCK):
        used = 0
        for check in range(len(weights)):
            for word in range(BLOCK):
                syndromes[word] = -np.uint64(values[check])
            for tap in range(used, used + weights[check]):
                index, shift = first + (start + taps[tap] >> 6), np.uint64(start + taps[tap] & 63)
                for word in range(BLOCK):
                    syndromes[word] ^= word_at(string, index + word, shift)
            used, row = used + weights[check], weights[check] % 2 * failures.shape[1] + first * OCTETS
            for word in range(BLOCK):
                at = row + word * OCTETS
                octets.store(failures, at, octets.counted(octets.load(failures, at), syndromes[word]))


@kernel("(u8[::1], u1[:,::1], i8, i8, i8, i4[::1], i8, i4[:,::1])", is_lazy=True)
def _score(
    string: Rows,
    failures: NDArray[np.uint8],
    odd: int,
    length: int,
    words: int,
    table: NDArray[np.int32],
    repeat_price: int,
    scores: Scores,
) -> None:
    """Inverting the bits turns round the `odd` checks."""

    def totals(place: int, stride: int) -> tuple[np.int64, np.int64]:
        of_even = of_odd = np.uint8(0)
        for word in range(words):
            of_even = np.uint8(of_even + failures[0, np.uint64(place + word * stride)])
            of_odd = np.uint8(of_odd + failures[1, np.uint64(place + word * stride)])
        return np.int64(of_even), np.int64(of_odd)

    for row in range(len(scores)):
        for phase in range(length):
            place = row * words * length + phase
            # A stride that the compiler knows lets it use vectors.
            of_even, of_odd = totals(place, 2) if length == 2 else totals(place, length)
            before, last = np.uint64(place + length - 1), np.uint64(place + 2 * length - 1)
            change = string[before >> np.uint64(6)] >> (before & np.uint64(63)) ^ string[last >> np.uint64(6)] >> (
                last & np.uint64(63)
            )
            bonus = repeat_price * (2 * np.int64(change & np.uint64(1)) - 1)
            scores[row, phase] = table[np.uint64(of_even + of_odd)] + bonus
            if odd:
                scores[row, length + phase] = table[np.uint64(of_even + odd - of_odd)] + bonus
