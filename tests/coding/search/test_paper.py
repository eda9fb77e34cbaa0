import numpy as np
import pytest
from scipy.special import ndtr

from blindfec.coding.codes.specs import random_code
from blindfec.coding.search.paper import Elimination, paper_candidates, threshold, words_needed
from support.encoders import failures, messages


def matrix(*rows):
    return np.array([[int(digit) for digit in row] for row in rows], np.uint8)


def transition(elimination):
    return np.array([np.isin(range(7), elimination.positions(column)) for column in range(7)], np.uint8).T


def test_example_1_gives_the_whole_dual_code():
    words = matrix("1100011", "0100101", "1010101", "0111001")
    elimination = Elimination(words)
    assert elimination.eliminate(range(4)) == 4
    assert np.array_equal(
        transition(elimination),
        matrix("1100110", "0100101", "0010011", "0001111", "0000100", "0000010", "0000001"),
    )
    assert np.array_equal(words @ transition(elimination) % 2, matrix("1000000", "0100000", "1110000", "0111000"))
    assert np.array_equal(transition(elimination).T[4:], matrix("1101100", "1011010", "0111001"))


def test_example_2_gives_the_one_check_that_the_errors_spare():
    # The paper misprints the second row as 0100010.
    elimination = Elimination(matrix("1001101", "0101010", "1110110", "0001111"))
    elimination.eliminate(range(4))
    assert np.array_equal(
        transition(elimination),
        matrix("1001010", "0101101", "0010001", "0001111", "0000100", "0000010", "0000001"),
    )
    assert elimination.positions(6) == (1, 2, 3, 6)
    assert [elimination.weight(column) for column in range(7)] == [2, 2, 1, 1, 0, 0, 0]


def test_m_and_t_meet_both_error_probabilities():
    words = words_needed(0.01, 30, false_alarm=1e-6, miss=1e-3)
    limit = threshold(words, 1e-6)
    rate = (1 - 0.98**30) / 2
    assert ndtr((limit - words / 2) / np.sqrt(words / 4)) == pytest.approx(1e-6)
    assert 5e-4 < ndtr((words * rate - limit) / np.sqrt(words * rate * (1 - rate))) <= 1e-3


@pytest.mark.parametrize(("length", "error_rate", "least"), [(32, 0.001, 16), (256, 0.0, 128), (256, 0.002, 0)])
def test_only_true_checks_are_stored(length, error_rate, least):
    rng = np.random.default_rng(3)
    code = random_code(length, length // 2, rng)
    clean = code.encode(messages("random", 5 * length, code.dimension, rng))
    found = paper_candidates(clean ^ (rng.random(clean.shape) < error_rate), code.dimension, 1e-6)
    assert len(found) >= least
    assert not any(failures(check, clean.ravel(), length).any() for check in found)


@pytest.mark.parametrize("count", [0, 10, 32, 320])
def test_random_words_give_nothing(count):
    assert paper_candidates(messages("random", count, 64, np.random.default_rng(0)), 32, 1e-6) == []
