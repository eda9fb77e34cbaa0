"""Codes from bits to result. The truth is the stream as it was before the channel."""

import komm
import numpy as np
import pytest

from benchmarks.codes import Case
from blindfec.stream.files.alist import read_alist
from support import plain
from support.chain import events, named
from support.encoders import messages, with_crc
from support.shared import shared_path
from support.streams import (
    assert_whole_code,
    block_words,
    convolved,
    noise,
    noisy,
    product_words,
    random_generator,
    rds_words,
    softened,
    wrong_checks,
)

PAYLOADS = ["random", "ascii", "idle"]
HAMMING = komm.HammingCode(3).generator_matrix
GOLAY = komm.GolayCode(extended=True).generator_matrix
TEXTBOOK = {
    "hamming": (HAMMING, "Hamming"),
    "shortened": (komm.HammingCode(5).generator_matrix[6:, 6:], "Hamming"),
    "extended golay": (GOLAY, "Golay"),
    "bch": (komm.BCHCode(4, 5).generator_matrix, "BCH"),
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def recovered(words, error_rate, length, count, rng, **options):
    """The result for a stream that begins within a word, once it is shown to be whole and true."""
    clean = words.reshape(-1)[length // 3 :]
    found = events(noisy(clean, error_rate, rng), **options)
    assert_whole_code(found, clean, length, count)
    assert found[-1]["at"] == len(clean)
    return found[-1]


@pytest.mark.parametrize(("length", "error_rate"), [(32, 0.02), (64, 0.02), (128, 0.005), (256, 0.002)])
def test_table_two_with_length_and_offset_given(length, error_rate, rng):
    words = block_words(random_generator(length, length // 2, rng), 5 * length, rng)
    found = events(noisy(words, error_rate, rng), length=length, offset=0)
    assert_whole_code(found, words, length, length // 2)
    assert found[-1]["bit_error_rate"] == pytest.approx(error_rate, rel=0.25)


def test_few_words_give_checks_that_stand_only_together(rng):
    counts = []
    for _ in range(4):
        words = block_words(random_generator(32, 16, rng), 160, rng)
        checks = events(noisy(words, 0.05, rng), length=32, offset=0)[-1]["checks"]
        assert not wrong_checks(checks, words, 32, 0)
        counts.append(len(checks))
    assert np.mean(counts) >= 8


@pytest.mark.parametrize(
    ("length", "dimension", "error_rate"),
    [(32, 16, 0.05), (64, 32, 0.02), (128, 64, 0.005), (93, 71, 0.003), (60, 12, 0.03)],
)
def test_nothing_given(length, dimension, error_rate, rng):
    words = block_words(random_generator(length, dimension, rng), 2000, rng)
    result = recovered(words, error_rate, length, length - dimension, rng)
    assert (result["kind"], result["offset"]) == ("block", length - length // 3)
    assert result["bit_error_rate"] == pytest.approx(error_rate, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("length", "dimension", "error_rate"), [(45, 8, 0.002), (48, 8, 0.02), (60, 12, 0.03)])
def test_a_low_rate_keeps_its_period_and_all_its_checks(length, dimension, error_rate, seed):
    """Such a code lies within a convolutional one of a shorter period, and has bits that are copies."""
    rng = np.random.default_rng(seed)
    words = block_words(random_generator(length, dimension, rng), 4000, rng)
    constants = np.count_nonzero(~words.any(axis=0))
    result = recovered(words, error_rate, length, length - dimension - constants, rng, effort=0.05)
    assert (result["kind"], len(result.get("constant_bits", []))) == ("block", constants)


@pytest.mark.parametrize("seed", range(3))
def test_fewer_errors_than_checks_cost_no_check(seed):
    """Some sums of the checks then never fail, which does not make the others a payload's habits."""
    rng = np.random.default_rng(seed)
    words = block_words(random_generator(230, 118, rng), 4000, rng, "idle")
    assert_whole_code(events(noisy(words, 0.0004, rng), length=230, offset=0, effort=0.1), words, 230, 112)


def test_a_scrambled_code_has_affine_checks(rng):
    words = block_words(random_generator(40, 20, rng), 600, rng) ^ noise(40, rng)
    assert {check["value"] for check in recovered(words, 0.005, 40, 20, rng)["checks"]} == {0, 1}


def test_each_check_reports_its_true_failures(rng):
    bits = noisy(block_words(GOLAY, 1500, rng), 0.01, rng)
    for check in (checks := events(bits, length=24, offset=0)[-1]["checks"]):
        failures = bits.reshape(-1, 24)[:, check["positions"]].sum(axis=1) % 2 != check["value"]
        assert (check["words"], check["failures"]) == (1500, failures.sum())
    assert len(checks) == 12


@pytest.mark.parametrize("dimension", [None, 16])
def test_the_papers_method(dimension, rng):
    words = block_words(random_generator(32, 16, rng), 400, rng)
    result = events(noisy(words, 0.001, rng), length=32, offset=0, method="paper", dimension=dimension)[-1]
    assert len(result["checks"]) >= 12
    assert not wrong_checks(result["checks"], words, 32, 0)


@pytest.mark.parametrize("gain", [1, -1, 300, -1e-3])
def test_soft_input_of_any_sign_and_scale(gain, rng):
    words = block_words(random_generator(64, 32, rng), 2000, rng)
    found = events(gain * softened(words, 0.5, rng), length=64, offset=0)
    assert_whole_code(found, words ^ (gain < 0), 64, 32)


@pytest.mark.parametrize(("name", "circulant"), [("ccsds_tc_128", 16), ("wifi_648_r12", 27)])
def test_an_ldpc_code_comes_back_as_its_own_rows(name, circulant, rng):
    matrix = read_alist(shared_path(f"matrices/{name}.alist"))
    length = matrix.shape[1]
    words = block_words(plain.null_space(matrix), 1000, rng)
    result = events(noisy(words, 0.005, rng), length=length, offset=0)[-1]
    assert sorted(plain.rows_of(result["checks"], length).tolist()) == sorted(matrix.tolist())
    assert (result["status"], result["circulant_size"]) == ("complete", circulant)


@pytest.mark.parametrize("payload", PAYLOADS)
@pytest.mark.parametrize("code", TEXTBOOK)
def test_textbook_codes_under_any_payload(code, payload, rng):
    generator, name = TEXTBOOK[code]
    dimension, length = generator.shape
    words = block_words(generator, 2500, rng, payload)
    result = recovered(words, 0.005, length, length - dimension, rng, effort=0.05)
    assert result["offset"] == length - length // 3
    assert name in result["name"]


@pytest.mark.parametrize("payload", PAYLOADS)
def test_a_crc_under_any_payload(payload, rng):
    words = with_crc(messages(payload, 2500, 64, rng), 0x11021, 1)
    result = recovered(words, 0.001, 80, 16, rng, effort=0.05)
    assert (result["generator_polynomial"], result["offset"]) == ("0x11021", 54)


@pytest.mark.parametrize(
    ("octals", "payload"),
    [
        *((["171", "133"], payload) for payload in PAYLOADS),
        (["7", "5"], "idle"),
        (["557", "663", "711"], "random"),
    ],
    ids=str,
)
def test_convolutional_codes_under_any_payload(octals, payload, rng):
    length = len(octals)
    result = recovered(convolved(octals, 12000, rng, payload), 0.005, length, length - 1, rng, effort=0.05)
    assert (result["kind"], result["rate"], result["generators"]) == ("convolutional", f"1/{length}", octals)
    assert result["constraint_length"] == int(octals[0], 8).bit_length()


def test_a_punctured_code(rng):
    bits = convolved(["171", "133"], 12000, rng, puncturing=[1, 1, 0, 1])
    assert recovered(bits, 0.005, 3, 1, rng)["rate"] == "2/3"


def test_a_product_code_is_reported_whole(rng):
    recovered(product_words(HAMMING, HAMMING, 1000, rng), 0.005, 49, 33, rng)


def test_cycling_offset_words_give_the_period_at_which_they_are_constant(rng):
    recovered(rds_words(600, rng), 0.003, 104, 40, rng)


def test_a_partly_coded_frame_lists_its_other_bits(rng):
    sync, loose = noise(16, rng), noise(30000, rng).reshape(1000, 30)
    words = np.hstack([np.tile(sync, (1000, 1)), block_words(GOLAY, 1000, rng), loose])
    found = events(noisy(words, 0.005, rng), effort=0.2)
    result = found[-1]
    assert (result["status"], result["length"]) == ("complete", 70)
    assert not wrong_checks(result["checks"] + named(found, "check"), words, 70, result["offset"])
    assert sum(len(check["positions"]) > 1 for check in result["checks"]) == 12
    constants = {(bit["position"] + result["offset"]) % 70: bit["value"] for bit in result["constant_bits"]}
    assert constants == dict(enumerate(sync))
    assert sorted((position + result["offset"]) % 70 for position in result["uncoded_bits"]) == [*range(40, 70)]


def test_checks_that_the_framer_left_to_the_eliminator_do_not_double_the_period():
    run, _ = Case(256, 128, 0.002, 4000, is_blind=True).run(7005)
    assert (run.result["length"], run.is_solved) == (256, True)
