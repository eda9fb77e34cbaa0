import komm
import numpy as np

from blindfec.coding.decoding.cleaning import clean, locate, miscorrected_share
from blindfec.stream.files.alist import read_alist
from support import plain
from support.shared import shared_path
from support.streams import block_words


def test_single_errors_are_mended_and_double_ones_fail():
    code = komm.GolayCode(extended=True)
    words = block_words(code.generator_matrix, 72, np.random.default_rng(0))
    single = np.eye(24, dtype=np.uint8)
    errors = np.vstack([0 * single, single, single ^ np.roll(single, 5, axis=1)])
    cleaned = clean(plain.sample_of(words ^ errors), plain.even_checks(code.check_matrix))
    assert cleaned.passes.tolist() == [True] * 48 + [False] * 24
    assert np.array_equal(cleaned.rows[:48], plain.sample_of(words[:48]).rows)
    assert cleaned.doubt[:24].max() < cleaned.doubt[24:48].min()


def test_only_a_key_that_one_position_has_is_located():
    keys, syndromes = np.array([9, 4, 0, 4, 2], np.uint64), np.array([2, 9, 4, 0, 3, 99], np.uint64)
    assert locate(syndromes, keys).tolist() == [4, 0, -1, -1, -1, -1]


def test_half_of_a_sparse_code_miscorrects_words_and_all_of_it_does_not():
    matrix = read_alist(shared_path("matrices/ccsds_tc_512.alist"))
    zero = plain.sample_of(np.zeros((1, 512), np.uint8)).rows[0]
    assert miscorrected_share(zero, 512, plain.even_checks(matrix[:128]), 0.02) > 0.1
    assert miscorrected_share(zero, 512, plain.even_checks(matrix), 0.02) < 0.01
