"""The words are made by galois."""

import galois
import numpy as np
import pytest

from blindfec.coding.algebra.fields import Field, fields_of
from blindfec.coding.codes.reed_solomon import ReedSolomonCode
from blindfec.coding.decoding.algebraic import FAILED, AlgebraicDecoder

CODES = [
    ReedSolomonCode(Field(0xB), 7, 3, 1),
    ReedSolomonCode(Field(0x19), 15, 11),
    ReedSolomonCode(Field(0x25), 20, 13, 30, 3),
    ReedSolomonCode(Field(0x43), 63, 47, 5),
    ReedSolomonCode(Field(0x11D), 204, 188),
    ReedSolomonCode(Field(0x187), 255, 223, 112, 11),
    ReedSolomonCode(Field(0x12B), 90, 20, 200, 7),
]


def words_of(code, count, rng):
    field = galois.GF(code.field.cycle + 1, irreducible_poly=code.field.polynomial, compile="python-calculate")
    roots = [field(2) ** (code.root_step * (code.first_root + index)) for index in range(code.n - code.k)]
    generator, words = galois.Poly.Roots(field(roots)), []
    for message in rng.integers(field.order, size=(count, code.k)).tolist():
        shifted = galois.Poly(message + [0] * (code.n - code.k), field)
        words.append((shifted + shifted % generator).coefficients(code.n).tolist())
    return np.array(words, np.uint8)


def with_errors(words, counts, most, rng):
    received = words.copy()
    for word, count in zip(received, counts, strict=True):
        word[rng.choice(len(word), count, replace=False)] ^= rng.integers(1, most + 1, count, np.uint8)
    return received


def test_there_are_as_many_fields_as_primitive_polynomials():
    assert [len(fields_of(degree)) for degree in range(3, 9)] == [2, 2, 6, 6, 18, 16]


@pytest.mark.parametrize("code", CODES)
def test_words_are_encoded_and_corrected_up_to_half_their_parity(code):
    rng = np.random.default_rng(code.n)
    two, counts = words_of(code, 2, rng), np.arange(200) % ((code.n - code.k) // 2 + 1)
    np.testing.assert_array_equal(code.encode(code.bits(two[:, : code.k])), code.bits(two))
    words = np.resize(two, (200, code.n))
    received = with_errors(words, counts, code.field.cycle, rng)
    np.testing.assert_array_equal(AlgebraicDecoder.of(code).correct(received), counts)
    np.testing.assert_array_equal(received, words)


@pytest.mark.parametrize("code", CODES)
def test_junk_is_left_as_it_was_or_becomes_a_near_word_of_the_code(code):
    junk = np.random.default_rng(1).integers(code.field.cycle + 1, size=(500, code.n), dtype=np.uint8)
    words = junk.copy()
    counts = AlgebraicDecoder.of(code).correct(words)
    assert (counts == FAILED).sum() > 200
    np.testing.assert_array_equal((words != junk).sum(axis=1), np.maximum(counts, 0))
    bits = code.bits(words)[counts != FAILED]
    np.testing.assert_array_equal(code.encode(bits[:, : code.dimension]), bits)


def test_the_dual_basis_is_that_of_the_standard():
    """These are the symbols that libfec sends for alpha^7 down to 1."""
    code = ReedSolomonCode(Field(0x187), 255, 223, 112, 11, is_dual=True)
    assert code.alphabet.symbol_of[1 << np.arange(8)[::-1]].tolist() == [0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B]


@pytest.mark.parametrize("code", [ReedSolomonCode(Field(0x187), 40, 24, 120, 11, True, 3), CODES[2]])
def test_checks_and_decoder_follow_basis_and_depth(code):
    rng = np.random.default_rng(2)
    sent = code.encode(rng.integers(2, size=(20, code.dimension), dtype=np.uint8))
    assert len(code.checks) == code.length - code.dimension
    assert not any((sent[:, check.positions].sum(axis=1) % 2).any() for check in code.checks)
    received, size = sent.copy(), code.field.degree
    received[:, size : size + (code.n - code.k) // 2 * code.depth * size] ^= 1
    words = code.symbols(received)
    assert set(AlgebraicDecoder.of(code).correct(words)) == {(code.n - code.k) // 2}
    np.testing.assert_array_equal(code.bits(words), sent)


@pytest.mark.parametrize(("polynomial", "length", "errors"), [(0x43, 63, 2), (0x25, 26, 3), (0x201B, 4200, 8)])
def test_a_bch_code_is_corrected(polynomial, length, errors):
    rng, own = np.random.default_rng(3), Field(polynomial)
    field = galois.GF(own.cycle + 1, irreducible_poly=polynomial, compile="python-calculate")
    generator = galois.lcm(*((field(2) ** power).minimal_poly() for power in range(1, 2 * errors, 2)))
    messages, taps = rng.integers(2, size=(40, length - generator.degree)), np.array(generator.coeffs, int)
    words, counts = np.array([np.convolve(each, taps) % 2 for each in messages], np.uint8), np.arange(40) % (errors + 1)
    received = with_errors(words, counts, 1, rng)
    np.testing.assert_array_equal(AlgebraicDecoder.binary(own, length, 1, 2 * errors).correct(received), counts)
    np.testing.assert_array_equal(received, words)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [((0x11B, 9, 5), "no primitive"), ((0x13, 16, 9), "n <= 15"), ((0x13, 9, 5, 0, 3), "coprime"), ((7, 3, 1), "bits")],
)
def test_an_impossible_code_is_refused(arguments, advice):
    with pytest.raises(ValueError, match=advice):
        ReedSolomonCode(Field(arguments[0]), *arguments[1:])
