"""The hot loop: slide a window over the words, and test sums of columns that collide.

A row of `matrix` stands for one sum of bit positions. It holds that sum's value in each word, then the positions
summed, then a fingerprint that is 0 for known checks. A check is a row, or a sum of rows, with few ones in the
first part.

The first `window` rows each own one word, in which only they have a 1. The others each own one position. A check
is then the sum of the rows whose word it fails or whose position it holds, so it is found once those are at most
four (Stern). Sliding hands one row a new word or position, at the cost of one pivot (Canteaut and Chabaud).
"""

import math

import numpy as np
from numpy.typing import NDArray

from blindfec.coding.algebra.elimination import add_row, eliminate
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import LANE_BITS, LANES, kernel, load, lowest_one, ones, xor

# Work is counted in steps of about a nanosecond on a desktop core. These are the prices, in steps.
PAIR_STEPS = 2
SCREEN_STEPS = 5
ROUND_STEPS = 200
# More rows than this in each half, and the table of pairs outgrows the caches.
MAX_HALF = 512
# A sparse search slides only one part in so many of its window between rounds.
SPARSE_STAY = 8
# A sum must be this many deviations below chance after one block of words, which one in nine is.
FIRST_SCREEN = 1.2
# At least this many words stay outside the window, to tell a check by.
MIN_FREE_WORDS = 24


@kernel()
def draw(state: Rows, bound: int) -> int:
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(((state[0] >> np.uint64(32)) * np.uint64(bound)) >> np.uint64(32)))


@kernel()
def shuffle(items: Integers, count: int, state: Rows) -> None:
    for index in range(count):
        other = index + draw(state, len(items) - index)
        items[index], items[other] = items[other], items[index]


@kernel()
def _slide(matrix: Rows, row: int, first: int, stop: int, state: Rows, holders: Integers) -> int:
    """Make `row` the only one with a 1 in a random column of the range. Returns it, or -1 if the row has none."""
    count, width = matrix.shape
    column = -1
    for _ in range(16):
        start = first + draw(state, stop - first)
        rest = matrix[row, start >> 6] >> np.uint64(start & 63)
        if rest and start + lowest_one(rest) < stop:
            column = start + lowest_one(rest)
            break
    if column < 0:
        return -1
    held = 0
    for other in range(count):
        holders[held] = other
        held += int(np.int64((matrix[other, column >> 6] >> np.uint64(column & 63)) & np.uint64(other != row)))
    for index in range(held):
        add_row(matrix, holders[index], row, width)
    return column


@kernel()
def _failures(matrix: Rows, a: int, b: int, c: int, d: int, limits: Integers) -> int:
    """The ones in the sum of four rows, given by flat index. -1 as soon as a block of words exceeds its limit."""
    total = 0
    for block in range(len(limits)):
        at = block * LANES
        first = xor(load(matrix, a + at), load(matrix, b + at))
        total += ones(xor(first, xor(load(matrix, c + at), load(matrix, d + at))))
        if total > limits[block]:
            return -1
    return total


@kernel()
def _keep(flat: Rows, a: int, b: int, c: int, d: int, failures: int, found: Rows, scores: Integers) -> None:
    """Store a sum in the slot that its fingerprint names, unless that holds a better one."""
    at = len(flat) - found.shape[1]
    a, b, c, d = a + at, b + at, c + at, d + at
    last = found.shape[1] - 1
    fingerprint = flat[a + last] ^ flat[b + last] ^ flat[c + last] ^ flat[d + last]
    slot = np.int64(fingerprint % np.uint64(len(found)))
    if fingerprint and failures < scores[slot]:
        scores[slot] = failures
        for word in range(found.shape[1]):
            found[slot, word] = flat[a + word] ^ flat[b + word] ^ flat[c + word] ^ flat[d + word]


@kernel()
def _pair_up(
    keys: Integers, left: Integers, right: Integers, table: NDArray[np.uint32], matches: NDArray[np.uint32]
) -> int:
    """List the pairs of `left` rows and pairs of `right` rows whose keys have equal sums, 16 bits a row."""
    table[:] = 0
    for i in range(1, len(left)):
        key, name = keys[left[i]], left[i] << 16
        for j in range(i):
            table[np.uint64(key ^ keys[np.uint64(left[j])])] = name | left[j]
    count = np.uint64(0)
    for i in range(1, len(right)):
        key, name = keys[right[i]], right[i] << 16
        for j in range(i):
            match = table[np.uint64(key ^ keys[np.uint64(right[j])])]
            matches[count, 0] = match
            matches[count, 1] = name | right[j]
            count += np.uint64(match != 0)
    return int(np.int64(count))


