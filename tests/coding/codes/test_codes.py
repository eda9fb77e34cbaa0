import komm
import numpy as np
import pytest

from blindfec.coding.codes.specs import BlockCode, parse_code
from support.encoders import failures, messages, signal, with_crc


def code_of(spec):
    return parse_code(spec, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("spec", "length", "dimension"),
    [
        ("random:93,71", 93, 71),
        ("hamming:7", 7, 4),
        ("hamming:12", 12, 8),
        ("hamming:16", 16, 11),
        ("golay", 24, 12),
        ("golay:23", 23, 12),
        ("cyclic:112,0x1fff409", 112, 88),
        ("gallager:408,3,6", 408, 206),
        ("conv:171,-133", 2, 1),
        ("conv:557,663,-711", 3, 1),
        ("conv:171/10101,-133/11010", 6, 5),
        ("conv:7/11,5/10,3/01", 4, 2),
    ],
)
def test_words_pass_the_checks_and_carry_the_message(spec, length, dimension):
    code = code_of(spec)
    assert (code.length, code.dimension, len(code.checks)) == (length, dimension, length - dimension)
    words = code.encode(messages("random", 200, dimension, np.random.default_rng(2)))
    assert not any(failures(check, words.ravel(), length).any() for check in code.checks)
    impulses = code.encode(np.eye(dimension, dtype=np.uint8))
    assert len(np.unique(impulses, axis=0)) == dimension


@pytest.mark.parametrize(
    ("spec", "distance"),
    [("hamming:15", 3), ("hamming:12", 3), ("hamming:8", 4), ("golay:23", 7), ("golay", 8)],
)
def test_minimum_distance(spec, distance):
    assert komm.BlockCode(generator_matrix=code_of(spec).generator_matrix).minimum_distance() == distance


def test_a_cyclic_code_appends_the_crc():
    payload = messages("random", 20, 88, np.random.default_rng(0))
    assert np.array_equal(code_of("cyclic:112,0x1fff409").encode(payload), with_crc(payload, 0x1FFF409))


def test_a_gallager_code_is_regular_but_for_its_redundant_rows():
    matrix = code_of("gallager:96,3,6").check_matrix
    assert set(matrix.sum(axis=1)) == {6}
    assert (matrix.sum(axis=0).max(), len(matrix)) == (3, 46)


def test_redundant_rows_are_dropped():
    code = BlockCode.from_check_matrix([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    assert code.check_matrix.tolist() == [[1, 1, 0], [0, 1, 1]]
    assert code.generator_matrix.tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("spec", "name"), [("conv:171,-133", "gr_conv_ccsds_r12"), ("conv:171/101,133/110", "gr_conv_ccsds_r34")]
)
def test_convolutional_checks_are_those_of_gnu_radio(spec, name):
    assert code_of(spec).checks == signal(name)[2]


def test_the_convolutional_encoder_equals_komm():
    payload = messages("random", 100, 1, np.random.default_rng(0))
    expected = komm.ConvolutionalCode([[0o117, 0o155]]).encode(payload.ravel())
    assert np.array_equal(code_of("conv:171,133").encode(payload).ravel(), expected)


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        ("turbo", "names no code"),
        ("random:64", "form of random:64,32"),
        ("random:64,64", "dimension must be from 1 to 63"),
        ("random:99999999,3", "length must be from 2"),
        ("random:a,b", "whole number"),
        ("hamming:2", "from 3"),
        ("golay:22", "23 or 24"),
        ("cyclic:7,0xa", "must be odd"),
        ("cyclic:7,0x1021", "degree from 1 to 6"),
        ("gallager:100,3,6", "divides its length"),
        ("gallager:100,0,0", "divides its length"),
        ("conv", "from 2 to 16 generators"),
        ("conv:171,139", "octal"),
        ("conv:171,0", "above 0"),
        ("conv:171/10,133/110", "equally long"),
        ("conv:171/10,133/01", "more bits than"),
    ],
)
def test_a_bad_spec_says_what_is_wrong(spec, complaint):
    with pytest.raises(ValueError, match=complaint):
        code_of(spec)
