from itertools import pairwise

import numpy as np
import pytest

from blindfec.coding.algebra.reservoir import Reservoir, capacity
from support import plain
from support.streams import noise

SPAN = 512


def filled(words, size):
    reservoir = Reservoir(SPAN, SPAN)
    for start, stop in pairwise([0, *range(1, len(words), size), len(words)]):
        reservoir.add(words[start:stop])
    assert reservoir.seen == len(words)
    return reservoir.sample()


def test_an_empty_reservoir_gives_an_empty_sample():
    assert Reservoir(70, 70).sample().rows.shape == (0, 2)


@pytest.mark.parametrize("size", [333, 10**6])
@pytest.mark.parametrize("share", [0.3, 1, 2.6])
def test_the_first_and_the_latest_hard_words_are_kept(size, share):
    most = capacity(SPAN, SPAN)
    words = plain.sample_of(noise((int(share * most), SPAN), np.random.default_rng(0)))
    expected = np.delete(words.rows, np.arange(most // 2, len(words) - most // 2), axis=0)
    assert np.array_equal(filled(words, size).rows, expected)


def test_the_most_reliable_soft_words_are_kept_in_any_chunks():
    rng = np.random.default_rng(1)
    is_faded = np.arange(13000) % 2 == 1
    magnitudes = np.abs(1 + np.where(is_faded, 0.8, 0.2)[:, None] * rng.standard_normal((13000, SPAN), np.float32))
    # The first bit tells which words are faded.
    bits = np.column_stack([is_faded, noise((13000, SPAN - 1), rng)])
    words = plain.sample_of(bits, magnitudes.astype(np.float32))
    whole, pieces = filled(words, 10**6), filled(words, 333)
    assert 2 * SPAN <= len(whole) < 6500
    assert not (whole.rows[:, 0] & 1).any()
    assert np.array_equal(whole.rows, pieces.rows)
    assert np.array_equal(whole.reliability, pieces.reliability)
