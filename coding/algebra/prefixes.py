"""Polynomial arithmetic on every beginning of a row, for frames whose end is not known."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, lowest_one
from blindfec.coding.algebra.polynomials import degree, reciprocal
from blindfec.coding.algebra.remainders import byte_remainders


def common_divisors(pair: NDArray[np.uint8], ends: Integers) -> list[int]:
    """For each end, that of two rows of bits, without its factors x. It is 0 if it has more than 64 terms."""
    divisors = np.zeros(len(ends), np.uint64)
    _common_divisors(gf2.pack(pair), np.ascontiguousarray(ends), divisors)
    return [each if each < 2 else reciprocal(each, each.bit_length()) for each in divisors.tolist()]


def crc_endings(
    rows: NDArray[np.uint8], generator: int, init: int, constant: int, is_swapped: bool
) -> NDArray[np.bool_]:
    """For each row of bytes and each size, whether so many end in their CRC. A CRC of zero does not count."""
    passes, table = np.zeros((len(rows), rows.shape[1] + 1), np.bool_), np.array(byte_remainders(generator))
    _crc_endings(np.ascontiguousarray(rows), table, degree(generator), init, constant, is_swapped, passes)
    return passes


@kernel("(u8[:,::1], i8[::1], u8[::1])", is_lazy=True)
def _common_divisors(pair: Rows, ends: Integers, divisors: Rows) -> None:
    """By Stein's method, with the first bit as the lowest power: add the smaller to the larger, and shift."""
    both, sizes = np.zeros((2, pair.shape[1] + 1), np.uint64), np.zeros(2, np.int64)

    def make_odd(row: int) -> None:
        size = sizes[row]
        while size and not both[row, size - 1]:
            size -= 1
        while size and not both[row, 0] & np.uint64(1):
            shift = np.uint64(lowest_one(both[row, 0] | np.uint64(1 << 62)))
            for word in range(size):
                both[row, word] = both[row, word] >> shift | both[row, word + 1] << np.uint64(64) - shift
            size -= not both[row, size - 1]
        sizes[row] = size

    for index in range(len(ends)):
        for row in range(2):
            sizes[row] = (ends[index] + 63) // 64
            for word in range(both.shape[1]):
                both[row, word] = pair[row, word] if word < sizes[row] else np.uint64(0)
            both[row, sizes[row] - 1] &= ~np.uint64(0) >> np.uint64(-ends[index] % 64)
            make_odd(row)
        smaller = -1
        while sizes[0] and sizes[1]:
            top = max(sizes[0], sizes[1]) - 1
            smaller = 1 if both[0, top] >= both[1, top] else 0
            for word in range(top + 1):
                both[1 - smaller, word] ^= both[smaller, word]
            make_odd(1 - smaller)
        if smaller >= 0 and sizes[smaller] == 1:
            divisors[index] = both[smaller, 0]


@kernel("(u1[:,::1], i8[::1], i8, i8, i8, b1, b1[:,::1])", is_lazy=True)
def _crc_endings(
    rows: NDArray[np.uint8],
    table: Integers,
    width: int,
    init: int,
    constant: int,
    is_swapped: bool,
    passes: NDArray[np.bool_],
) -> None:
    mask, size = (1 << width) - 1, width // 8
    for row in range(len(rows)):
        register, field = init, 0
        for place in range(rows.shape[1]):
            byte = int(rows[row, place])
            field = field >> 8 | byte << width - 8 if is_swapped else (field << 8 | byte) & mask
            if place >= size:
                register = register << 8 & mask ^ table[register >> width - 8 ^ rows[row, place - size]]
                passes[row, place + 1] = field != 0 and register ^ constant == field
