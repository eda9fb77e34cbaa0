"""Decoding by a table of the lightest error for each syndrome, for codes with few checks."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.matrices import product

MAX_CHECKS = 16


class TableDecoder:
    def __init__(self, check_matrix: NDArray[np.uint8], values: NDArray[np.uint8]) -> None:
        """One independent check a row, and the value of each."""
        if len(check_matrix) > MAX_CHECKS:
            raise ValueError(f"a table serves up to {MAX_CHECKS} checks, not {len(check_matrix)}.")
        self._matrix, self._values = check_matrix, values
        self._weights = 1 << np.arange(len(check_matrix))
        self._columns = self._weights @ check_matrix
        # For each syndrome, one position of a lightest error, and whether that error is the only one.
        self._position, self._is_unique = np.full(1 << len(check_matrix), -1), np.ones(1 << len(check_matrix), np.bool_)
        is_reached, newest, weight = np.arange(len(self._position)) == 0, np.zeros(1, np.int64), 0
        while len(newest):
            ways, weight = np.zeros_like(self._position), weight + 1
            for position, column in enumerate(self._columns):
                syndromes = newest ^ column
                syndromes = syndromes[~is_reached[syndromes]]
                self._position[syndromes] = position
                ways[syndromes] += 1
            newest = np.flatnonzero(ways)
            is_reached[newest], self._is_unique[newest] = True, ways[newest] == weight

    def decode(self, received: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """One word a row. Return the nearest words of the code, and where no other is as near. Those others stay."""
        syndromes = (product(received, self._matrix.T) ^ self._values) @ self._weights
        words, is_unique = received.copy(), self._is_unique[syndromes]
        rows = np.flatnonzero(is_unique)
        while len(rows := rows[self._position[syndromes[rows]] >= 0]):
            positions = self._position[syndromes[rows]]
            words[rows, positions] ^= 1
            syndromes[rows] ^= self._columns[positions]
        return words, is_unique
