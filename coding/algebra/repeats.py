"""Spotting rows and bits that repeat, exactly or nearly."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, popcount


class Kinds(NamedTuple):
    """Equal rows are of one kind."""

    firsts: Integers
    """Each kind's first row."""
    of_rows: Integers
    counts: Integers


def kinds_of(rows: Rows, span: int) -> Kinds:
    return Kinds(*np.unique(gf2.hashes(rows, gf2.random_keys(span)), True, True, True)[1:])


@kernel("(u8[:,::1], i8, i8, b1[::1])")
def mark_novel(rows: Rows, radius: int, remembered: int, is_novel: NDArray[np.bool_]) -> None:
    """Mark the rows that equal no earlier one, and lie beyond `radius` from the first `remembered` novel ones."""
    count, width = rows.shape
    size_bits = int(math.log2(count + 1)) + 2
    seen = np.zeros(1 << size_bits, np.uint64)
    leaders, led = np.empty((width, remembered), np.uint64), 0
    distances = np.empty(remembered, np.int64)
    for row in range(count):
        digest = np.uint64(1)
        for word in range(width):
            digest = (digest ^ rows[row, word]) * np.uint64(0x9E3779B97F4A7C15)
            digest ^= digest >> np.uint64(29)
        digest = digest * np.uint64(0x9E3779B97F4A7C15) | np.uint64(1)
        slot = np.int64(digest >> np.uint64(64 - size_bits))
        while seen[slot] != 0 and seen[slot] != digest:
            slot = (slot + 1) & (len(seen) - 1)
        if seen[slot] == digest:
            is_novel[row] = False
            continue
        seen[slot] = digest
        is_near = False
        if radius:
            for leader in range(led):
                distances[leader] = 0
            for word in range(width):
                value, others = rows[row, word], leaders[word]
                for leader in range(led):
                    distances[leader] += popcount(value ^ others[leader])
            for leader in range(led):
                is_near |= distances[leader] <= radius
        is_novel[row] = not is_near
        if not is_near and led < remembered:
            for word in range(width):
                leaders[word, led] = rows[row, word]
            led += 1


def autocorrelation(signs: NDArray[np.float32], lags: int) -> NDArray[np.float32]:
    """For each lag below `lags`, the sum of the products of signs that lie so far apart."""
    size = fft.next_fast_len(len(signs) + lags, real=True)
    return np.asarray(fft.irfft(np.abs(fft.rfft(signs, size)) ** 2, size)[:lags])
