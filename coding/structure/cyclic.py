"""Cyclic codes, their shortened and extended forms and CRCs, found from clean words."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import polynomials
from blindfec.coding.algebra.matrices import rank
from blindfec.coding.check import Check
from blindfec.coding.structure.stretches import (
    ROWS_NEEDED,
    Stretch,
    common_factor,
    is_plain_parity,
    suspect_stretches,
)

# Chance must be a thousand million times less likely: a margin for payloads, which are not random.
MIN_EVIDENCE_BITS = 30
# With fewer independent rows, a stray factor x + 1 is more likely than one in a hundred.
MIN_RANK = 7
# This many random sums of the words miss a fault in any of them with no chance worth naming.
JUDGED_ROWS = 64
# After three rounds of shuffling and summing, each row is the sum of about half the words.
MIXING_ROUNDS = 3


@dataclass(frozen=True)
class Cyclic:
    """Up to a constant, bits `start` to `stop` are a multiple of `polynomial`, highest power first."""

    start: int
    """Negative where the word begins before the window, with bits that are the same in every frame."""
    stop: int
    polynomial: int
    extended: bool
    """The last bit before `stop` is the parity of the others, and no part of the multiple."""
    period: int

    def checks(self, word: NDArray[np.uint8]) -> list[Check]:
        """The code's checks in window positions, with the values that they have in one clean window."""
        positions = np.arange(self.start, self.stop)
        bits = word[np.where(positions < 0, positions + self.period, positions)]
        matrix = polynomials.check_matrix(self.polynomial, len(positions) - self.extended)
        if self.extended:
            # The overall parity, less the checks that hold the other parity bits.
            parity = np.append(1 ^ np.bitwise_xor.reduce(matrix), 1)
            matrix = np.vstack([np.pad(matrix, ((0, 0), (0, 1))), parity])
        return [Check(tuple(positions[row].tolist()), int(bits[row].sum() % 2)) for row in matrix > 0]


def find_cyclic(words: NDArray[np.uint8], max_length: int) -> Cyclic | None:
    """The stretch on which the words differ by multiples of one polynomial, if chance cannot explain it.

    `words` are distinct clean windows of one to two periods of `max_length` bits, one a row. Plain
    parities and repeats do not count, nor does a stretch made of several words, as in a product code.
    """
    if len(words) <= 2:
        return None
    rows = _mixed_differences(words)
    judged = rows[:JUDGED_ROWS]
    findings = []
    for stretch in suspect_stretches(rows, max_length):
        polynomial = common_factor(judged[:, stretch.start : stretch.stop])
        if not is_plain_parity(polynomial):
            evidence = _evidence(words, judged, stretch, polynomial, max_length)
            if evidence >= MIN_EVIDENCE_BITS:
                findings.append((evidence, stretch, polynomial))
    if not findings:
        return None
    _, best, polynomial = max(findings, key=lambda finding: (finding[0], finding[1].stop - finding[1].start))
    for _, other, factor in findings:
        is_inside = other != best and best.start <= other.start and other.stop <= best.stop
        if is_inside and not is_plain_parity(polynomials.gcd(polynomial, factor)):
            return None
    extended = _is_extended(judged, best, max_length)
    stop = best.stop + extended
    earliest = best.stop - (polynomials.order(polynomial, max_length) or max_length)
    if earliest > best.start:  # A CRC may cover more bits than its cyclic code has.
        earliest = stop - max_length
    start = best.start
    while start > max(earliest, stop - max_length) and not judged[:, (start - 1) % max_length].any():
        start -= 1
    return Cyclic(start, stop, polynomial, extended, max_length)


def _mixed_differences(words: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Random sums of the differences, so that a few rows stand for all however idle the payload is."""
    rng = np.random.default_rng(0)
    packed = np.packbits(words, axis=1)
    sums = packed[1:] ^ packed[0]
    for _ in range(MIXING_ROUNDS):
        sums = np.bitwise_xor.accumulate(sums[rng.permutation(len(sums))])
    return np.unpackbits(sums[rng.permutation(len(sums))[:ROWS_NEEDED]], axis=1, count=words.shape[1])


def _is_extended(rows: NDArray[np.uint8], stretch: Stretch, max_length: int) -> bool:
    start, stop = stretch
    if stop >= min(rows.shape[1], start + max_length) or not rows[:, stop].any():
        return False
    return not np.bitwise_xor.reduce(rows[:, start : stop + 1], axis=1).any()


def _evidence(
    words: NDArray[np.uint8], rows: NDArray[np.uint8], stretch: Stretch, polynomial: int, max_length: int
) -> float:
    """In bits, how unlikely it is that any polynomial of this degree divides the rows on any stretch."""
    start, stop = stretch
    length, degree = stop - start, polynomials.degree(polynomial)
    trials = rank(rows[:, start:stop])
    if trials == length - degree and length + _is_extended(rows, stretch, max_length) == max_length:
        # The polynomial accounts for the whole frame, so even a word that is a sum of others is a test.
        trials = len(np.unique(np.packbits(words[:, start:stop], axis=1), axis=0)) - 1
    elif trials < MIN_RANK:
        return 0
    # What the checks say beyond constant and repeated bits: equal columns act as one.
    syndromes: dict[bytes, int] = {}
    columns = np.packbits(rows[:, start:stop], axis=0).T[::-1]
    for column, power in zip(columns, polynomials.powers_of_x(polynomial, length), strict=True):
        key = column.tobytes()
        syndromes[key] = syndromes.get(key, 0) ^ power
    syndromes.pop(bytes(columns.shape[1]), None)
    surprises = rank(polynomials.to_bits(list(syndromes.values()), degree))
    return surprises * min(trials, JUDGED_ROWS) - degree - 2 * math.log2(rows.shape[1])