@kernel()
def collide(matrix: Rows, words: int, window: int, steps: int, state: Rows, found: Rows, scores: Integers) -> int:
    """Search for about `steps`, and return how many words are 0 in each find by construction.

    The last row of `matrix` is zero, so that pairs include single rows. `found` receives the part of each sum
    after the words, and `scores` its failures.
    """
    count, width = len(matrix) - 1, matrix.shape[1]
    rows, flat = matrix[:count], matrix.reshape(-1)
    zero, blocks = count * width, (words + LANE_BITS - 1) // LANE_BITS
    half = min(count // 2, MAX_HALF)
    pairs = half * (half + 1) // 2
    key_bits = min(int(math.log2(pairs + 1)) + 2, (words - MIN_FREE_WORDS) // 2)
    # The first words are never in the window. They supply the keys and, if there are enough, the first screen.
    reserved = LANE_BITS if words >= window + 2 * LANE_BITS else (key_bits + 7) // 8 * 8
    owned = np.empty(max(0, min(window, count, words - reserved - MIN_FREE_WORDS)), np.int64)
    window = eliminate(rows, reserved, words, owned)
    is_exhausted = window < len(owned)

    free = np.minimum(LANE_BITS, words - LANE_BITS * np.arange(blocks))
    free[0] -= key_bits
    for row in range(window):
        free[owned[row] // LANE_BITS] -= 1
    # About one sum that is no check gets through in all.
    last_screen = math.sqrt(2 * math.log(steps / 30 + 2)) - 0.7
    limits = np.empty(blocks, np.int64)
    order, keys, holders = np.arange(count), np.zeros(count + 1, np.int64), np.empty(count + 1, np.int64)
    left, right = np.full(half + 1, count), np.full(half + 1, count)
    table, matches = np.empty(1 << key_bits, np.uint32), np.empty((pairs + 1, 2), np.uint32)
    slide_steps = count * (2 + width // 8)
    # A dense search waits for a lucky window. A sparse one waits for lucky keys, so it can stay longer.
    slides = max(2, min(window // SPARSE_STAY if 4 * window < count else window, 2 * PAIR_STEPS * pairs // slide_steps))
    head = flat[:width]

    while True:
        seen, total = 0, free.sum()
        for block in range(blocks):
            seen += free[block]
            deviations = max(FIRST_SCREEN, last_screen * math.sqrt(seen / total) - (block + 1 < blocks))
            limits[block] = int((seen - deviations * math.sqrt(seen)) / 2)
        for row in range(count):
            failures = _failures(matrix, row * width, zero, zero, zero, limits)
            if failures >= 0:
                _keep(head, row * width, zero, zero, zero, failures, found, scores)
        if steps <= 0:
            break

        start = draw(state, reserved - key_bits + 1)
        word, shift = start >> 6, np.uint64(min(start & 63, 64 - key_bits))
        for row in range(count):
            keys[row] = (matrix[row, word] >> shift) & np.uint64(len(table) - 1)
        shuffle(order, 2 * half, state)
        for index in range(half):
            left[index + 1], right[index + 1] = order[index], order[half + index]
        matched = _pair_up(keys, left, right, table, matches)
        steps -= ROUND_STEPS + 2 * PAIR_STEPS * pairs + SCREEN_STEPS * (matched + 3 * count)
        for index in range(matched):
            one, two = np.int64(matches[index, 0]), np.int64(matches[index, 1])
            a, b, c, d = (
                (one >> 16) * width,
                (one & 0xFFFF) * width,
                (two >> 16) * width,
                (two & 0xFFFF) * width,
            )
            failures = _failures(matrix, a, b, c, d, limits)
            if failures >= 0:
                _keep(head, a, b, c, d, failures, found, scores)
                steps -= 3 * width
        if is_exhausted and window == 0:
            break

        for _ in range(slides if window else 0):
            row = draw(state, window)
            column = _slide(rows, row, reserved, words, state, holders)
            if column >= 0:
                free[owned[row] // LANE_BITS] += 1
                free[column // LANE_BITS] -= 1
                owned[row] = column
            if window < count and not is_exhausted:
                positions = blocks * LANE_BITS
                _slide(rows, window + draw(state, count - window), positions, positions + count, state, holders)
                steps -= slide_steps
            steps -= slide_steps
    return window + key_bits
