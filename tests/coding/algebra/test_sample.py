import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import check_weights, extents, listed, moved, packed, tiled, without_values
from blindfec.coding.check import Check
from support import plain
from support.streams import block_words, noise, noisy, random_generator


@pytest.mark.parametrize("span", [5, 63, 64, 130])
def test_failures_and_passing_words_equal_a_plain_count(span):
    rng = np.random.default_rng(span)
    words, checks = noise((300, span), rng), noise((3, span + 1), rng)
    fails = plain.with_column(words, 1) @ checks.T % 2
    sample = plain.sample_of(words, rng.random(words.shape, np.float32))
    assert np.array_equal(sample.failures(gf2.pack(checks)), fails.sum(axis=0))
    passing = sample.passing(gf2.pack(checks))
    assert np.array_equal(gf2.unpack(passing.rows, span), words[~fails.any(axis=1)])
    assert np.array_equal(passing.reliability, sample.reliability[~fails.any(axis=1)])


def test_distinct_keeps_the_first_of_each_word():
    words = noise((100, 5), np.random.default_rng(0))
    firsts = np.sort(np.unique(words, axis=0, return_index=True)[1])
    assert np.array_equal(gf2.unpack(plain.sample_of(words).distinct().rows, 5), words[firsts])


@pytest.mark.parametrize("error_rate", [0, 0.002, 0.03])
def test_the_channels_error_rate_is_recovered(error_rate):
    rng = np.random.default_rng(1)
    generator = random_generator(40, 20, rng)
    words = noisy(block_words(generator, 8000, rng), error_rate, rng).reshape(-1, 40)
    checks = plain.even_checks(plain.null_space(generator))
    assert plain.sample_of(words).error_rate(checks) == pytest.approx(error_rate, rel=0.15)


@pytest.mark.parametrize("span", [10, 63, 64, 128])
def test_the_value_is_no_position(span):
    checks = [Check((0, 3, span - 1), 1), Check((4,), 0)]
    rows = packed(checks, span)
    assert listed(rows, span) == checks
    assert check_weights(rows, span).tolist() == [3, 1]
    assert np.array_equal(extents(rows, span), [[0, 4], [span, 5]])
    assert listed(without_values(rows, span), span) == [check._replace(value=0) for check in checks]


def test_moved_and_tiled_checks_keep_their_value_and_stay_inside():
    check = packed([Check((2, 5), 1)], 8)
    assert listed(moved(check, 8, [-3, -2, 64, 65], 70), 70) == [Check((0, 3), 1), Check((66, 69), 1)]
    assert listed(tiled(check, 8, 3, 11, shift=7), 11) == [Check((at, at + 3), 1) for at in (0, 3, 6)]
