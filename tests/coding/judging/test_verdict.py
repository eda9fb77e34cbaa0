"""Sifting, pruning and significance, each alone and together."""

import numpy as np
import pytest

from blindfec.coding.algebra import gf2
from blindfec.coding.judging.exactness import _blind_spots, sift
from blindfec.coding.judging.novelty import novel
from blindfec.coding.judging.pruning import prune
from blindfec.coding.judging.significance import significant
from blindfec.coding.judging.verdict import NARROW, TOO_WEAK, judge
from support import plain
from support.streams import encoded, noise, noisy

CHARGE = 20
# The first two bits of the payload mostly agree.
HABIT = (np.arange(40) < 2).astype(np.uint8)


def received(seed, error_rate=0.005, count=3000, disagreement=0.1):
    """Words of a systematic (40,20) code whose payload has the habit, and the code's checks."""
    rng = np.random.default_rng(seed)
    parities, payload = noise((20, 20), rng), noise((count, 20), rng)
    payload[:, 1] = payload[:, 0] ^ (rng.random(count) < disagreement)
    words = noisy(encoded(np.hstack([np.eye(20), parities]), payload), error_rate, rng).reshape(count, 40)
    return plain.sample_of(words), np.hstack([parities.T, np.eye(20, dtype=np.uint8)])


def spans(checks, matrix):
    return plain.same_space(gf2.unpack(checks, 41), plain.with_column(matrix, 0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("disagreement", [0.02, 0.2])
def test_sifting_turns_a_habit_away(seed, disagreement):
    sample, matrix = received(seed, disagreement=disagreement)
    assert spans(sift(sample, plain.even_checks(np.vstack([HABIT, matrix]))), matrix)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("disagreement", [0.02, 0.2])
def test_pruning_finds_a_habit_that_hides_in_sums(seed, disagreement):
    sample, matrix = received(seed, disagreement=disagreement)
    candidates = plain.even_checks(np.vstack([matrix ^ HABIT, HABIT]))
    assert spans(prune(sample, candidates), matrix)
    verdict = judge(sample, candidates, CHARGE)
    assert (verdict.doubt, verdict.is_payload_random) == ("", False)
    assert spans(verdict.checks, matrix)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("error_rate", [0, 0.005, 0.04])
def test_true_checks_are_all_kept(seed, error_rate):
    sample, matrix = received(seed, error_rate, disagreement=0.5)
    checks = plain.even_checks(matrix)
    assert len(prune(sample, checks)) == len(sift(sample, checks)) == 20
    verdict = judge(sample, checks, CHARGE)
    assert (len(verdict.checks), verdict.doubt) == (20, "")
    assert verdict.is_exhausted
    assert verdict.is_payload_random


def test_a_chance_check_among_true_ones_is_not_significant():
    sample, matrix = received(0, count=300, disagreement=0.5)
    assert spans(significant(sample, plain.even_checks(np.vstack([HABIT, matrix])), CHARGE), matrix)


@pytest.mark.parametrize("copies", [1, 50])
@pytest.mark.parametrize("count", [10, 40, 62])
def test_checks_fitted_to_a_few_random_words_are_no_code_however_often_those_repeat(count, copies):
    words = noise((count, 64), np.random.default_rng(count))
    checks = gf2.pack(plain.null_space(plain.with_column(words, 1)))
    sample = plain.sample_of(np.tile(words, (copies, 1)))
    assert not sample.failures(checks).any()
    verdict = judge(sample, checks, CHARGE)
    assert verdict.doubt in ((TOO_WEAK, NARROW) if copies == 1 else (NARROW,))


def test_noisy_repeats_are_not_novel():
    sample, matrix = received(0, count=200, error_rate=0, disagreement=0.5)
    assert len(novel(sample, plain.even_checks(matrix))) == 200
    words = noisy(np.tile(gf2.unpack(sample.rows, 40), (10, 1)), 0.005, np.random.default_rng(0))
    assert 200 <= len(novel(plain.sample_of(words.reshape(-1, 40)), plain.even_checks(matrix))) <= 220


def test_blind_spots_are_counted_as_by_numpy():
    rng = np.random.default_rng(0)
    rows, classes = noise((20, 131), rng), rng.integers(0, 30, 130)
    sizes = np.bincount(classes) * (np.arange(30) > 0)
    inside = rows[:, :130].astype(int) @ (classes[:, None] == np.arange(30))
    outside = (sizes - inside)[:, 1:]
    expected = inside[:, 0], (inside[:, 1:] * outside).sum(axis=1), np.minimum(inside[:, 1:], outside).sum(axis=1)
    assert np.array_equal(_blind_spots(gf2.pack(rows), classes, sizes), expected)
