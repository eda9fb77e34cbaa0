"""Linear algebra over GF(2) on one bit a byte, slow and plain enough to judge the kernels by."""

import numpy as np

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample


def reduced(bits, columns=None):
    """All rows after Gauss-Jordan elimination on the columns, and the pivots."""
    matrix, pivots = np.array(bits, np.uint8), []
    for column in range(matrix.shape[1]) if columns is None else columns:
        row = len(pivots)
        holders = row + np.flatnonzero(matrix[row:, column])
        if len(holders):
            matrix[[row, holders[0]]] = matrix[[holders[0], row]]
            matrix[(matrix[:, column] == 1) & (np.arange(len(matrix)) != row)] ^= matrix[row]
            pivots.append(column)
    return matrix, pivots


def rank(*matrices):
    return len(reduced(np.vstack(matrices))[1])


def same_space(first, second):
    return rank(first) == rank(second) == rank(first, second)


def null_space(bits):
    matrix, pivots = reduced(bits)
    basis = np.eye(matrix.shape[1], dtype=np.uint8)
    basis[:, pivots] = matrix[: len(pivots)].T
    return np.delete(basis, pivots, axis=0)


def with_column(bits, value):
    return np.pad(np.asarray(bits, np.uint8), ((0, 0), (0, 1)), constant_values=value)


def rows_of(checks, span=None):
    """Checks as events give them, without their values."""
    rows = np.zeros((len(checks), span or 1 + max(check["positions"][-1] for check in checks)), np.uint8)
    for row, check in zip(rows, checks, strict=True):
        row[check["positions"]] = 1
    return rows


def sample_of(words, reliability=None):
    return Sample(gf2.pack(with_column(words, 1)), words.shape[1], words.shape[1], reliability)


def even_checks(matrix):
    """The rows as packed checks of value 0."""
    return gf2.pack(with_column(matrix, 0))
