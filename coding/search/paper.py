"""The algorithm of Karimian, Ziapour and Ahmadian Attari, kept as the baseline.

"Parity Check Matrix Recognition from Noisy Codewords" eliminates the columns of a matrix of received words
on one window of k rows after another, and keeps those that come out light. It is followed here except where
it is wrong: the threshold leaves out the window's own rows, and the number of words has another denominator.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.check import Check


def threshold(words: int, false_alarm: float) -> float:
    """The paper's T: a sum of columns that is no check has fewer ones with probability `false_alarm`."""
    return (words + NormalDist().inv_cdf(false_alarm) * math.sqrt(words)) / 2


def words_needed(error_rate: float, weight: int, false_alarm: float, miss: float) -> int:
    """The paper's M: with so many words, a check of `weight` bits exceeds T with probability `miss`."""
    bias = (1 - 2 * error_rate) ** weight
    quantile = NormalDist().inv_cdf
    return math.ceil(((quantile(1 - miss) * math.sqrt(1 - bias**2) - quantile(false_alarm)) / bias) ** 2)


class Elimination:
    """The matrix of words Λ and the transition matrix Π, under the same column operations.

    A column of both is one integer: Λ in the low bits, first row lowest, and Π above it.
    """

    def __init__(self, words: NDArray[np.uint8]) -> None:
        self._rows, self._length = len(words), len(words.T)
        stacked = np.vstack([words, np.eye(self._length, dtype=np.uint8)])
        packed = np.packbits(stacked, axis=0, bitorder="little")
        self._columns = [int.from_bytes(column.tobytes(), "little") for column in packed.T]

    def eliminate(self, window: range) -> int:
        """Bring the rows of `window` to column echelon form. Return their rank: later columns are zero."""
        columns, rank = self._columns, 0
        for row in window:
            bit = 1 << row
            holders = [index for index in range(rank, self._length) if columns[index] & bit]
            if holders:
                pivot, *others = holders
                for index in others:
                    columns[index] ^= columns[pivot]
                columns[rank], columns[pivot] = columns[pivot], columns[rank]
                rank += 1
        return rank

    def weight(self, column: int) -> int:
        """The paper's Z: the ones in a column of Λ."""
        return (self._columns[column] & ((1 << self._rows) - 1)).bit_count()

    def positions(self, column: int) -> tuple[int, ...]:
        """The ones in a column of Π: which of the received columns it sums."""
        transition = self._columns[column] >> self._rows
        return tuple(position for position in range(self._length) if transition >> position & 1)


def paper_candidates(words: NDArray[np.uint8], dimension: int, false_alarm: float, iterations: int = 10) -> list[Check]:
    """The distinct columns that the paper's Table I stores. They need not be independent.

    `words` holds one word a row and one bit a byte. Each iteration takes the next `dimension` rows as its
    window, as far as the words last, and weighs the columns on all other rows. `false_alarm` is per column.
    """
    count, length = words.shape
    if not 0 < dimension < length:
        raise ValueError(f"dimension must be from 1 to {length - 1}, not {dimension}.")
    matrix = Elimination(words)
    found: list[Check] = []
    for iteration in range(min(iterations, count // dimension)):
        matrix.eliminate(range(iteration * dimension, (iteration + 1) * dimension))
        # The window's own rows are zero by construction, so they are no evidence.
        limit = threshold(count - dimension, false_alarm)
        light = [column for column in range(dimension, length) if matrix.weight(column) < limit]
        found += [Check(matrix.positions(column), 0) for column in light]
    return list(dict.fromkeys(found))
