import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.search.windows import search_window
from support import plain
from support.streams import block_words, noise, noisy, random_generator


def search(words, window, known=None, positions=None, steps=3_000_000):
    """The finds, whose failures are recounted, and as bits those that chance cannot explain."""
    sample, span = plain.sample_of(words), words.shape[1]
    prints = gf2.fingerprints(sample.no_checks() if known is None else plain.even_checks(known), span + 1)
    positions = np.arange(span + 1) if positions is None else positions
    finds = search_window(sample.columns, len(words), positions, prints, window, steps, 1)
    bits = gf2.unpack(finds.checks, span + 1)
    assert np.array_equal(finds.failures, (plain.with_column(words, 1) @ bits.T % 2).sum(axis=0))
    return finds, bits[finds.evidence > 40]


def received(generator, count, error_rate, rng):
    return noisy(block_words(generator, count, rng), error_rate, rng).reshape(count, -1)


@pytest.mark.parametrize(
    ("length", "count", "error_rate"),
    [
        (24, 100, 0),
        (24, 5000, 0.03),
        (63, 257, 0.005),
        (64, 1500, 0.01),
        (192, 1030, 0.001),
        (300, 2001, 0.0003),
    ],
)
def test_a_dense_search_finds_the_planted_checks_and_no_others(length, count, error_rate):
    rng = np.random.default_rng(length)
    generator = random_generator(length, length // 2, rng)
    _, strong = search(received(generator, count, error_rate, rng), length + 1)
    matrix = plain.with_column(plain.null_space(generator), 0)
    assert plain.rank(strong, matrix) == len(matrix)
    # One task keeps only the sums that fail least. Later tasks, which leave those out, find the rest.
    assert plain.rank(strong) >= 0.9 * len(matrix)


def test_a_low_window_finds_a_sparse_odd_check_in_heavy_noise():
    rng = np.random.default_rng(1)
    words = noise((2000, 200), rng)
    words[:, 199] = words[:, [3, 64, 65, 130]].sum(axis=1) % 2 ^ 1
    _, strong = search(noisy(words, 0.03, rng).reshape(words.shape), 14, steps=200_000_000)
    assert [np.flatnonzero(row).tolist() for row in strong] == [[3, 64, 65, 130, 199, 200]]


@pytest.mark.parametrize("count", [10, 19, 20])
def test_known_checks_are_left_out(count):
    rng = np.random.default_rng(2)
    generator = random_generator(40, 20, rng)
    matrix = plain.null_space(generator)
    known = matrix[:count]
    _, strong = search(received(generator, 1500, 0.005, rng), 41, known)
    assert all(plain.rank(known, row[:40]) == count + 1 for row in strong)
    assert plain.same_space(np.vstack([known, strong[:, :40]]), matrix)


def test_only_the_given_positions_are_used():
    rng = np.random.default_rng(3)
    positions = np.arange(10, 41)
    finds, strong = search(received(random_generator(40, 20, rng), 1000, 0.005, rng), 31, positions=positions)
    assert not gf2.unpack(finds.checks, 10).any()
    assert plain.rank(strong) >= 10


@pytest.mark.parametrize(("count", "window"), [(40, 65), (100, 65), (1000, 65), (1000, 14)])
def test_words_forced_to_pass_are_no_evidence(count, window):
    finds, strong = search(noise((count, 64), np.random.default_rng(count)), window)
    assert finds.free_words < count
    assert not len(strong)
