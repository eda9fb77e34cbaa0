"""Gauss-Jordan elimination over GF(2), by the method of the Four Russians."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.kernels import LANES, kernel, load, store, xor

# Pivots taken at once. Their 256 sums fit the first-level cache up to a width of about 1,000 bits.
STRIP = 8


@kernel()
def add_row(matrix: NDArray[np.uint64], target: int, source: int, width: int) -> None:
    for word in range(0, width, LANES):
        at = target * width + word
        store(matrix, at, xor(load(matrix, at), load(matrix, source * width + word)))


@kernel("(u8[:,::1], i8, i8, i8[::1])")
def eliminate(matrix: NDArray[np.uint64], first: int, stop: int, pivots: NDArray[np.int64]) -> int:
    """Reduce the rows in place on bit columns `first` to `stop`, with at most `len(pivots)` pivots.

    Row i ends up as the only one with a 1 in column `pivots[i]`. Returns the rank. `first` is a multiple of 8,
    and a row is a whole number of lanes. Each byte of columns is cleared with one table look-up a row.
    """
    count, width = matrix.shape
    octets = matrix.view(np.uint8)
    table = np.zeros((1 << STRIP, width), np.uint64)
    entry = np.zeros(1 << STRIP, np.int64)
    masks = np.zeros(STRIP, np.int64)
    most = min(count, len(pivots))
    rank = 0
    for strip in range(first // STRIP, (stop + STRIP - 1) // STRIP):
        if rank == most:
            break
        allowed = (1 << min(STRIP, stop - strip * STRIP)) - 1
        taken = 0
        for row in range(rank, count):
            octet = np.int64(octets[row, strip])
            rest = octet
            for earlier in range(taken):
                if octet & masks[earlier]:
                    rest ^= octets[rank + earlier, strip]
            rest &= allowed
            if rest == 0:
                continue
            new = rank + taken
            if row != new:
                for word in range(0, width, LANES):
                    moved = load(matrix, row * width + word)
                    store(matrix, row * width + word, load(matrix, new * width + word))
                    store(matrix, new * width + word, moved)
            masks[taken] = rest & -rest
            for earlier in range(taken):
                if octet & masks[earlier]:
                    add_row(matrix, new, rank + earlier, width)
            for earlier in range(taken):
                if octets[rank + earlier, strip] & masks[taken]:
                    add_row(matrix, rank + earlier, new, width)
            taken += 1
            if taken == STRIP or rank + taken == most:
                break
        if taken == 0:
            continue
        # Pivot rows are zero to the left, unless columns were skipped.
        left = strip // (8 * LANES) * LANES if first == 0 else 0
        size = 1
        for bit in range(STRIP):
            source = -1
            for index in range(taken):
                if masks[index] == 1 << bit:
                    source = rank + index
                    pivots[source] = strip * STRIP + bit
            for low in range(1 << bit):
                entry[(1 << bit) + low] = entry[low] + (size * width if source >= 0 else 0)
            if source >= 0:
                for word in range(left, width, LANES):
                    pivot = load(matrix, source * width + word)
                    for at in range(word, size * width, width):
                        store(table, size * width + at, xor(load(table, at), pivot))
                size *= 2
        for low, high in ((0, rank), (rank + taken, count)):
            for row in range(low, high):
                at, source = row * width, entry[octets[row, strip]]
                for word in range(left, width, LANES):
                    store(matrix, at + word, xor(load(matrix, at + word), load(table, source + word)))
        rank += taken
    return rank
