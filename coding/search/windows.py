"""One search task: a random sample of the words, one window height, and a number of steps."""

from typing import NamedTuple

import numpy as np

from blindfec.coding import gf2
from blindfec.coding.gf2 import Integers, Rows
from blindfec.coding.judging.evidence import Floats, evidence_bits
from blindfec.coding.kernels import LANE_BITS, LANES
from blindfec.coding.search.collisions import MAX_HALF, MIN_FREE_WORDS, collide

MIN_WORDS = MIN_FREE_WORDS + 16
# Words beyond the window, on which sums are screened. Short checks can be found at weaker biases, so need more.
SCREEN_WORDS = 1024
SHORT_SCREEN_WORDS = 4096
SHORT_COLUMNS = 48
MIN_SLOTS = 256


class Finds(NamedTuple):
    """Sums of positions that fail in few words, as full-width checks."""

    checks: Rows
    evidence: Floats
    """In bits, on the words that were no part of the window."""


def sample_size(columns: int, window: int) -> int:
    wanted = window + (SHORT_SCREEN_WORDS if columns <= SHORT_COLUMNS else SCREEN_WORDS)
    return -(-wanted // LANE_BITS) * LANE_BITS


def least_steps(columns: int, window: int, words: int) -> int:
    """What setting up and one round of collisions cost."""
    lanes = (min(words, sample_size(columns, window)) + columns) // LANE_BITS + 2
    half = min(columns // 2, MAX_HALF)
    return (
        60_000 + 3 * half * half + columns * lanes * 30 + (columns + 256) * min(window, columns) * lanes // 10
    )


def search_window(
    columns: Rows,
    words: int,
    positions: Integers,
    fingerprints: Rows,
    window: int,
    steps: int,
    seed: int | np.random.Generator,
) -> Finds:
    """Look for checks among `positions`. `columns` holds each position's bits in `words` shuffled words."""
    rng = np.random.default_rng(seed)
    count, span = len(positions), len(columns)
    # Whole 64-bit words are drawn, which is as good as drawing single ones and needs no transposition.
    wanted = sample_size(count, window)
    sample = rng.permutation(words // 64)[: wanted // 64]
    if 64 * len(sample) < wanted and words % 64:
        sample = np.append(sample, words // 64)
    used = min(words, 64 * len(sample))
    positions = rng.permutation(positions)
    data = -(-used // LANE_BITS) * LANES
    rest = -(-(count + 64) // LANE_BITS) * LANES
    matrix = np.zeros((count + 1, data + rest), np.uint64)
    matrix[:count, : len(sample)] = columns[positions][:, sample]
    diagonal = np.arange(count)
    matrix[diagonal, data + diagonal // 64] = np.uint64(1) << (diagonal % 64).astype(np.uint64)
    matrix[:count, -1] = fingerprints[positions]

    found = np.zeros((max(MIN_SLOTS, 2 * count), rest), np.uint64)
    scores = np.full(len(found), used)
    forced = collide(matrix, used, window, steps, int(rng.integers(1 << 62)), found, scores)
    found = found[scores < used]
    if not len(found):
        return Finds(gf2.zeros(0, span), np.zeros(0))
    bits = np.zeros((len(found), span), np.uint8)
    bits[:, positions] = gf2.unpack(found, count)
    checks = gf2.pack(bits)
    failures = gf2.weights(gf2.product(checks, columns))
    return Finds(checks, evidence_bits(words - forced, failures))
