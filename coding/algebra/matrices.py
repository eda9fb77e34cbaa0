"""Linear algebra over GF(2) for matrices of one bit a byte."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.check import Check

# A linear property that some row lacks shows in one of this many random sums, but for a chance of 2^-64.
RANDOM_SUMS = 64


def matrix_of(checks: list[Check], length: int) -> NDArray[np.uint8]:
    """One row a check, without the values."""
    matrix = np.zeros((len(checks), length), np.uint8)
    for row, check in zip(matrix, checks, strict=True):
        row[list(check.positions)] = 1
    return matrix


def used_columns(matrix: NDArray[np.uint8]) -> NDArray[np.bool]:
    """For each column, whether it holds a 1."""
    return np.asarray(matrix.any(axis=0))


def product(left: NDArray[np.uint8], right: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return gf2.unpack(gf2.product(gf2.pack(left), gf2.padded(gf2.pack(right))), right.shape[1])


def random_sums(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A few sums that stand for all the rows. They are the same on every call."""
    return product(np.random.default_rng(0).integers(0, 2, (RANDOM_SUMS, len(rows)), np.uint8), rows)


def rank(matrix: NDArray[np.uint8]) -> int:
    return gf2.rank(gf2.pack(matrix))


def independent_rows(matrix: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The rows that are no sum of earlier ones."""
    return matrix[gf2.independent(gf2.pack(matrix))]


def null_space(matrix: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A basis of the words that pass every row, in order of their last positions, which no other holds."""
    count = matrix.shape[1]
    return gf2.unpack(gf2.null_space(gf2.pack(matrix), count), count)


def solution(checks: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A word that passes rows which end with their values. It is zero in the earliest positions that are free."""
    words = null_space(np.roll(checks[:, ::-1], -1, axis=1))
    if not len(words) or not words[-1, -1]:
        raise ValueError("the checks contradict each other")
    return np.asarray(words[-1, :-1][::-1])
