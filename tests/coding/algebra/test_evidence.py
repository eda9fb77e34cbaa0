import math

import numpy as np
import pytest
from scipy import stats

from blindfec.coding.algebra import evidence
from blindfec.coding.algebra.evidence import evidence_bits


@pytest.mark.parametrize("words", [1, 2, 7, 40, 1000, 20001])
def test_the_mean_likelihood_ratio_on_random_bits_is_at_most_one(words):
    failures = np.arange(words + 1)
    bits = evidence_bits(words, failures)
    terms = np.exp2(bits + stats.binom.logpmf(failures, words, 0.5) / math.log(2))
    # No evidence is reported as 0 bits, which stands for a ratio of 0.
    assert 0.3 < terms[2 * failures < words].sum() <= 1
    assert not bits[2 * failures >= words].any()


@pytest.mark.parametrize("bits", [2, 5, 10])
def test_looking_after_every_word_keeps_the_bound(bits):
    """The exact probability that random bits ever reach the threshold."""
    alive = np.ones(1)
    for words in range(1, 1500):
        alive = np.convolve(alive, [0.5, 0.5]) * (evidence_bits(words, np.arange(words + 1)) < bits)
    assert 2.0**-bits / 10 < 1 - alive.sum() <= 2.0**-bits


def test_a_clean_word_is_worth_about_a_bit():
    assert evidence_bits(1000, 0) == pytest.approx(1000 - math.log2(1000 * math.pi) / 2, abs=0.01)


@pytest.mark.parametrize("span", [1, 2, 7, 64, 648, 2048])
def test_the_names_of_all_checks_satisfy_krafts_inequality(span):
    weights = range(1, span + 1)
    counts = np.array([1 + math.log2(math.comb(span, weight)) for weight in weights])
    assert 0.2 < np.exp2(counts - evidence.naming_bits(span, weights)).sum() <= 1


def test_the_names_of_whole_numbers_satisfy_krafts_inequality():
    head = sum(2 ** -evidence.integer_bits(number) for number in range(1 << 14))
    tail = sum(2 ** (size - evidence.integer_bits(2.0**size)) for size in range(14, 1000))
    assert head + tail <= 1


@pytest.mark.parametrize("error_rate", [0.001, 0.1])
def test_failure_rates_are_those_of_an_odd_number_of_errors(error_rate):
    weights = np.array([1, 4, 33])
    rates = np.array([stats.binom.pmf(range(1, weight + 1, 2), weight, error_rate).sum() for weight in weights])
    assert evidence.failure_rates(error_rate, weights) == pytest.approx(rates)
    assert evidence.implied_error_rates(10**6, 10**6 * rates, weights) == pytest.approx(error_rate)
    assert evidence.channel_error_rate(10**6, 10**6 * rates, weights) == pytest.approx(error_rate)


def test_the_poisson_tail_includes_the_count():
    counts = np.arange(12)
    assert evidence.poisson_tail(counts, 2.5) == pytest.approx(stats.poisson.sf(counts - 1, 2.5))
