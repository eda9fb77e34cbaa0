"""One search task: a random sample of the words, one window height, and a number of steps."""

from typing import NamedTuple

import numpy as np

from blindfec.coding.algebra.evidence import Floats, evidence_bits
from blindfec.coding.algebra.gf2 import Integers, Rows
from blindfec.coding.algebra.kernels import LANE_BITS, LANES, kernel, lowest_one, popcount
from blindfec.coding.search.collisions import MAX_HALF, MIN_FREE_WORDS, collide, shuffle

MIN_WORDS = MIN_FREE_WORDS + 16
# Words beyond the window, on which sums are screened. Short checks can be found at weaker biases, so need more.
SCREEN_WORDS = 1024
SHORT_SCREEN_WORDS = 4096
SHORT_COLUMNS = 48
# Room for finds, so that weak ones seldom crowd out a strong one.
MIN_SLOTS = 256


class Finds(NamedTuple):
    """Sums of positions that fail in few words."""

    checks: Rows
    failures: Integers
    free_words: int
    """How many words were no part of the window, and so could have failed."""

    @property
    def evidence(self) -> Floats:
        return evidence_bits(self.free_words, self.failures)


def sample_size(columns: int, window: int) -> int:
    wanted = window + (SHORT_SCREEN_WORDS if columns <= SHORT_COLUMNS else SCREEN_WORDS)
    return -(-wanted // LANE_BITS) * LANE_BITS


def least_steps(columns: int, window: int, words: int) -> int:
    """What setting up and one round of collisions cost."""
    lanes = (min(words, sample_size(columns, window)) + columns) // LANE_BITS + 2
    half = min(columns // 2, MAX_HALF)
    return 30_000 + 5 * half * half + columns * lanes * 30 + (columns + 256) * min(window, columns) * lanes // 6


def search_window(
    columns: Rows, words: int, positions: Integers, fingerprints: Rows, window: int, steps: int, seed: int
) -> Finds:
    """Look for checks among `positions`. `columns` holds each position's bits in `words` shuffled words."""
    size = sample_size(len(positions), window)
    return Finds(*search_columns(columns, words, positions, fingerprints, size, window, steps, seed))


@kernel("(u8[:,::1], i8, i8[::1], u8[::1], i8, i8, i8, i8)")
def search_columns(
    columns: Rows,
    words: int,
    positions: Integers,
    fingerprints: Rows,
    size: int,
    window: int,
    steps: int,
    seed: int,
) -> tuple[Rows, Integers, int]:
    """The search runs on `size` of the words, drawn in groups of 64, and its finds are then tried on all."""
    count, used, state = len(positions), min(words, size), np.full(1, seed, np.uint64)
    groups, positions = np.arange((words + 63) // 64), positions.copy()
    shuffle(groups[: words // 64], used // 64, state)
    shuffle(positions, count, state)
    data, rest = -(-used // LANE_BITS) * LANES, -(-(count + 64) // LANE_BITS) * LANES
    matrix = np.zeros((count + 1, data + rest), np.uint64)
    for row in range(count):
        for group in range((used + 63) // 64):
            matrix[row, group] = columns[positions[row], groups[group]]
        matrix[row, data + row // 64] = np.uint64(1) << np.uint64(row % 64)
        matrix[row, -1] = fingerprints[positions[row]]

    found = np.empty((max(MIN_SLOTS, 2 * count), rest), np.uint64)
    scores = np.full(len(found), used)
    forced = collide(matrix, used, window, steps, state, found, scores)

    slots = np.flatnonzero(scores < used)
    checks, failures = (
        np.zeros((len(slots), (len(columns) + 63) // 64), np.uint64),
        np.zeros(len(slots), np.int64),
    )
    syndrome = np.empty(columns.shape[1], np.uint64)
    for index, slot in enumerate(slots):
        syndrome[:] = 0
        for word in range((count + 63) // 64):
            bits = found[slot, word]
            while bits:
                position = positions[64 * word + lowest_one(bits)]
                bits &= bits - np.uint64(1)
                checks[index, position // 64] |= np.uint64(1) << np.uint64(position % 64)
                for group in range(len(syndrome)):
                    syndrome[group] ^= columns[position, group]
        for group in range(len(syndrome)):
            failures[index] += popcount(syndrome[group])
    return checks, failures, words - forced
