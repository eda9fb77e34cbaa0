"""The right decoders for any binary block code, from its checks alone."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.evidence import Floats
from blindfec.coding.algebra.gf2 import Integers
from blindfec.coding.algebra.kernels import kernel
from blindfec.coding.algebra.matrices import product
from blindfec.coding.decoding.bch import Bch
from blindfec.coding.decoding.levels import MAX_LEVEL, MEAN_LEVEL, Levels
from blindfec.coding.decoding.min_sum import MinSumDecoder
from blindfec.coding.decoding.ordered import OrderedDecoder
from blindfec.coding.decoding.syndromes import MAX_CHECKS, TableDecoder

Bits = NDArray[np.uint8]
Attempt = Callable[[Levels], tuple[Bits, NDArray[np.bool_]]]

# Checks are sparse if no more than so many hold a bit on average, and they are at least so many.
SPARSE_COLUMN_WEIGHT = 7
SPARSE_CHECKS = 24
# Ordered statistics take the cube of the length, so beyond this they do not follow another decoder.
ORDERED_LENGTH = 256
# With fewer checks, even the right word is often no nearer than chance would bring one.
TELLING_CHECKS = 24
# The slopes at which Chernoff's bound is taken, for each unit of level.
_SLOPES = np.array([1, 2, 4, 16]) / MEAN_LEVEL
_MASSES = np.ascontiguousarray(np.log2(1 + np.exp(-np.outer(np.arange(MAX_LEVEL + 1), _SLOPES))))


class Decoded(NamedTuple):
    words: Bits
    """One that failed is left as it came, or as far as its decoder got."""
    corrected: Integers
    has_failed: NDArray[np.bool_]
    evidence: Floats
    """In bits: how seldom a random word lies as near to the code."""


class WordDecoder:
    def __init__(self, check_matrix: Bits, values: Bits, *, corrects: bool = True) -> None:
        """One check a row, and the value of each. Constant bits and those in no check are left as they come."""
        is_tie = check_matrix.sum(axis=1) > 1
        constants, bits = check_matrix[~is_tie].argmax(axis=1), values[~is_tie]
        matrix = check_matrix[is_tie]
        self._values = values[is_tie] ^ (matrix[:, constants] @ bits & 1)
        self.coded = np.setdiff1d(np.flatnonzero(matrix.any(axis=0)), constants)
        self._matrix, self._corrects = np.ascontiguousarray(matrix[:, self.coded]), corrects
        self._basis = gf2.independent(gf2.pack(self._matrix))

    def decode(self, levels: Levels, *, is_soft: bool) -> Decoded:
        """One word a row."""
        words, is_whole = (levels > 0).view(np.uint8), len(self.coded) == levels.shape[1]
        levels = levels if is_whole else levels.take(self.coded, axis=1)
        sent = (levels > 0).view(np.uint8)
        rows = np.flatnonzero((product(sent, self._matrix.T) != self._values).any(axis=1) if len(self._basis) else [])
        for attempt in self._attempts(is_soft):
            if len(rows):
                sent[rows], passes = attempt(levels[rows])
                rows = rows[~passes]
        has_failed = np.isin(np.arange(len(words)), rows)
        corrected, evidence = self._weighed(levels, sent)
        if not is_whole:
            words[:, self.coded] = sent
        return Decoded(sent if is_whole else words, corrected * ~has_failed, has_failed, evidence)

    def _attempts(self, is_soft: bool) -> tuple[Attempt, ...]:
        """Each takes the words on which those before it failed."""
        if not self._corrects:
            return ()
        if len(self._basis) <= MAX_CHECKS and not is_soft:
            return (lambda levels: self._table.decode((levels > 0).view(np.uint8)),)
        is_short = len(self.coded) <= ORDERED_LENGTH
        if len(self._basis) >= SPARSE_CHECKS and self._is_sparse:
            return (self._min_sum.decode, self._by_order) if is_short else (self._min_sum.decode,)
        if self.bch and not (is_soft and is_short):
            return (self._by_algebra, self._by_order) if is_soft else (self._by_algebra,)
        return (self._by_order,)

    def _weighed(self, levels: Levels, sent: Bits) -> tuple[Integers, Floats]:
        corrected, volumes = np.zeros(len(levels), np.int64), np.zeros(len(levels))
        _weigh(
            np.ascontiguousarray(levels), np.ascontiguousarray(sent), _SLOPES / np.log(2), _MASSES, corrected, volumes
        )
        return corrected, len(self._basis) - volumes

    @cached_property
    def _is_sparse(self) -> bool:
        """An outer code may add a few heavy rows."""
        weight, length = np.median(self._matrix.sum(axis=1)), len(self.coded)
        return bool(weight * len(self._basis) <= SPARSE_COLUMN_WEIGHT * length and weight <= length / 6)

    @cached_property
    def _table(self) -> TableDecoder:
        return TableDecoder(self._matrix[self._basis], self._values[self._basis])

    @cached_property
    def _min_sum(self) -> MinSumDecoder:
        return MinSumDecoder(self._matrix, self._values)

    @cached_property
    def _ordered(self) -> OrderedDecoder:
        return OrderedDecoder(self._matrix[self._basis], self._values[self._basis])

    def _by_order(self, levels: Levels) -> tuple[Bits, NDArray[np.bool_]]:
        words = self._ordered.decode(levels)
        passes = (self._weighed(levels, words)[1] > 0) | (len(self._basis) < TELLING_CHECKS)
        return np.where(passes[:, None], words, levels > 0).astype(np.uint8), passes

    @cached_property
    def bch(self) -> Bch | None:
        return Bch.of(self._matrix, self._values) if len(self._basis) > MAX_CHECKS else None

    def _by_algebra(self, levels: Levels) -> tuple[Bits, NDArray[np.bool_]]:
        assert self.bch is not None
        received = (levels > 0).view(np.uint8)
        words, passes = self.bch.decode(received)
        return np.where(passes[:, None], words, received), passes


@kernel("(i1[:,::1], u1[:,::1], f8[::1], f8[:,::1], i8[::1], f8[::1])", is_lazy=True)
def _weigh(levels: Levels, words: Bits, slopes: Floats, masses: Floats, corrected: Integers, volumes: Floats) -> None:
    """Count each word's corrections, and bound the number of errors that cost no more, in bits."""
    for row in range(len(levels)):
        cost = count = 0
        first = second = third = fourth = 0.0
        for position in range(levels.shape[1]):
            level = levels[row, position]
            size = np.uint64(abs(level))
            is_wrong = (level > 0) != (words[row, position] != 0)
            cost, count = cost + np.int64(size) * is_wrong, count + (is_wrong & (level != 0))
            first, second = first + masses[size, 0], second + masses[size, 1]
            third, fourth = third + masses[size, 2], fourth + masses[size, 3]
        corrected[row] = count
        volumes[row] = min(
            first + slopes[0] * cost, second + slopes[1] * cost, third + slopes[2] * cost, fourth + slopes[3] * cost
        )
