"""Words that are no sums of others refute a code only if errors do not explain them."""

import numpy as np

from benchmarks.senders import systematic
from blindfec.coding.algebra import gf2
from blindfec.coding.algebra.sample import Sample
from blindfec.coding.judging.verdict import NARROW, judge
from support.streams import noise, noisy


def sample_of(words):
    return Sample(gf2.pack(np.pad(words, ((0, 0), (0, 1)), constant_values=1)), words.shape[1], words.shape[1])


def test_some_checks_stand_though_errors_pass_them():
    rng = np.random.default_rng(1)
    words = (noise(300 * 100, rng).reshape(300, 100).astype(int) @ systematic(200, 100, rng) % 2).astype(np.uint8)
    checks = gf2.null_space(sample_of(words).rows, 201)[:8]
    received = noisy(words.ravel(), 0.002, rng).reshape(words.shape)
    assert len(judge(sample_of(received), checks, 20).checks) == 8


def test_checks_that_leave_positions_out_stand_though_more_would_show_at_once():
    rng = np.random.default_rng(1)
    generator = systematic(64, 32, rng)
    words = (noise(320 * 32, rng).reshape(320, 32).astype(int) @ generator % 2).astype(np.uint8)
    checks = gf2.pack(np.hstack([generator[:, 32:].T, np.eye(32, 33, dtype=np.uint8)])[:13])
    received = noisy(words.ravel(), 0.005, rng).reshape(words.shape)
    assert len(judge(sample_of(received), checks, 20).checks) == 13


def test_checks_fitted_to_a_few_varied_words_among_dependent_ones_do_not():
    rng = np.random.default_rng(1)
    dependent = noise(300 * 40, rng).reshape(300, 40).astype(int) @ noise(40 * 200, rng).reshape(40, 200) % 2
    sample = sample_of(rng.permutation(np.vstack([dependent, noise(30 * 200, rng).reshape(30, 200)])).astype(np.uint8))
    assert judge(sample, gf2.null_space(sample.rows, 201), 20).doubt == NARROW
