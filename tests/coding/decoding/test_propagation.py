import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.decoding.propagation import CERTAINTY, ITERATIONS, error_odds, propagate
from support import plain
from support.streams import block_words, noise, softened


def plain_propagation(matrix, syndromes, odds):
    """Layered sum-product decoding as textbooks have it, in log-likelihood ratios."""
    ratios, messages = -np.log(odds.astype(float)), np.zeros((len(odds), *matrix.shape))
    for _ in range(ITERATIONS):
        for check, row in enumerate(matrix):
            held = np.flatnonzero(row)
            others = ratios[:, held] - messages[:, check, held]
            for edge, position in enumerate(held):
                rest = np.delete(np.tanh(others / 2), edge, axis=1).prod(axis=1)
                messages[:, check, position] = 2 * np.arctanh(CERTAINTY * rest * (-1) ** syndromes[:, check])
            ratios[:, held] = others + messages[:, check, held]
    return ratios


@pytest.mark.parametrize("count", [1, 64, 150])
def test_propagation_equals_the_textbook_and_mends_errors(count):
    rng = np.random.default_rng(count)
    matrix = np.vstack([np.kron(np.eye(16, dtype=int), np.ones(6, int))[:, rng.permutation(96)] for _ in range(3)])
    clean = block_words(plain.null_space(matrix), count, rng)
    symbols = softened(clean, 0.55, rng).reshape(clean.shape)
    words, odds = symbols > 0, np.exp(-2 * np.abs(symbols) / np.float32(0.55**2))
    errors, doubt = propagate(plain.sample_of(words), plain.even_checks(matrix), odds)
    ratios = plain_propagation(matrix, words @ matrix.T % 2, odds)
    assert np.array_equal(errors, plain.even_checks(ratios < 0))
    assert doubt == pytest.approx((1 / (1 + np.exp(np.abs(ratios)))).sum(axis=1), rel=0.01, abs=1e-6)
    assert 10 * (words ^ gf2.unpack(errors, 96) != clean).sum() < (words != clean).sum()


@pytest.mark.parametrize("gain", [1e-6, 1, 127])
@pytest.mark.parametrize("sigma", [0.45, 0.7])
def test_the_odds_are_the_gaussian_channels_at_any_gain(gain, sigma):
    rng = np.random.default_rng(0)
    magnitudes = np.abs(softened(noise(100000, rng), sigma, rng))
    ratios = -np.log(error_odds(gain * magnitudes))
    assert np.allclose(ratios, 2 * magnitudes / sigma**2, rtol=0.05, atol=1e-3)


def test_silence_gives_even_odds():
    with np.errstate(all="raise"):
        assert (error_odds(np.zeros(100, np.float32)) == 1).all()
