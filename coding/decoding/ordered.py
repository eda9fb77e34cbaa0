"""Ordered-statistics decoding, which needs nothing of a code but its checks."""

import math

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import kernel, lowest_one
from blindfec.coding.algebra.matrices import product
from blindfec.coding.decoding.levels import Levels

# Any one trusted bit may be wrong, and any two of so many of the weakest.
PAIRED = 64
# Hard bits are all trusted alike, so a word that is not settled is tried in so many orders.
ORDERS = 16
# An error that chance would give a word less often than this settles it.
SETTLED_BITS = 10


class OrderedDecoder:
    def __init__(self, check_matrix: NDArray[np.uint8], values: NDArray[np.uint8]) -> None:
        """One independent check a row, and the value of each."""
        self._matrix, self._values = check_matrix, values
        self._columns = gf2.pack(np.ascontiguousarray(check_matrix.T))
        checks, length = check_matrix.shape
        rng = np.random.default_rng(0)
        self._orders = np.array([rng.permutation(length) for _ in range(ORDERS)])
        self.sure_errors = 0
        """A random word is seldom so near to the code."""
        while math.log2(math.comb(length, self.sure_errors + 1)) + SETTLED_BITS <= checks:
            self.sure_errors += 1

    def decode(self, levels: Levels) -> NDArray[np.uint8]:
        """One word a row. Return the likeliest words of the code that were met."""
        if levels.ndim != 2 or levels.shape[1] != len(self._columns):
            raise ValueError(f"the words must be rows of {len(self._columns)} symbols.")
        words, sizes = (levels > 0).astype(np.uint8), np.abs(levels).astype(np.int64)
        syndromes = gf2.pack(product(words, self._matrix.T) ^ self._values)
        costs, rows = np.full(len(words), np.iinfo(np.int64).max), np.flatnonzero(syndromes.any(axis=1))
        errors = np.zeros_like(words)
        for order in self._orders:
            weakest = order[np.argsort(sizes[rows][:, order], axis=1, kind="stable")]
            _search(self._columns, syndromes, sizes, rows, np.ascontiguousarray(weakest), costs, errors)
            has_ties = np.count_nonzero(sizes[rows] == np.median(sizes[rows], axis=1)[:, None], axis=1) > len(order) / 4
            rows = rows[has_ties & (errors[rows].sum(axis=1) > self.sure_errors)]
        return words ^ errors


@kernel()
def _eliminate(columns: Rows, order: Integers, pivots: Integers, trusted: Integers) -> int:
    """Give each check one of the weakest positions, and count the `trusted` rest. The last column is the syndrome."""
    is_free, count = ~np.zeros(columns.shape[1], np.uint64), 0
    for position in order:
        column, part = columns[position], 0
        while part < len(column) and not column[part] & is_free[part]:
            part += 1
        if part == len(column):
            trusted[count] = position
            count += 1
            continue
        place = lowest_one(column[part] & is_free[part])
        bit, pivots[64 * part + place] = np.uint64(1) << np.uint64(place), position
        is_free[part] ^= bit
        column[part] ^= bit
        for other in range(len(columns)):
            if columns[other, part] & bit:
                for each in range(len(column)):
                    columns[other, each] ^= column[each]
        column[:] = 0
    return count


@kernel()
def _cost(columns: Rows, first: int, second: int, sizes: Integers, pivots: Integers, room: int) -> int:
    """Of the pivots that are wrong if these two positions are. The count stops once it is past `room`."""
    cost = 0
    for part in range(columns.shape[1]):
        wrong = columns[-1, part] ^ columns[first, part] ^ columns[second, part]
        while wrong and cost < room:
            cost += sizes[pivots[64 * part + lowest_one(wrong)]]
            wrong &= wrong - np.uint64(1)
    return cost


@kernel("(u8[:,::1], u8[:,::1], i8[:,::1], i8[::1], i8[:,::1], i8[::1], u1[:,::1])", is_lazy=True)
def _search(
    given: Rows,
    syndromes: Rows,
    sizes: Integers,
    rows: Integers,
    orders: Integers,
    costs: Integers,
    errors: NDArray[np.uint8],
) -> None:
    """Improve on the `errors` and `costs` of these rows. A column of zeros stands for no position."""
    length, parts = given.shape
    columns, own = np.zeros((length + 2, parts), np.uint64), np.zeros(length + 1, np.int64)
    pivots, trusted = np.zeros(64 * parts, np.int64), np.full(length + 1, length)
    for index, row in enumerate(rows):
        for part in range(parts):
            columns[-1, part] = syndromes[row, part]
            for position in range(length):
                columns[position, part], own[position] = given[position, part], sizes[row, position]
        count, best = _eliminate(columns, orders[index], pivots, trusted[1:]), (-1, -1)
        for later in range(count + 1):
            for earlier in range(later if 0 < later <= PAIRED else 1):
                first, second = trusted[earlier], trusted[later]
                cost = own[first] + own[second]
                cost += _cost(columns, first, second, own, pivots, costs[row] - cost)
                if cost < costs[row]:
                    costs[row], best = cost, (first, second)
        if best[0] >= 0:
            errors[row] = 0
            for position in best:
                if position < length:
                    errors[row, position] = 1
            for check in range(64 * parts):
                wrong = columns[-1, check // 64] ^ columns[best[0], check // 64] ^ columns[best[1], check // 64]
                if wrong >> np.uint64(check % 64) & np.uint64(1):
                    errors[row, pivots[check]] = 1
