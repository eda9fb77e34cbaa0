"""A run of packed bits as one flat array, and the symbols in it. It ends with a spare word, which kernels may read."""

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, reflected

Symbols = NDArray[np.uint8]


def string_of(bits: NDArray[np.uint8]) -> Rows:
    string = np.zeros(len(bits) // 64 + 2, np.uint64)
    string.view(np.uint8)[: -(-len(bits) // 8)] = np.packbits(bits, bitorder="little")
    return string


def symbols_at(string: Rows, starts: Integers, count: int, size: int, stride: int) -> Symbols:
    """One row for each start: `count` symbols of `size` bits, `stride` bits apart. The first bit is the highest."""
    symbols, flat = np.empty((starts.size, count), np.uint8), np.ascontiguousarray(starts.ravel())
    if symbols.size and not 0 <= flat.min() <= flat.max() + (count - 1) * stride < 64 * len(string) - 8:
        raise IndexError("a symbol lies outside the bits")
    _cut_symbols(string.view(np.uint8), flat, size, stride, symbols)
    return symbols.reshape(*starts.shape, count)


@kernel()
def word_at(string: Rows, index: int, shift: np.uint64) -> np.uint64:
    # Two shifts, since one of 64 places is undefined.
    high = (string[np.uint64(index + 1)] << np.uint64(1)) << (np.uint64(63) - shift)
    word: np.uint64 = string[np.uint64(index)] >> shift | high
    return word


@kernel("(u1[::1], i8[::1], i8, i8, u1[:,::1])")
def _cut_symbols(octets: Symbols, starts: Integers, size: int, stride: int, symbols: Symbols) -> None:
    def symbol(first: int, shift: int) -> int:
        pair = octets[np.uint64(first)] | octets[np.uint64(first + 1)] << 8
        return reflected(np.uint8(np.uint16(pair) >> shift)) >> (8 - size & 7)

    for row in range(len(starts)):
        place = starts[row]
        # Successive bytes share their shift, which lets the compiler use vectors.
        for index in range(symbols.shape[1] if stride == 8 else 0):
            symbols[row, index] = symbol((place >> 3) + index, place & 7)
        for index in range(0 if stride == 8 else symbols.shape[1]):
            symbols[row, index] = symbol(place >> 3, place & 7)
            place += stride
