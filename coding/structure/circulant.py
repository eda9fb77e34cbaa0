"""Quasi-cyclic codes: those that a rotation within each block of `size` positions maps to themselves."""

from collections.abc import Iterable

import numpy as np

from blindfec.coding.algebra.matrices import matrix_of, null_space, random_sums
from blindfec.coding.check import Check


def shifted(positions: Iterable[int], size: int, step: int = 1) -> tuple[int, ...]:
    """The positions, each moved on by `step` within its block of `size`, in rising order."""
    return tuple(sorted(position - position % size + (position + step) % size for position in positions))


def circulant_size(length: int, checks: list[Check]) -> int | None:
    """The largest size above 1 for which every shifted check is a sum of the checks."""
    words = random_sums(null_space(matrix_of(checks, length)))
    columns = np.packbits(words, axis=0).T
    for size in range(length, 1, -1):
        if length % size == 0 and not any(
            np.bitwise_xor.reduce(columns[list(shifted(check.positions, size))]).any() for check in checks
        ):
            return size
    return None
