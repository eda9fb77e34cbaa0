"""Tables, ordered statistics and min-sum. Where a code is small, the truth is a search of all its words."""

import itertools

import komm
import numpy as np
import pytest

from benchmarks.decoders import matrix_of
from benchmarks.transmitter import codewords, flipped, random_bits, random_code, softened
from blindfec.coding.decoding.levels import hard_levels, soft_levels
from blindfec.coding.decoding.min_sum import MinSumDecoder
from blindfec.coding.decoding.ordered import OrderedDecoder
from blindfec.coding.decoding.syndromes import TableDecoder

SMALL = [komm.HammingCode(3), komm.GolayCode(extended=True), komm.BCHCode(4, 5), komm.ReedMullerCode(1, 4)]


def scrambled(code, rng):
    """Its checks, their values and all its words, behind a fixed pattern."""
    pattern, matrix = random_bits(code.length, rng), code.check_matrix.astype(np.uint8)
    messages = np.array([*itertools.product((0, 1), repeat=code.dimension)])
    return matrix, matrix @ pattern % 2, (messages @ code.generator_matrix % 2).astype(np.uint8) ^ pattern


@pytest.mark.parametrize("code", SMALL)
def test_a_table_gives_the_nearest_word_or_says_that_there_are_two(code):
    rng = np.random.default_rng(0)
    matrix, values, every = scrambled(code, rng)
    received = flipped(rng.choice(every, 300), 0.15, rng)
    distances = (received[:, None] != every).sum(axis=2)
    words, is_unique = TableDecoder(matrix, values).decode(received)
    np.testing.assert_array_equal(is_unique, (distances == distances.min(axis=1)[:, None]).sum(axis=1) == 1)
    np.testing.assert_array_equal(words, np.where(is_unique[:, None], every[distances.argmin(axis=1)], received))


@pytest.mark.parametrize("code", SMALL)
def test_ordered_statistics_find_the_likeliest_word_of_a_small_code(code):
    rng = np.random.default_rng(1)
    matrix, values, every = scrambled(code, rng)
    levels = soft_levels(softened(rng.choice(every, 300), 0.1, rng), 1)
    words = OrderedDecoder(matrix, values).decode(levels)
    assert (words @ matrix.T % 2 == values).all()
    np.testing.assert_array_equal((words * levels).sum(axis=1), (levels.astype(int) @ every.T).max(axis=1))


@pytest.mark.parametrize(("is_soft", "error_rate"), [(False, 0.008), (True, 0.04)])
def test_ordered_statistics_correct_a_dense_code(is_soft, error_rate):
    rng = np.random.default_rng(2)
    checks = random_code(256, 128, rng)
    sent = codewords(checks, 256, 200, rng).reshape(-1, 256)
    levels = soft_levels(softened(sent, error_rate, rng), 1) if is_soft else hard_levels(flipped(sent, error_rate, rng))
    assert (OrderedDecoder(*matrix_of(checks, 256)).decode(levels) != sent).any(axis=1).sum() <= 2


@pytest.mark.parametrize(("is_soft", "error_rate"), [(False, 0.03), (True, 0.07)])
def test_min_sum_corrects_a_sparse_code_and_fails_on_noise(is_soft, error_rate):
    rng = np.random.default_rng(3)
    # An array code: no two checks share two bits.
    blocks = [(row, shift) for row in (0, 1, 3) for shift in range(67)]
    checks = [(tuple(67 * i + (shift + row * i * i) % 67 for i in range(6)), 0) for row, shift in blocks]
    pattern = random_bits(402, rng)
    matrix, sent = matrix_of(checks, 402)[0], codewords(checks, 402, 150, rng).reshape(-1, 402) ^ pattern
    sent[::10] = random_bits((15, 402), rng)
    levels = soft_levels(softened(sent, error_rate, rng), 1) if is_soft else hard_levels(flipped(sent, error_rate, rng))
    decoder = MinSumDecoder(matrix, matrix @ pattern % 2)
    words, passes = decoder.decode(levels)
    assert not passes[::10].any()
    assert passes.sum() >= 133
    np.testing.assert_array_equal(words[passes], sent[passes])
    np.testing.assert_array_equal(np.vstack([decoder.decode(part)[0] for part in np.split(levels, [0, 1, 70])]), words)
