"""Linear algebra over GF(2) on packed rows: bit `i` of a row is bit `i % 64` of its word `i // 64`."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.elimination import eliminate
from blindfec.coding.algebra.kernels import LANE_BITS, LANES, kernel, load, lowest_one, store, xor

Rows = NDArray[np.uint64]
Integers = NDArray[np.int64]

# From so many rows on, a table for each byte is quicker than a walk over the set bits.
TABLED_ROWS = 256


def zeros(count: int, bits: int) -> Rows:
    return np.zeros((count, -(-bits // 64)), np.uint64)


def pack(bits: NDArray[Any]) -> Rows:
    octets = np.packbits(bits, axis=1, bitorder="little")
    rows = zeros(*bits.shape)
    rows.view(np.uint8)[:, : octets.shape[1]] = octets
    return rows


def unpack(rows: Rows, count: int) -> NDArray[np.uint8]:
    if not rows.size:
        return np.zeros((len(rows), count), np.uint8)
    return np.unpackbits(np.ascontiguousarray(rows).view(np.uint8), axis=1, count=count, bitorder="little")


def column(rows: Rows, position: int) -> NDArray[np.bool_]:
    return np.asarray(rows[:, position // 64] & np.uint64(1 << position % 64), np.bool_)


def support(rows: Rows, count: int) -> NDArray[np.bool_]:
    """Which of the first `count` columns are not all zero."""
    return unpack(np.bitwise_or.reduce(rows, keepdims=True, initial=np.uint64(0)), count).view(np.bool_).reshape(-1)


def weights(rows: Rows) -> Integers:
    counts: Integers = np.bitwise_count(rows).sum(axis=1, dtype=np.int64)
    return counts


def trimmed(rows: Rows, bits: int) -> Rows:
    """Without the padding words that kernels add."""
    return np.ascontiguousarray(rows[:, : -(-bits // 64)])


def padded(rows: Rows) -> Rows:
    """A copy whose rows are a whole number of lanes."""
    wide = np.zeros((len(rows), -(-rows.shape[1] // LANES) * LANES), np.uint64)
    wide[:, : rows.shape[1]] = rows
    return wide


def echelon(rows: Rows) -> tuple[Rows, Integers]:
    """The nonzero rows of the reduced row echelon form, and their pivot columns."""
    matrix, pivots = padded(rows), np.empty(len(rows), np.int64)
    order = np.argsort(pivots[: eliminate(matrix, 0, 64 * rows.shape[1], pivots)])
    return matrix[order, : rows.shape[1]], pivots[order]


def rank(rows: Rows) -> int:
    return len(echelon(rows)[1])


def spans_the_same(basis: Rows, other: Rows) -> bool:
    """Both must have independent rows."""
    return len(basis) == len(other) == rank(np.concatenate([basis, other]))


def null_space(rows: Rows, count: int) -> Rows:
    """A basis of the vectors of `count` bits that are orthogonal to every row."""
    reduced, pivots = echelon(trimmed(rows, count))
    columns = zeros(count, count)
    columns[pivots] = reduced
    diagonal = np.arange(count)
    columns[diagonal, diagonal // 64] ^= np.uint64(1) << (diagonal % 64).astype(np.uint64)
    return trimmed(np.delete(transpose(columns, count), pivots, axis=0), count)


def independent(rows: Rows) -> Integers:
    """The indices of the rows that are no sum of earlier ones."""
    kept = np.empty(len(rows), np.int64)
    return kept[: _independent(padded(rows), kept)]


def leads(rows: Rows, count: int) -> Integers:
    """The first 1 that each of some independent rows keeps, once earlier rows have cleared those that they own."""
    reduced = padded(rows)
    _independent(reduced, np.empty(len(rows), np.int64))
    return np.asarray(unpack(reduced, count).argmax(axis=1))


def fingerprints(checks: Rows, count: int) -> Rows:
    """A word for each of `count` positions, whose XOR over a vector is 0 just for sums of `checks`."""
    reduced, pivots = echelon(checks)
    prints = random_keys(count)
    prints[pivots] = 0
    prints[pivots] = hashes(reduced, prints)
    return prints


def random_keys(count: int) -> Rows:
    """The same on every call."""
    return _keys(count.bit_length())[:count].copy()


@cache
def _keys(size_bits: int) -> Rows:
    return np.random.default_rng(0).integers(0, 1 << 64, 1 << size_bits, np.uint64)


def transpose(rows: Rows, count: int) -> Rows:
    """The first `count` bit columns as rows, padded to whole lanes."""
    width = -(-len(rows) // LANE_BITS) * LANES
    # Rows that lie a large power of two apart compete for the same few places in the cache.
    columns = np.zeros((count, width + 2 * LANES * (width % 64 == 0 < width)), np.uint64)
    transpose_into(np.ascontiguousarray(rows), columns)
    return columns


def product(selectors: Rows, rows: Rows) -> Rows:
    """For each selector, the sum of the padded `rows` at its set bits."""
    sums = np.zeros((len(selectors), rows.shape[1]), np.uint64)
    _product(np.ascontiguousarray(selectors), rows, sums)
    return sums


def hashes(rows: Rows, keys: Rows) -> Rows:
    """For each row, the XOR of the keys at its set bits."""
    sums = np.zeros(len(rows), np.uint64)
    (_hashes if len(rows) < TABLED_ROWS else _hashes_by_table)(np.ascontiguousarray(rows), keys, sums)
    return sums


@kernel("(u8[:,::1], u8[:,::1])")
def transpose_into(rows: Rows, columns: Rows) -> None:
    """Transpose blocks of 64 by 64 bits, by swapping ever smaller quadrants."""
    block = np.zeros(64, np.uint64)
    for first in range(0, len(rows), 64):
        height = min(64, len(rows) - first)
        for word in range(min(rows.shape[1], (len(columns) + 63) // 64)):
            for row in range(64):
                block[row] = rows[first + row, word] if row < height else np.uint64(0)
            _swap_quadrants(block, 32, 0x00000000FFFFFFFF)
            _swap_quadrants(block, 16, 0x0000FFFF0000FFFF)
            _swap_quadrants(block, 8, 0x00FF00FF00FF00FF)
            _swap_quadrants(block, 4, 0x0F0F0F0F0F0F0F0F)
            _swap_quadrants(block, 2, 0x3333333333333333)
            _swap_quadrants(block, 1, 0x5555555555555555)
            for bit in range(min(64, len(columns) - 64 * word)):
                columns[64 * word + bit, first // 64] = block[bit]


@kernel()
def _swap_quadrants(block: Rows, size: int, mask: int) -> None:
    shift = np.uint64(size)
    for base in range(0, 64, 2 * size):
        for step in range(size):
            low, high = np.uint64(base + step), np.uint64(base + step + size)
            difference = ((block[low] >> shift) ^ block[high]) & np.uint64(mask)
            block[low] ^= difference << shift
            block[high] ^= difference


@kernel("(u8[:,::1], u8[:,::1], u8[:,::1])")
def _product(selectors: Rows, rows: Rows, sums: Rows) -> None:
    width = rows.shape[1]
    sources = np.empty(64 * selectors.shape[1], np.int64)
    for index in range(len(selectors)):
        count = 0
        for word in range(selectors.shape[1]):
            rest = selectors[index, word]
            while rest:
                row = 64 * word + lowest_one(rest)
                sources[count] = row * width
                count += row < len(rows)
                rest &= rest - np.uint64(1)
        for word in range(0, width, LANES):
            total = load(sums, index * width + word)
            for source in range(count):
                total = xor(total, load(rows, sources[source] + word))
            store(sums, index * width + word, total)


@kernel("(u8[:,::1], u8[::1], u8[::1])")
def _hashes(rows: Rows, keys: Rows, sums: Rows) -> None:
    for index in range(len(rows)):
        total = np.uint64(0)
        for word in range(rows.shape[1]):
            rest = rows[index, word]
            while rest:
                position = 64 * word + lowest_one(rest)
                if position < len(keys):
                    total ^= keys[position]
                rest &= rest - np.uint64(1)
        sums[index] = total


@kernel("(u8[:,::1], u8[::1], u8[::1])")
def _hashes_by_table(rows: Rows, keys: Rows, sums: Rows) -> None:
    tables = np.zeros((8, 256), np.uint64)
    for word in range(rows.shape[1]):
        for place in range(64):
            key = keys[64 * word + place] if 64 * word + place < len(keys) else np.uint64(0)
            table, bit = tables[place // 8], 1 << place % 8
            for lower in range(bit):
                table[bit + lower] = table[lower] ^ key
        for index in range(len(rows)):
            for byte in range(8):
                sums[index] ^= tables[byte, (rows[index, word] >> np.uint64(8 * byte)) & np.uint64(255)]


@kernel("(u8[:,::1], i8[::1])")
def _independent(rows: Rows, kept: Integers) -> int:
    width = rows.shape[1]
    owner = np.full(64 * width, -1, np.int64)
    count = 0
    for index in range(len(rows)):
        word = 0
        while word < width:
            if rows[index, word] == 0:
                word += 1
                continue
            lead = 64 * word + lowest_one(rows[index, word])
            if owner[lead] < 0:
                owner[lead] = kept[count] = index
                count += 1
                break
            for lane in range(word - word % LANES, width, LANES):
                at = index * width + lane
                store(rows, at, xor(load(rows, at), load(rows, owner[lead] * width + lane)))
    return count
